"""One microstructure: grains with their phases and orientations, and where each of them lies."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from amimc.core.arrays import Floats, Labels
from amimc.microstructure import laguerre

Cells = tuple[int, int, int]
Vector = tuple[float, float, float]


class Geometry(Protocol):
    """Which grain lies where in a periodic box."""

    def sample(self, cells: Cells) -> Labels:
        """The grain at the centre of each voxel, of shape `cells`."""


@dataclass(frozen=True)
class Tessellation:
    """A periodic Laguerre tessellation, in the terms of `amimc.microstructure.laguerre`.

    For elongated grains `edges` is the box squeezed so that they become equiaxed.
    """

    edges: Floats
    centres: Floats
    weights: Floats
    ceiling: float

    def sample(self, cells: Cells) -> Labels:
        """The grain at the centre of each voxel, of shape `cells`."""
        shape = np.array(cells, np.int64)
        keys = laguerre.assign(shape, self.edges, self.centres, self.weights, self.ceiling)
        return keys.astype(np.int32).reshape(cells)


@dataclass(frozen=True)
class Voxels:
    """Grains given on a grid of their own, of shape (nx, ny, nz)."""

    grain: Labels

    def sample(self, cells: Cells) -> Labels:
        """The grain at the centre of each voxel. A centre on a face takes the voxel beyond it."""
        along = (
            (2 * np.arange(new) + 1) * old // (2 * new)
            for new, old in zip(cells, self.grain.shape, strict=True)
        )
        return np.ascontiguousarray(self.grain[np.ix_(*along)], dtype=np.int32)


@dataclass(frozen=True)
class Microstructure:
    """A periodic box of grains.

    Attributes:
        size: The box's edges in metres.
        orientation: Shape (grains, 4). Unit quaternions in DAMASK's convention.
        phase: Shape (grains,). Each grain's place among the source's phases.
        geometry: Where the grains lie.
        child_seconds: The CPU time that other processes spent on making it.
    """

    size: Vector
    orientation: Floats
    phase: Labels
    geometry: Geometry
    child_seconds: float = 0.0

    def sample(self, cells: Cells) -> Labels:
        """The grain at the centre of each voxel, of shape `cells`. A mesh may miss small grains."""
        return self.geometry.sample(cells)
