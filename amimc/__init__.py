"""Adaptive multi-index Monte Carlo for polycrystals."""

__version__ = "0.1.0"
