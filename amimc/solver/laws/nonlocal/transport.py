"""What the `nonlocal` law passes between voxels: dislocations, and their short-range stress.

Both are explicit. They follow from the densities and speeds at an increment's start, and hold
through it.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from amimc.core.arrays import Floats, Integers, Singles
from amimc.core.errors import InputError
from amimc.core.jit import inlined, kernel
from amimc.crystal.systems import Systems
from amimc.solver.material.parameters import Parameters
from amimc.solver.material.point import FE, INVERSE_FP, STATE
from amimc.solver.simd.lanes import WIDTH

if TYPE_CHECKING:
    from amimc.solver.spectral.region import Region


# A line is a system's edges or its screws: first every system's edges, then the screws. The law's
# rows come in groups with a row for each line. Blocked densities carry the sign of the speed that
# piled them up. `FLUX` is four groups: the rates by transport of `POSITIVE` and the three after it.
# The short-range stress is the sum of a system's two rows of `BACK_STRESS`.
DIPOLE, POSITIVE, NEGATIVE, BLOCKED_POSITIVE, BLOCKED_NEGATIVE = range(5)
SPEED, BACK_STRESS, FLUX, GROUPS = 5, 6, 7, 11

_LEAST_DENSITY = 1.0
"""In 1/m². A smaller density would underflow in the shear rate."""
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

    motion: Floats
    pair_stress: Floats | None
    chi_gb: float
    cfl: float


def read_transport(plastic: Parameters, slip: Systems, pair_stress: Floats) -> Transport | None:
    """The transport of a phase's ``plastic`` mapping, or None without ``flux``."""
    chi_gb = plastic.number("chi_GB", -1.0, "any")
    if chi_gb > 1:
        plastic.refuse("chi_GB", f"must be at most 1, not {chi_gb:g}")
    transport = Transport(
        np.vstack([slip.direction, np.cross(slip.normal, slip.direction)]),
        pair_stress if plastic.flag("short_range_stress_correction", False) else None,
        chi_gb,
        plastic.number("C_CFL", 2.0, "non-negative"),
    )
    return transport if plastic.flag("flux", True) else None


def couple(
    transport: Transport | None, significant: float, fewest: float, region: "Region"
) -> "Exchange | None":
    """`Law.couple`. A density counts from `significant` on, and from `fewest` lines in a voxel."""
    grid = region.case.grid
    per_face = (grid.material.size / np.prod(grid.size)) ** (2 / 3)
    significant = max(significant, fewest * per_face, _LEAST_DENSITY)
    region.history[:, -1] = significant
    return Exchange(transport, region, significant) if transport else None


class _Voxels(NamedTuple):
    """A region's history as one flat array, in which a voxel is the place of its first row."""

    history: Singles
    places: Integers
    neighbours: Integers
    motion: Singles
    per_length: Singles
    significant: np.float32


class Exchange:
    """The pass over the neighbours of a region's voxels."""

    def __init__(self, transport: Transport, region: "Region", significant: float) -> None:
        grid, history, lines = region.case.grid, region.history, len(transport.motion)
        self._transport, self._used_lanes = transport, (region.count - 1) % WIDTH + 1
        self._written = history[:, STATE + BACK_STRESS * lines : STATE + GROUPS * lines]
        block, lane = np.divmod(np.arange(region.count), WIDTH)
        stride = history.strides[0] // history.itemsize
        places = block * stride + lane
        flat = as_strided(history, (block[-1] * stride + history[0].size,), (history.itemsize,))
        neighbours, self._passing, self._open = _faces(region, transport.chi_gb)
        per_length = np.divide(grid.material.shape, grid.size).astype(np.float32)
        motion = transport.motion.astype(np.float32)
        least = np.float32(significant)
        self._voxels = _Voxels(flat, places, places[neighbours], motion, per_length, least)

    def __call__(self, dt: float) -> bool:
        """Write the rows `FLUX` and `BACK_STRESS`. False if `dt` is too long."""
        transport, written = self._transport, self._written
        written[:] = 0
        too_fast = _move(self._voxels, self._passing, self._open, dt, transport.cfl)
        if transport.pair_stress is not None:
            _repel(self._voxels, transport.pair_stress)
        written[-1, :, self._used_lanes :] = written[-1, :, :1]
        return bool(too_fast <= _TOO_FAST)


def _faces(region: "Region", chi_gb: float) -> tuple[Integers, Singles, Singles]:
    """What lies behind each voxel's faces, as arrays of shape (voxels, 3 axes, 2 sides).

    Returns:
        The neighbour's number in the region, or the voxel's own at another phase; the share of the
        lines that passes; and 0 where lines do not even pile up, at a phase of another law.
    """
    grid, materials = region.case.grid, region.case.materials
    voxels = region.voxels.reshape(-1)[: region.count]
    numbers = np.arange(grid.material.size, dtype=np.int32).reshape(grid.material.shape)
    shifted = [np.roll(numbers, shift, axis).flat[voxels] for axis in range(3) for shift in (1, -1)]
    behind = np.stack(shifted, axis=1).reshape(-1, 3, 2)
    own, other = grid.material.flat[voxels][:, None, None], grid.material.flat[behind]
    for phase in (materials.phases[k] for k in np.unique(materials.phase[other])):
        if phase.law == "nonlocal" and not phase.plastic.record[0]["transport"]:
            cause = "the built-in solver needs it true beside another phase where it is true"
            raise InputError(cause, None, f"phase.{phase.name}.mechanical.plastic.flux")
    inside = materials.phase[other] == materials.phase[own]
    grain = np.unique(materials.orientation, axis=0, return_inverse=True)[1].reshape(-1)
    passing = np.where(grain[own] == grain[other], 1.0, chi_gb) * (inside & (chi_gb >= 0))
    piles_up = np.array([phase.law == "nonlocal" for phase in materials.phases], np.float32)
    neighbours = np.searchsorted(voxels, np.where(inside, behind, voxels[:, None, None]))
    return neighbours, passing.astype(np.float32), piles_up[materials.phase[other]]


@inlined
def _at(place: int, row: int) -> np.uintp:
    """Where a voxel's row is. Unsigned, so that Numba does not test for a negative index."""
    return np.uintp(place + row * WIDTH)


@inlined
def _density(history: Singles, place: int, row: int, significant: float) -> Any:
    density = abs(history[_at(place, row)])
    return density if density >= significant else np.float32(0)


@inlined
def _along(history: Singles, place: int, row: int, motion: Singles, line: int) -> Any:
    """The product of a line's direction of motion with the vector that starts at a row."""
    component = np.float32(0)
    for k in range(3):
        component += history[_at(place, row + k)] * motion[line, k]
    return component


@kernel
def _move(region: _Voxels, passing: Singles, is_open: Singles, dt: float, cfl: float) -> float:
    """Add up the upwind fluxes. What leaves a voxel enters its neighbour, or is blocked.

    Lines pass only to a neighbour whose speed is not opposed. No more leave than there are.

    Returns:
        The share of the moving line length that is too fast for `dt`.
    """
    history, places, neighbours, motion, per_length, significant = region
    lines, finest = len(motion), max(per_length[0], per_length[1], per_length[2])
    moving, too_fast = 1e-30, 0.0
    for voxel in range(len(places)):
        for line in range(lines):
            place, first = places[voxel], STATE + line
            speed = history[_at(place, first + SPEED * lines)]
            courant = abs(speed) * finest * dt
            if courant < _LEAST_COURANT:
                continue
            crossings = (
                speed * per_length[0] * _along(history, place, INVERSE_FP, motion, line),
                speed * per_length[1] * _along(history, place, INVERSE_FP + 3, motion, line),
                speed * per_length[2] * _along(history, place, INVERSE_FP + 6, motion, line),
            )
            leaving = dt * (abs(crossings[0]) + abs(crossings[1]) + abs(crossings[2]))
            sense, limit = np.copysign(np.float32(1), speed), np.float32(1 / max(leaving, 1.0))
            for negative in range(2):
                row, flux = first + (POSITIVE + negative) * lines, first + (FLUX + negative) * lines
                mobile = _density(history, place, row, significant)
                moving, too_fast = moving + mobile, too_fast + mobile * (cfl * courant > 1)
                left = blocked = np.float32(0)
                for axis in range(3):
                    face = voxel, axis, np.uintp((crossings[axis] > 0) ^ negative)
                    rate = limit * mobile * abs(crossings[axis]) * is_open[face]
                    unopposed = sense * history[_at(neighbours[face], first + SPEED * lines)] >= 0
                    passed = rate * passing[face] * np.float32(unopposed)
                    history[_at(neighbours[face], flux)] += passed
                    left, blocked = left + rate, blocked + (rate - passed)
                history[_at(place, flux)] -= left
                history[_at(place, flux + 2 * lines)] = sense * blocked
    return too_fast / moving


@inlined
def _excess_and_total(
    history: Singles, place: int, first: int, lines: int, significant: float
) -> tuple[Any, Any]:
    """A line's positive less its negative mobile density, and the sum of all its densities."""
    total = np.float32(0)
    for group in range(SPEED):
        total += _density(history, place, first + group * lines, significant)
    excess = _density(history, place, first + POSITIVE * lines, significant)
    return excess - _density(history, place, first + NEGATIVE * lines, significant), total


@kernel
def _repel(region: _Voxels, pair_stress: Floats) -> None:
    """Write the short-range stress, from the gradient of the excess density along the motion."""
    history, places, neighbours, motion, per_length, significant = region
    lines, per_edge = len(motion), (per_length[0] * per_length[1] * per_length[2]) ** (1 / 3)
    for voxel in range(len(places)):
        for line in range(lines):
            place, first = places[voxel], STATE + line
            total, voxels = _excess_and_total(history, place, first, lines, significant)[1], 1
            piled = history[_at(place, first + BLOCKED_POSITIVE * lines)]
            gradient = per_edge * (piled + history[_at(place, first + BLOCKED_NEGATIVE * lines)])
            for axis in range(3):
                rise, span = 0.0, 0
                for side in range(2):
                    other = neighbours[voxel, axis, side]
                    excess, all_lines = _excess_and_total(history, other, first, lines, significant)
                    rise += (2 * side - 1) * excess
                    if other != place:
                        total, span = total + all_lines, span + 1
                voxels += span
                direction = _along(history, place, FE + 3 * axis, motion, line)
                gradient += direction * rise * per_length[axis] / max(span, 1)
            stress = -pair_stress[line] * gradient * voxels / max(total, 1.0)
            history[_at(place, first + BACK_STRESS * lines)] = stress
