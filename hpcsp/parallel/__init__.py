"""Ranks and threads. Only this package imports mpi4py."""
