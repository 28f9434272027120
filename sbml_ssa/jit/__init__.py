"""Classes that numba compiles, their cache, and machine code."""
