"""Pores and inclusions: spheres that do not overlap, placed without regard to the grains.

They are put down at random, the largest first, each where it touches none before it (random
sequential addition). No place in the periodic box is preferred, so every mesh counts their volume
without bias.
"""

import math
from dataclasses import dataclass

import numpy as np

from amimc.core.arrays import Floats, Labels
from amimc.core.errors import SampleError
from amimc.core.jit import Call, kernel
from amimc.microstructure.grains import Cells, Geometry, Vector
from amimc.microstructure.sizes import equivalent_diameter

MOST_FRACTION = 0.3
"""Of the volume. Random sequential addition of equal spheres jams near 0.38."""

MOST_SPHERES = 20_000
"""Each is compared with all before it, which takes a few seconds for this many."""

# At the largest fraction the last of many equal spheres takes about 100 tries.
_TRIES_PER_SPHERE = 100
_FRESH_STARTS = 100


@dataclass(frozen=True)
class Spheres:
    """Spheres in place of parts of the grains of a `matrix`. Each is a grain of its own.

    Attributes:
        first: The number of the first sphere's grain.
        size: The box's edges in metres.
        centres: Shape (spheres, 3), in metres.
        radii: Shape (spheres,).
    """

    matrix: Geometry
    first: int
    size: Floats
    centres: Floats
    radii: Floats

    @classmethod
    def placed(
        cls, matrix: Geometry, first: int, size: Vector, volumes: Floats, rng: np.random.Generator
    ) -> "Spheres":
        """Spheres of these descending volumes at random places."""
        edges, radii = np.array(size), equivalent_diameter(volumes) / 2
        for _ in range(_FRESH_STARTS):
            candidates = rng.random((_TRIES_PER_SPHERE * len(radii), 3)) * edges
            centres = np.empty((len(radii), 3))
            if _place(radii, edges, candidates, centres):
                return cls(matrix, first, edges, centres, radii)
        raise SampleError(f"{len(radii)} spheres do not fit side by side into the box")

    def sample(self, cells: Cells) -> Labels:
        """The grain at the centre of each voxel, of shape `cells`."""
        grid = self.matrix.sample(cells)
        _paint(grid, self.size / cells, self.centres, self.radii, self.first)
        return grid


def kernels() -> list[Call]:
    """The kernels of `Spheres`."""
    grid, vector, table = np.empty((1, 1, 1), np.int32), np.empty(3), np.empty((1, 3))
    return [(_paint, grid, vector, table, vector, 0), (_place, vector, vector, table, table)]


@kernel
def _place(radii: Floats, edges: Floats, candidates: Floats, centres: Floats) -> bool:
    """Fill `centres` from the candidates in turn. Returns whether those were enough."""
    placed = 0
    for row in range(len(candidates)):
        free = True
        for other in range(placed):
            squared = 0.0
            for axis in range(3):
                gap = abs(candidates[row, axis] - centres[other, axis])
                squared += min(gap, edges[axis] - gap) ** 2
            if squared < (radii[placed] + radii[other]) ** 2:
                free = False
                break
        if free:
            for axis in range(3):
                centres[placed, axis] = candidates[row, axis]
            placed += 1
            if placed == len(radii):
                return True
    return False


@kernel
def _paint(grid: Labels, voxel: Floats, centres: Floats, radii: Floats, first: int) -> None:
    nx, ny, nz = grid.shape
    hx, hy, hz = voxel[0], voxel[1], voxel[2]
    for sphere in range(len(radii)):
        x, y, z, r = centres[sphere, 0], centres[sphere, 1], centres[sphere, 2], radii[sphere]
        for i in range(math.floor((x - r) / hx), math.ceil((x + r) / hx)):
            for j in range(math.floor((y - r) / hy), math.ceil((y + r) / hy)):
                left = r * r - ((i + 0.5) * hx - x) ** 2 - ((j + 0.5) * hy - y) ** 2
                for k in range(math.floor((z - r) / hz), math.ceil((z + r) / hz)):
                    if ((k + 0.5) * hz - z) ** 2 < left:
                        grid[i % nx, j % ny, k % nz] = first + sphere
