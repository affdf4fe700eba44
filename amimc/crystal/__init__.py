"""Lattices, slip and twin systems, and orientations."""
