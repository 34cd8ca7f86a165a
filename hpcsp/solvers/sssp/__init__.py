"""The single-source methods. `methods.METHODS` is the way in."""
