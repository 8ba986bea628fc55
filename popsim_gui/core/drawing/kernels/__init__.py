"""Numba kernels for drawing."""
