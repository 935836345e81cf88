"""The kernels of typed graphs."""
