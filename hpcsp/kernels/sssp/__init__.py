"""Single-source kernels, one family of algorithms to a file."""
