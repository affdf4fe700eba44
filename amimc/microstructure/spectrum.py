"""The longest waves in the arrangement of grains, and how a flowing medium responds to them."""

import math
from functools import lru_cache
from itertools import permutations, product

import numpy as np
from numpy.typing import NDArray

from amimc.core.arrays import Floats, Labels
from amimc.core.jit import Call, kernel
from amimc.microstructure.grains import Vector

Waves = NDArray[np.complex128]

WAVES = np.array(
    [k for k in product(range(-3, 4), repeat=3) if k >= (0, 0, 0) and np.dot(k, k) <= 9]
)
"""Shape (waves, 3). Periods in the box: zero first, then one of each opposite pair."""

DEVIATORS = np.array(
    [
        np.diag([2, -1, -1]) / math.sqrt(3),
        np.diag([0, 1, -1]),
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
    ]
) / math.sqrt(2)
"""An orthonormal basis of deviators: tension along x, the difference of the sides, and shears."""

# A flowing metal resists more of the same strain less than it resists a change of direction.
_TANGENT = np.diag([0.5, 1, 1, 1, 1])


def amplitudes(grid: Labels, count: int) -> Waves:
    """Fourier coefficients (count, waves) of where a grid holds each label below `count`."""
    factors = (_phase_factors(cells, axis) for axis, cells in enumerate(grid.shape))
    result, sums = (np.zeros((rows, len(WAVES)), complex) for rows in (count, grid.shape[2] + 2))
    _transform(np.ascontiguousarray(grid, np.int32), *factors, sums, result)
    return result


def kernels() -> list[Call]:
    """The kernels of `amplitudes`."""
    return [(_transform, np.empty((1, 1, 1), np.int32), *np.empty((5, 1, 1), complex))]


def compliances(
    size: Vector, frame: Floats, waves: NDArray[np.int64] = WAVES[1:], tangent: Floats = _TANGENT
) -> Floats:
    """Green's operator (waves, 5, 5) of an incompressible medium, on `DEVIATORS`.

    Those are in the columns of `frame`. The default `tangent` is for tension along the first. A
    wave strains the medium by shears of the planes normal to it.
    """
    normals = waves / np.array(size) @ frame
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    in_plane = np.linalg.svd(normals[:, None])[2][:, 1:]
    shears = np.einsum("kpi,kj,aij->kpa", in_plane, normals, DEVIATORS)
    return np.asarray(shears.mT @ np.linalg.inv(shears @ tangent @ shears.mT) @ shears)


def directional_weights(size: Vector, frame: Floats) -> Floats:
    """Each wave's compliance in tension, less its mean over the permutations of the axes."""
    orders = permutations(range(3))
    tension = np.array([compliances(size, frame, WAVES[1:, o])[:, 0, 0] for o in orders])
    return np.asarray(tension[0] - tension.mean(axis=0))


@lru_cache(maxsize=64)
def _phase_factors(cells: int, axis: int) -> Waves:
    centres = (np.arange(cells) + 0.5) / cells
    return np.asarray(np.exp(-2j * np.pi * np.outer(centres, WAVES[:, axis])) / cells)


@kernel
def _transform(grid: Labels, x: Waves, y: Waves, z: Waves, sums: Waves, result: Waves) -> None:
    """Adds up runs of equal labels along z, from the running sums of the phase factors."""
    nx, ny, nz = grid.shape
    (count, waves), row = result.shape, sums[nz + 1]
    for k in range(nz):
        for wave in range(waves):
            sums[k + 1, wave] = sums[k, wave] + z[k, wave]
    for i in range(nx):
        for j in range(ny):
            for wave in range(waves):
                row[wave] = x[i, wave] * y[j, wave]
            start = 0
            for k in range(1, nz + 1):
                label = grid[i, j, start]
                if k < nz and grid[i, j, k] == label:
                    continue
                for wave in range(waves if label < count else 0):
                    result[label, wave] += row[wave] * (sums[k, wave] - sums[start, wave])
                start = k
