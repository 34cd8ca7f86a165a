"""The HDF5 layout, and everything that writes or reads it."""
