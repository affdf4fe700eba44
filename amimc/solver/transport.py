"""What the `nonlocal` law passes between voxels: dislocations, and their short-range stress.

Both are explicit. They follow from the densities and speeds at an increment's start, and hold
through it.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from amimc.core.errors import InputError
from amimc.core.jit import inlined, lean_kernel
from amimc.solver.material_point import FE, INVERSE_FP, STATE
from amimc.solver.parameters import Array
from amimc.solver.simd.lanes import WIDTH
from amimc.solver.simd.rows import Floats

if TYPE_CHECKING:
    from amimc.solver.region import Region

# A line is a system's edges or its screws: first every system's edges, then the screws. The law's
# rows come in groups with a row for each line. Blocked densities carry the sign of the speed that
# piled them up. `FLUX` is four groups: the rates by transport of `POSITIVE` and the three after it.
# The short-range stress is the sum of a system's two rows of `BACK_STRESS`.
DIPOLE, POSITIVE, NEGATIVE, BLOCKED_POSITIVE, BLOCKED_NEGATIVE = range(5)
SPEED, BACK_STRESS, FLUX, GROUPS = 5, 6, 7, 11

_LEAST_COURANT = 1e-7
"""Lines that cross a smaller share of a voxel in an increment are left where they are."""
_TOO_FAST = 0.01
"""An increment is halved if more than this share of the moving lines exceeds the CFL limit."""


@dataclass(frozen=True, eq=False)
class Transport:
    """The parameters of a phase's transport.

    Attributes:
        motion: Shape (lines, 3). The direction in which positive lines move at a positive speed.
        pair_stress: Shape (lines,). A dislocation's stress times the distance from it, or None
            without the short-range stress.
        chi_gb: The share of the lines that passes a grain boundary. Below 0, no face lets any pass.
        cfl: The safety factor of the CFL condition.
    """

    motion: Array
    pair_stress: Array | None
    chi_gb: float
    cfl: float


class Exchange:
    """The pass over the neighbours of a region's voxels."""

    def __init__(self, transport: Transport, region: "Region", significant: float) -> None:
        grid = region.case.grid
        self._transport, self._history, self._count = transport, region.history, region.count
        self._significant = np.float32(significant)
        self._per_length = (np.divide(grid.material.shape, grid.size)).astype(np.float32)
        self._motion = transport.motion.astype(np.float32)
        self._neighbours, self._passing, self._open = _faces(region, transport.chi_gb)

    def __call__(self, dt: float) -> bool:
        """Write the rows `FLUX` and `BACK_STRESS`. False if `dt` is too long."""
        transport, history, lines = self._transport, self._history, len(self._motion)
        shared = history, self._neighbours, self._motion, self._per_length, self._significant
        written = history[:, STATE + BACK_STRESS * lines : STATE + GROUPS * lines]
        written[:] = 0
        too_fast = _move(*shared, self._passing, self._open, dt, transport.cfl)
        if transport.pair_stress is not None:
            _repel(*shared, transport.pair_stress)
        if self._count % WIDTH:
            written[-1, :, self._count % WIDTH :] = written[-1, :, :1]
        return bool(too_fast <= _TOO_FAST)


def _faces(region: "Region", chi_gb: float) -> tuple[NDArray[np.int32], Floats, Floats]:
    """What lies behind each voxel's faces, as arrays of shape (voxels, 3 axes, 2 sides).

    Returns:
        The neighbour's place in the region, or the voxel's own at another phase; the share of the
        lines that passes; and 0 where lines do not even pile up, at a phase of another law.
    """
    grid, materials = region.case.grid, region.case.materials
    voxels = region.voxels.reshape(-1)[: region.count]
    numbers = np.arange(grid.material.size, dtype=np.int32).reshape(grid.material.shape)
    shifted = [np.roll(numbers, shift, axis).flat[voxels] for axis in range(3) for shift in (1, -1)]
    behind = np.stack(shifted, axis=1).reshape(-1, 3, 2)
    own, other = grid.material.flat[voxels][:, None, None], grid.material.flat[behind]
    inside = materials.phase[other] == materials.phase[own]
    for phase in (materials.phases[k] for k in np.unique(materials.phase[other])):
        if phase.law == "nonlocal" and not phase.plastic.record[0]["transport"]:
            cause = "the built-in solver needs it true beside another phase where it is true"
            raise InputError(cause, None, f"phase.{phase.name}.mechanical.plastic.flux")
    grain = np.unique(materials.orientation, axis=0, return_inverse=True)[1].reshape(-1)
    passing = np.where(grain[own] == grain[other], 1.0, chi_gb) * (inside & (chi_gb >= 0))
    piles_up = np.array([phase.law == "nonlocal" for phase in materials.phases])
    places = np.searchsorted(voxels, np.where(inside, behind, voxels[:, None, None]))
    is_open = piles_up[materials.phase[other]]
    return places.astype(np.int32), passing.astype(np.float32), is_open.astype(np.float32)


@inlined
def _at(place: int, row: int) -> tuple[int, int, int]:
    """The index in the history of a voxel's row."""
    return np.uint32(place // WIDTH), np.uint32(row), np.uint32(place % WIDTH)


@inlined
def _density(history: Floats, place: int, row: int, significant: float) -> float:
    density = abs(history[_at(place, row)])
    return density if density >= significant else np.float32(0)


@inlined
def _along(history: Floats, place: int, matrix: int, axis: int, motion: Floats, line: int) -> float:
    """One component of a matrix of the history times a line's direction of motion."""
    component = np.float32(0)
    for k in range(3):
        component += history[_at(place, matrix + 3 * axis + k)] * motion[line, k]
    return component


@lean_kernel
def _move(
    history: Floats,
    neighbours: NDArray[np.int32],
    motion: Floats,
    per_length: Floats,
    significant: float,
    passing: Floats,
    is_open: Floats,
    dt: float,
    cfl: float,
) -> float:
    """Add up the upwind fluxes. What leaves a voxel enters its neighbour, or is blocked.

    Lines pass only to a neighbour whose speed is not opposed. No more leave than there are.

    Returns:
        The share of the moving line length that is too fast for `dt`.
    """
    lines, finest = len(motion), max(per_length[0], per_length[1], per_length[2])
    moving, too_fast = 1e-30, 0.0
    for place in range(len(neighbours)):
        for line in range(lines):
            first = STATE + line
            speed = history[_at(place, first + SPEED * lines)]
            courant = abs(speed) * finest * dt
            if courant < _LEAST_COURANT:
                continue
            crossings = (
                speed * per_length[0] * _along(history, place, INVERSE_FP, 0, motion, line),
                speed * per_length[1] * _along(history, place, INVERSE_FP, 1, motion, line),
                speed * per_length[2] * _along(history, place, INVERSE_FP, 2, motion, line),
            )
            leaving = dt * (abs(crossings[0]) + abs(crossings[1]) + abs(crossings[2]))
            sense = np.sign(speed)
            for negative in range(2):
                mobile = _density(
                    history, place, first + (POSITIVE + negative) * lines, significant
                )
                moving += mobile
                too_fast += mobile * (cfl * courant > 1)
                if leaving > 1:
                    mobile /= np.float32(leaving)
                flux, left, blocked = (
                    first + (FLUX + negative) * lines,
                    np.float32(0),
                    np.float32(0),
                )
                for axis in range(3):
                    face = (
                        np.uint32(place),
                        np.uint32(axis),
                        np.uint32((crossings[axis] > 0) ^ negative),
                    )
                    other = neighbours[face]
                    rate = mobile * abs(crossings[axis]) * is_open[face]
                    unopposed = sense * history[_at(other, first + SPEED * lines)] >= 0
                    passed = rate * passing[face] * np.float32(unopposed)
                    history[_at(other, flux)] += passed
                    left, blocked = left + rate, blocked + (rate - passed)
                history[_at(place, flux)] -= left
                history[_at(place, flux + 2 * lines)] = sense * blocked
    return too_fast / moving


@inlined
def _excess_and_total(
    history: Floats, place: int, first: int, lines: int, significant: float
) -> tuple[float, float]:
    """A line's positive less its negative mobile density, and the sum of all its densities."""
    total = np.float32(0)
    for group in range(SPEED):
        total += _density(history, place, first + group * lines, significant)
    excess = _density(history, place, first + POSITIVE * lines, significant)
    return excess - _density(history, place, first + NEGATIVE * lines, significant), total


@lean_kernel
def _repel(
    history: Floats,
    neighbours: NDArray[np.int32],
    motion: Floats,
    per_length: Floats,
    significant: float,
    pair_stress: Array,
) -> None:
    """Write the short-range stress, from the gradient of the excess density along the motion."""
    lines, per_edge = len(motion), (per_length[0] * per_length[1] * per_length[2]) ** (1 / 3)
    for place in range(len(neighbours)):
        for line in range(lines):
            first = STATE + line
            total, voxels = _excess_and_total(history, place, first, lines, significant)[1], 1
            piled = history[_at(place, first + BLOCKED_POSITIVE * lines)]
            gradient = per_edge * (piled + history[_at(place, first + BLOCKED_NEGATIVE * lines)])
            for axis in range(3):
                rise, span = 0.0, 0
                for side in range(2):
                    other = neighbours[place, axis, side]
                    excess, all_lines = _excess_and_total(history, other, first, lines, significant)
                    rise += (2 * side - 1) * excess
                    if other != place:
                        total, span = total + all_lines, span + 1
                voxels += span
                direction = _along(history, place, FE, axis, motion, line)
                gradient += direction * rise * per_length[axis] / max(span, 1)
            stress = -pair_stress[line] * gradient * voxels / max(total, 1.0)
            history[_at(place, first + BACK_STRESS * lines)] = stress
