"""Numba kernels for analysis."""
