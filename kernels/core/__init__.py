"""The decorators, random numbers, raw memory access and hash sets that other kernels build on."""
