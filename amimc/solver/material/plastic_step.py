"""One backward Euler step of a block of material points, in the crystal frame.

With L = Δt Lp and the trial elastic strain E*, which is the strain if nothing slips, the step
finds the stress S and the state that satisfy

    C⁻¹ S = ½ ((I - L)ᵀ (I + 2 E*) (I - L) - I),    L = Δt Σ γ̇(S : P, state) P.
"""

from typing import Any, NamedTuple

import numpy as np

from amimc.core.arrays import Singles
from amimc.core.jit import inlined
from amimc.solver.law import (
    NEGLIGIBLE_SLIP,
    Point,
    Record,
    evolve,
    flow,
    glide,
    prepare,
    unless_field,
)
from amimc.solver.material import non_schmid, shortcuts
from amimc.solver.simd.lanes import (
    Lanes,
    anywhere,
    lanes,
    lowest_bit,
    maximum,
    minimum,
    sqrt,
    where,
)
from amimc.solver.simd.rows import Rows, prefetch, scratch
from amimc.solver.simd.tensors import (
    Matrix,
    Voigt,
    along6,
    apply6,
    dot6,
    inner,
    plus,
    read_matrix,
    read_voigt,
    solve6,
    square_size,
    strain_of_product,
    stress_matrix,
    times,
    where6,
    write_matrix,
)

_NEWTON_ITERATIONS = 60
_STATE_ITERATIONS = 30
_SMALL_SLIP = 5e-3
"""L does not follow Newton's last step. Up to this |L|, a long one leaves P within 3e-4."""
_WILD_SLIP = 0.5
"""A guess that gives a larger |L| has overshot, whatever its residual says."""


class Step(NamedTuple):
    """How a step is taken.

    Attributes:
        tolerance: On the relative error of the stress and of the state.
        work: Twice as many rows as the state has.
        sums: Where the finished steps of an increment add up their slip and work.
        summed_rows: How many rows those are.
        trusting: It is a commit, and a guess that is marked as solved needs no Newton's method.
    """

    tolerance: Any
    work: Rows
    sums: Rows
    summed_rows: int
    trusting: bool


@unless_field("non_schmid", non_schmid.shear)
def _shear(law: Record, point: Point, system: int, stress: Voigt) -> tuple[Lanes, Lanes, Lanes]:
    """The resolved shear stress S : P, the shear rate, and its slope."""
    tau = dot6(read_voigt(law.projector[system]), stress)
    rate, slope = glide(law, point, system, tau)
    return tau, rate, slope


@unless_field("non_schmid", non_schmid.shift)
def _shift(law: Record, point: Point, system: int, change: Voigt) -> Lanes:
    """What a small change of S adds to that stress."""
    return dot6(read_voigt(law.projector[system]), change)


@unless_field("non_schmid", non_schmid.solve)
def _solve(law: Record, point: Point, jacobian: Rows, residual: Voigt, active: int) -> Voigt:
    return solve6(jacobian, residual)


@unless_field("non_schmid", non_schmid.slopes)
def _slopes(law: Record, residual: Voigt, step: Voigt, newton: Voigt) -> tuple[Lanes, Lanes]:
    """How steeply the potential rises at the end of `step`, and falls at the start of `newton`."""
    return -dot6(residual, step), dot6(residual, newton)


@unless_field(shortcuts.FIELD, shortcuts.shear_rates)
def _shear_rates(law: Record, point: Point, stress: Voigt, dt: float) -> int:
    """Fill each system's stress, rate and slope, and return a bit for each system that slips."""
    least = sqrt(square_size(stress)) * (NEGLIGIBLE_SLIP * law.compliance[20] / dt)
    active = 0
    for system in range(law.systems):
        for row in range(5):
            prefetch(point.upcoming + 5 * system + row)
        tau, rate, slope = _shear(law, point, system, stress)
        point.tau[system], point.rate[system], point.slope[system] = tau, rate, slope
        active |= int(anywhere(~(abs(rate) <= least))) << system
    return active


@inlined
def _add_weighted(
    sums: Rows, table: Singles, first: int, last: int, weights: Rows, dt: float, active: int
) -> None:
    """Add Δt Σ weight × table[system] to the sums from `first` to `last`.

    Callers take at most seven sums at a time, which is what fits in AVX2's registers.
    """
    if not active:
        return
    part = scratch(7)
    for k in range(last - first):
        part[k] = 0.0
    while active:
        system = lowest_bit(active)
        active &= active - 1
        for k in range(last - first):
            part[k] = part[k] + weights[system] * table[system, np.uint32(first + k)]
    for k in range(last - first):
        sums[first + k] = sums[first + k] + dt * part[k]


@inlined
def _plastic_increment(law: Record, point: Point, free: Matrix, dt: float, active: int) -> Matrix:
    """L = Δt Σ γ̇ P, and the `free` flow, which follows no fixed system."""
    sums = scratch(9)
    write_matrix(sums, free)
    _add_weighted(sums, law.schmid, 0, 5, point.rate, dt, active)
    _add_weighted(sums, law.schmid, 5, 9, point.rate, dt, active)
    return read_matrix(sums)


@inlined
def _free_flow(law: Record, point: Point, stress: Voigt, tangent: Rows) -> Matrix:
    """The law's `flow`. `tangent` receives its derivative."""
    sums = scratch(9)
    for k in range(9):
        sums[k] = 0.0
    for k in range(21):
        tangent[k] = 0.0
    flow(law, point, stress, sums, tangent)
    return read_matrix(sums)


@inlined
def _newton_step(
    law: Record, point: Point, tangent: Rows, residual: Voigt, dt: float, active: int
) -> Voigt:
    """Solve with the Jacobian C⁻¹ + Δt Σ γ̇′ P ⊗ P, which leaves out terms of the strains' order."""
    jacobian = scratch(21)
    for k in range(21):
        jacobian[k] = point.compliance[k] + tangent[k]
    _add_weighted(jacobian, law.projector_square, 0, 6, point.slope, dt, active)
    _add_weighted(jacobian, law.projector_square, 6, 11, point.slope, dt, active)
    _add_weighted(jacobian, law.projector_square, 11, 16, point.slope, dt, active)
    _add_weighted(jacobian, law.projector_square, 16, 21, point.slope, dt, active)
    return _solve(law, point, jacobian, residual, active)


@inlined
def _elastic_strain(trial: Voigt, slip: Matrix) -> Voigt:
    """E* - sym(Lᵀ (I + 2 E*) (I - L/2)), in which nothing cancels in single precision."""
    e = trial
    metric = (1 + 2 * e[0], e[5], e[4]), (e[5], 1 + 2 * e[1], e[3]), (e[4], e[3], 1 + 2 * e[2])
    return along6(trial, -1.0, strain_of_product(slip, plus(metric, -0.5, times(metric, slip))))


@unless_field(shortcuts.FIELD, shortcuts.bends_little)
def _has_landed(
    law: Record, point: Point, stress: Voigt, step: Voigt, tolerance: float, active: int
) -> bool:
    """Whether a step of Newton's method is known to be the last, though it is not short."""
    return False


@inlined
def _relax(
    law: Record, point: Point, trial: Voigt, stress: Voigt, tolerance: float, solved: bool
) -> tuple[Voigt, Voigt, Matrix, int, bool]:
    """Newton's method for the stress at a fixed state.

    The residual is close to the gradient of a convex potential. So a voxel whose last step ended
    going uphill more steeply than it began going down has overshot, and takes half of it back.
    For a stress that is `solved` already, only the rates are found. Where a voxel flows, L then
    takes up the residual, which would otherwise pile up in Fe.

    Returns:
        The stress, the last step towards it, L and the active systems before that step, and
        whether it converged.
    """
    dt, step, descent = point.dt, stress, lanes(np.inf)
    for _ in range(_NEWTON_ITERATIONS):
        active = _shear_rates(law, point, stress, dt)
        tangent = scratch(21)
        slip = _plastic_increment(law, point, _free_flow(law, point, stress, tangent), dt, active)
        residual = along6(_elastic_strain(trial, slip), -1.0, apply6(point.compliance, stress))
        if solved:
            shears = 0.5 * residual[3], 0.5 * residual[4], 0.5 * residual[5]
            gap = stress_matrix(residual[:3] + shears)
            flowing = where(inner(slip, slip) > inner(gap, gap), 1.0, 0.0)
            return stress, step, plus(slip, flowing, gap), active, True
        newton = _newton_step(law, point, tangent, residual, dt, active)
        rise, fall = _slopes(law, residual, step, newton)
        small = tolerance * tolerance * square_size(stress)
        uphill = (rise > descent) & (dot6(step, step) > small)
        overshot = uphill | ~(inner(slip, slip) < _WILD_SLIP**2)
        if anywhere(overshot):
            half = along6(step, -0.5, step)
            stress = where6(overshot, along6(stress, -1.0, half), along6(stress, 1.0, newton))
            step = where6(overshot, half, newton)
            descent = where(overshot, 0.5 * descent, fall)
        else:
            stress, step, descent = along6(stress, 1.0, newton), newton, fall
            short = not anywhere(~(dot6(step, step) <= small))
            slight = not anywhere(inner(slip, slip) > _SMALL_SLIP**2)
            if short or (slight and _has_landed(law, point, stress, step, tolerance, active)):
                return stress, step, slip, active, True
    return stress, step, slip, active, False


@inlined
def _approach(
    law: Record, point: Point, settings: Step, weight: Lanes, first: bool
) -> tuple[Lanes, bool]:
    """Move the state towards its target, with Aitken's weight, which damps a stiff law.

    Returns:
        The weight, and whether the state was within the tolerance of the target.
    """
    target, gaps = settings.work, settings.work + law.state_rows
    if not first:
        overlap, change = lanes(0.0), lanes(1e-20)
        for row in range(law.state_rows):
            per_size = 1 / (abs(point.start[row]) + law.floor[row])
            shift = (target[row] - point.state[row] - gaps[row]) * per_size
            overlap, change = overlap + shift * (gaps[row] * per_size), change + shift * shift
        weight = where(overlap < 0, minimum(maximum(-weight * overlap / change, 0.05), 1.0), weight)
    far = weight < 0
    for row in range(law.state_rows):
        gaps[row] = gap = target[row] - point.state[row]
        size = abs(point.start[row]) + law.floor[row]
        far = far | ~(law.leverage * abs(gap) <= settings.tolerance * size)
        point.state[row] = point.state[row] + weight * gap
    return weight, not anywhere(far)


@inlined
def plastic_step(
    law: Record,
    point: Point,
    trial: Voigt,
    stress: Voigt,
    assumed_slip: Lanes,
    solved: bool,
    settings: Step,
) -> tuple[Voigt, Matrix, Lanes, bool, bool]:
    """Solve for the stress and the state in turn, from guesses of both.

    Args:
        law: The law's parameters.
        point: Holds the state at the start and its guess, which is improved in place.
        trial: E*.
        stress: The guess of S.
        assumed_slip: The |L| that the guess of the state goes with. NaN makes the state evolve.
        solved: The guess of S is known to hold for the guess of the state.
        settings: How the step is taken.

    Returns:
        S, L, the |L| that the state goes with, whether the same step could now be taken as
        `solved`, and whether it converged.
    """
    dt, tolerance, work = point.dt, settings.tolerance, settings.work
    step_tolerance = np.float32(np.sqrt(tolerance / law.sharpness))
    weight = lanes(1.0)
    for iteration in range(_STATE_ITERATIONS):
        prepare(law, point)
        stress, step, slip, active, converged = _relax(
            law, point, trial, stress, step_tolerance, solved
        )
        size = sqrt(inner(slip, slip))
        holds = not anywhere(~(law.hardening * abs(size - assumed_slip) <= 0.5 * tolerance))
        if not converged or (holds and iteration == 0):
            return stress, slip, assumed_slip, converged, converged
        for system in range(0 if solved else law.systems):
            shift = _shift(law, point, system, step)
            point.tau[system] = point.tau[system] + shift
            point.rate[system] = point.rate[system] + point.slope[system] * shift
        evolve(law, point, stress, dt, work)
        weight, near = _approach(law, point, settings, weight, iteration == 0)
        if near:
            if not solved:
                free = _free_flow(law, point, stress, scratch(21))
                slip = _plastic_increment(law, point, free, dt, active)
            return stress, slip, size, False, True
        solved = False
    return stress, slip, size, False, False
