"""The public functions, one module each. The commands call them too."""
