"""Compiled loops: arrays in, arrays out. Nothing here knows of MPI, files or labels."""
