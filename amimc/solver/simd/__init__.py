"""Arithmetic on a block of voxels at once, as processor vectors inside Numba kernels."""
