"""Kernels for NVIDIA GPUs, compiled by numba-cuda.

Threads stride over their items, so a grid of any size covers them all. Blocks never wait for each other: what one
step writes is read by the next launch. Edges are counted in int64 and vertices in int32.
"""
