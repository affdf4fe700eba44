"""The lattices, and their Miller indices as vectors of the Cartesian crystal frame.

Lattices go by their Pearson symbols. The frame is DAMASK's: x lies along a₁ and z along c.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

LATTICES = ("cF", "cI", "hP")


def _axes(lattice: str, c_over_a: float | None) -> NDArray[np.float64]:
    """The cell's axes as rows: (a, b, c), or (a₁, a₂, a₃, c) for hP."""
    if lattice not in LATTICES:
        raise ValueError(f"the lattice {lattice!r} is not one of {', '.join(LATTICES)}")
    if lattice != "hP":
        return np.eye(3)
    if c_over_a is None or not 1 <= c_over_a <= 2:
        raise ValueError(f"the lattice hP needs a c/a between 1 and 2, not {c_over_a}")
    height = np.sqrt(0.75)
    return np.array([[1, 0, 0], [-0.5, height, 0], [-0.5, -height, 0], [0, 0, c_over_a]])


def _unit(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def directions(
    lattice: str, indices: ArrayLike, c_over_a: float | None = None
) -> NDArray[np.float64]:
    """Unit vectors, of shape (..., 3), along [uvw], or [uvtw] for hP."""
    return _unit(np.asarray(indices) @ _axes(lattice, c_over_a))


def plane_normals(
    lattice: str, indices: ArrayLike, c_over_a: float | None = None
) -> NDArray[np.float64]:
    """Unit normals, of shape (..., 3), of the planes (hkl), or (hkil) for hP.

    A plane's indices are the products of its normal with the cell's axes.
    """
    return _unit(np.asarray(indices) @ np.linalg.pinv(_axes(lattice, c_over_a)).T)
