"""Numba kernels. They release the GIL and allocate nothing; callers own all storage."""
