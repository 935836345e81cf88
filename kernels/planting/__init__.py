"""The kernels of --plant."""
