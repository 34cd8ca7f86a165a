"""One module per method: each drives kernels over threads and ranks."""
