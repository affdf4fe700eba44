"""Periodic Laguerre tessellations: placing the grains, fitting their weights, and sampling.

A point belongs to the grain of least power |x - centre|² - weight. Centres are fractions of the
box's edges, and lengths are in units of its longest edge.

Each voxel keeps a key: its least power so far, as an integer, with the grain's number in the low
bits. A grain paints only the voxels where its power is under a ceiling, so that the work does not
grow with the number of grains. The few voxels left above the ceiling are compared with every grain.
"""

import math
from typing import Any

import numpy as np

from amimc.core.arrays import Floats, Integers
from amimc.core.jit import Call, inlined, kernel

GRAIN_BITS = 24
_GRAIN_MASK = (1 << GRAIN_BITS) - 1
_POWER_SCALE = 2.0**34
_UNPAINTED = 1 << 62

# Shares of the volume, as counted on the fitting grid before the last step.
_GRAIN_TOLERANCE = 0.035
_SIZE_TOLERANCE = 0.02
_PHASE_TOLERANCE = 0.02


@inlined
def _key(power: float) -> int:
    return int(power * _POWER_SCALE) << GRAIN_BITS


@inlined
def _axis_key(voxel: int, cells: int, centre: float, edge: float) -> int:
    """The squared distance along one axis from a voxel's centre to a grain's nearest image."""
    offset = abs((voxel + 0.5) / cells - centre)
    return _key((min(offset, 1.0 - offset) * edge) ** 2)


@inlined
def _span(cells: int, centre: float, reach: float) -> tuple[int, int]:
    """The first voxel within `reach` of `centre` along one axis, and how many there are."""
    first = math.ceil((centre - reach) * cells - 0.5)
    count = math.floor((centre + reach) * cells - 0.5) - first + 1
    if count >= cells:
        return 0, cells
    return first + cells if first < 0 else first, count


@inlined
def _paint_run(keys: Integers, row: int, base: int, along: Integers, start: int, stop: int) -> None:
    # Unsigned indices need no check for wrapping around, which lets the loop be vectorised.
    for k in range(np.uint64(start), np.uint64(stop)):
        keys[np.uint64(row) + k] = min(keys[np.uint64(row) + k], base + along[k])


@inlined
def _paint(
    keys: Integers,
    cells: Integers,
    edges: Floats,
    centres: Floats,
    grain: int,
    weight: float,
    ceiling: float,
    along: Integers,
) -> None:
    """Offer a grain to every voxel where its power is at most `ceiling`."""
    if weight + ceiling <= 0:
        return
    nx, ny, nz = cells[0], cells[1], cells[2]
    reach = math.sqrt(weight + ceiling) + 1e-5  # The margin covers the rounding of keys.
    first_i, count_i = _span(nx, centres[grain, 0], reach / edges[0])
    first_j, count_j = _span(ny, centres[grain, 1], reach / edges[1])
    first_k, count_k = _span(nz, centres[grain, 2], reach / edges[2])
    for k in range(first_k, first_k + count_k):
        k -= nz if k >= nz else 0
        along[k] = _axis_key(k, nz, centres[grain, 2], edges[2])
    for j in range(count_j):
        wrapped = first_j + j - (ny if first_j + j >= ny else 0)
        along[nz + j] = _axis_key(wrapped, ny, centres[grain, 1], edges[1])
    limit, own = _key(reach * reach), grain - _key(weight)
    for i in range(first_i, first_i + count_i):
        i -= nx if i >= nx else 0
        across = _axis_key(i, nx, centres[grain, 0], edges[0])
        for j in range(count_j):
            distance = across + along[nz + j]
            if distance <= limit:
                row = (i * ny + first_j + j - (ny if first_j + j >= ny else 0)) * nz
                _paint_run(keys, row, own + distance, along, first_k, min(first_k + count_k, nz))
                _paint_run(keys, row, own + distance, along, 0, max(first_k + count_k - nz, 0))


@inlined
def _least_key(voxel: int, cells: Integers, edges: Floats, centres: Floats, weights: Floats) -> int:
    i, j, k = voxel // (cells[1] * cells[2]), voxel // cells[2] % cells[1], voxel % cells[2]
    least = _UNPAINTED
    for grain in range(len(weights)):
        key = _axis_key(i, cells[0], centres[grain, 0], edges[0])
        key += _axis_key(j, cells[1], centres[grain, 1], edges[1])
        key += _axis_key(k, cells[2], centres[grain, 2], edges[2])
        least = min(least, key + grain - _key(weights[grain]))
    return least


@kernel
def _assign(
    keys: Integers,
    along: Integers,
    cells: Integers,
    edges: Floats,
    centres: Floats,
    weights: Floats,
    ceiling: float,
) -> float:
    """Fill `keys`, of shape (voxels,), with the grain at each voxel's centre.

    The result does not depend on `ceiling`, a positive guess of the largest power. It is raised
    until few voxels lie above it, and returned.
    """
    for voxel in range(len(keys)):
        keys[voxel] = _UNPAINTED
    while True:
        for grain in range(len(weights)):
            _paint(keys, cells, edges, centres, grain, weights[grain], ceiling, along)
        limit, above = _key(ceiling), 0
        for voxel in range(len(keys)):
            above += keys[voxel] > limit
        if above * len(weights) <= len(keys):
            break
        ceiling *= 1.3
    for voxel in range(len(keys) if above else 0):
        if keys[voxel] > limit:
            keys[voxel] = _least_key(voxel, cells, edges, centres, weights)
    for voxel in range(len(keys)):
        keys[voxel] &= _GRAIN_MASK
    return ceiling


def _room(cells: Integers) -> tuple[Integers, Integers]:
    """For the voxels' keys, and for a grain's distances along z and y."""
    nx, ny, nz = cells.tolist()
    return np.empty(nx * ny * nz, np.int64), np.empty(ny + nz, np.int64)


def assign(
    cells: Integers, edges: Floats, centres: Floats, weights: Floats, ceiling: float
) -> Integers:
    """Shape (voxels,). The grain at each voxel's centre. `ceiling` is that of `fit`."""
    keys, along = _room(cells)
    _assign(keys, along, cells, edges, centres, weights, ceiling)
    return keys


def place(radii: Floats, cells: Integers, edges: Floats, uniforms: Floats) -> Floats:
    """Centres (grains, 3) for spheres in descending order of size.

    Each goes into the emptiest of some random voxels. A row of `uniforms` holds a grain's position
    in that voxel, and then one number for each voxel that it tries.
    """
    centres = np.empty((len(radii), 3))
    _place(*_room(cells), cells, edges, centres, radii, uniforms)
    return centres


@kernel
def _place(
    keys: Integers,
    along: Integers,
    cells: Integers,
    edges: Floats,
    centres: Floats,
    radii: Floats,
    uniforms: Floats,
) -> None:
    for voxel in range(len(keys)):
        keys[voxel] = _UNPAINTED
    for grain in range(len(radii)):
        best = int(uniforms[grain, 3] * len(keys))
        for attempt in range(4, uniforms.shape[1]):
            voxel = int(uniforms[grain, attempt] * len(keys))
            if keys[voxel] > keys[best]:
                best = voxel
        for axis in range(2, -1, -1):
            centres[grain, axis] = (best % cells[axis] + uniforms[grain, axis]) / cells[axis]
            best //= cells[axis]
        weight = radii[grain] ** 2
        _paint(keys, cells, edges, centres, grain, weight, 3 * weight, along)


@inlined
def _fitted(radii: Floats, phase: Integers, lacks: Floats) -> bool:
    """Whether little volume is in the wrong grain, the wrong range of sizes or the wrong phase."""
    misplaced = total = lack_of_larger = skew = 0.0
    for grain in range(len(radii)):
        misplaced += abs(lacks[grain]) / 2
        total += radii[grain] ** 3
        lack_of_larger += lacks[grain]
        skew = max(skew, abs(lack_of_larger))
    number, seen = 0, 0
    while seen < len(radii):
        lack = wanted = 0.0
        for grain in range(len(radii)):
            if phase[grain] == number:
                lack += lacks[grain]
                wanted += radii[grain] ** 3
                seen += 1
        if abs(lack) > _PHASE_TOLERANCE * wanted:
            return False
        number += 1
    return misplaced < _GRAIN_TOLERANCE * total and skew < _SIZE_TOLERANCE * total


@inlined
def _adapted(gain: float, lack: float, lack_before: float, empty: bool) -> float:
    """A grain that has overshot its volume takes smaller steps, and one that lags larger ones."""
    if lack * lack_before < 0:
        return 0.6 * gain
    if not empty and abs(lack) > 0.6 * abs(lack_before) > 0:
        return min(1.25 * gain, 4.0)
    return gain


def fit(
    radii: Floats, phase: Integers, cells: Integers, edges: Floats, centres: Floats, shifts: Floats
) -> tuple[Floats, float]:
    """Weights that give the cells the spheres' volumes, and a ceiling for `assign`.

    Volumes are counted on a grid, against which each iteration moves the centres by a row of
    `shifts`, so that grains smaller than a voxel are seen too. They are kept as cubed radii.
    """
    grains = len(radii)
    weights, gains, lacks = np.empty((3, grains))
    room = *_room(cells), np.empty(grains, np.int64), np.empty((grains, 3)), gains, lacks
    return weights, _fit(room, cells, edges, centres, weights, radii, phase, shifts)


@kernel
def _fit(
    room: tuple[Any, ...],
    cells: Integers,
    edges: Floats,
    centres: Floats,
    weights: Floats,
    radii: Floats,
    phase: Integers,
    shifts: Floats,
) -> float:
    keys, along, counts, moved, gains, lacks = room
    grains = len(radii)
    voxel_volume = edges[0] * edges[1] * edges[2] / len(keys)
    area = volume = 0.0
    for grain in range(grains):
        weights[grain], gains[grain], lacks[grain] = radii[grain] ** 2, 0.5, 0.0
        area += radii[grain] ** 2
        volume += radii[grain] ** 3
    neighbour, least_area = volume / area, voxel_volume ** (2 / 3)
    ceiling = neighbour**2
    for iteration in range(len(shifts)):
        for grain in range(grains):
            counts[grain] = 0
            for axis in range(3):
                centre = centres[grain, axis] + shifts[iteration, axis]
                moved[grain, axis] = centre - 1.0 if centre >= 1.0 else centre
        ceiling = _assign(keys, along, cells, edges, moved, weights, ceiling)
        for voxel in range(len(keys)):
            counts[keys[voxel]] += 1
        for grain in range(grains):
            wanted, found = radii[grain], counts[grain] * voxel_volume / (4 / 3 * math.pi)
            lack, radius = wanted**3 - found, found ** (1 / 3)
            gains[grain] = _adapted(gains[grain], lack, lacks[grain], counts[grain] == 0)
            lacks[grain] = lack
            # A face moves by the change in weight over twice the distance between its centres.
            growth = lack / max(wanted**2 + wanted * radius + radius**2, least_area)
            weights[grain] += gains[grain] * 2 * (wanted + neighbour) * growth
        if iteration > 0 and _fitted(radii, phase, lacks):
            break
    return ceiling


def kernels() -> list[Call]:
    """The kernels that it calls. That of `fit` includes that of `assign`."""
    whole, vector, table = np.empty(1, np.int64), np.empty(1), np.empty((1, 1))
    room = whole, whole, whole, table, vector, vector
    return [
        (_fit, room, whole, vector, table, vector, vector, whole, table),
        (_place, whole, whole, whole, vector, table, vector, table),
    ]
