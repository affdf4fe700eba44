"""Stresses other than Schmid's that drive a slip system (Gröger et al. 2008).

With DAMASK's ``a_non-Schmid``, a system has a driving stress for each sense of slip:
τ± = ±S : A + S : B. It slips in the sense whose stress is larger, and still shears along P. So the
flow is not normal to a potential, and Newton's method needs a Jacobian that is not symmetric.

Where S : B alone makes a system slip, its rate would jump between the senses at S : A = 0, and a
step that ends there would have no solution. So the rate passes through zero in a narrow range.
"""

from typing import Any

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.jit import inlined
from amimc.crystal.systems import Systems
from amimc.solver.law import Point, Record, back_stress, glide, voigt_projector
from amimc.solver.material.parameters import Parameters
from amimc.solver.simd.lanes import Lanes, copysign, lowest_bit, maximum, minimum, where
from amimc.solver.simd.rows import Rows, scratch
from amimc.solver.simd.tensors import Voigt, along6, dot6, read_voigt, solve_general6

KEY = "a_non-Schmid"
_USED = {"cI": ([0], 6), "hP": ([3, 4], 1)}
"""The families that have such stresses, and their number of coefficients."""
_EITHER_WAY = 0.003
"""The half-width of that range, over the driving stress: the size of Newton's last step."""


def read(plastic: Parameters, slip: Systems, *others: Systems) -> dict[str, Any]:
    """The fields of a law's record, or none. Its `others` follow the slip, and obey Schmid."""
    a = _coefficients(plastic, slip)
    if not a.any():
        return {}
    forward, backward = (_driving(slip, sense, a) for sense in (1, -1))
    odd = np.concatenate([(forward - backward) / 2, *(other.schmid for other in others)])
    even = (forward + backward) / 2
    return {"non_schmid": voigt_projector(odd), "either_sense": voigt_projector(even)}


def _coefficients(plastic: Parameters, slip: Systems) -> Floats:
    """Shape (6, systems): the weight of each term of `_driving`."""
    rows, a = plastic.value(KEY, []), np.zeros((6, len(slip)))
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        plastic.refuse(KEY, "must have a list for each family, such as [[0, 0.56, 0.75]]")
    families, most = _USED.get(slip.lattice, ([], 0))
    for family, row in enumerate(rows):
        if len(row) > most:
            plastic.refuse(KEY, f"{slip.lattice} has {most} coefficients a family, not {len(row)}")
        if family in families:
            for term, value in enumerate(row, start=0 if slip.lattice == "cI" else 3):
                a[term, slip.family == family] = plastic.parse(KEY, value)
    return a


def _driving(slip: Systems, sense: int, a: Floats) -> Floats:
    """d ⊗ n + a₁ d ⊗ n′ + a₂ t ⊗ n + a₃ t′ ⊗ n′ + a₄ n ⊗ n + a₅ t ⊗ t + a₆ d ⊗ d.

    d is the slip direction in this sense, n′ the normal turned by 60° about d, and t = n × d.
    """
    d, n = sense * slip.direction, slip.normal
    t = np.cross(n, d)
    turned = n / 2 - np.sqrt(0.75) * t
    pairs = (d, turned), (t, n), (np.cross(turned, d), turned), (n, n), (t, t), (d, d)
    left, right = np.swapaxes(pairs, 0, 1)
    return np.asarray(sense * slip.schmid + np.einsum("ks,ksi,ksj->sij", a, left, right))


@inlined
def shear(law: Record, point: Point, system: int, stress: Voigt) -> tuple[Lanes, Lanes, Lanes]:
    """The stress that would give the same rate by Schmid's law, that rate, and its slope.

    The rate's gradient is the slope times A + w B. The row after the slopes of all systems keeps w.
    """
    back = back_stress(law, point, system)
    excess = dot6(read_voigt(law.non_schmid[system]), stress) - back
    driving = maximum(abs(excess) + dot6(read_voigt(law.either_sense[system]), stress), 0.0)
    tau = back + copysign(driving, excess)
    rate, slope = glide(law, point, system, tau)
    per_width = 1 / (_EITHER_WAY * driving + 1.0)
    share = minimum(abs(excess) * per_width, 1.0)
    steeper = share * slope + where(share < 1, abs(rate) * per_width, 0.0)
    weight = where(steeper > 0, share * slope / steeper, 1.0)
    point.slope[law.systems + system] = copysign(weight, excess)
    return tau, share * rate, steeper


@inlined
def _gradient(law: Record, point: Point, system: int) -> Voigt:
    """The derivative of a system's rate by S, over its slope."""
    weight = point.slope[law.systems + system]
    return along6(read_voigt(law.non_schmid[system]), weight, read_voigt(law.either_sense[system]))


@inlined
def shift(law: Record, point: Point, system: int, change: Voigt) -> Lanes:
    """What a small change of S adds to the stress of `shear`."""
    return dot6(_gradient(law, point, system), change)


@inlined
def solve(law: Record, point: Point, symmetric: Rows, residual: Voigt, active: int) -> Voigt:
    """Newton's step. The Jacobian that Schmid's law would give lacks Δt γ̇′ P ⊗ (∂τ/∂S - P)."""
    jacobian = scratch(36)
    for i in range(6):
        for j in range(i + 1):
            jacobian[6 * i + j] = jacobian[6 * j + i] = symmetric[i * (i + 1) // 2 + j]
    while active:
        system = lowest_bit(active)
        active &= active - 1
        p = law.projector[system]
        lacking = along6(_gradient(law, point, system), -1.0, read_voigt(p))
        for i in range(6):
            weight = point.dt * point.slope[system] * p[i]
            for j in range(6):
                jacobian[6 * i + j] = jacobian[6 * i + j] + weight * lacking[j]
    return solve_general6(jacobian, residual)


@inlined
def slopes(law: Record, residual: Voigt, step: Voigt, newton: Voigt) -> tuple[Lanes, Lanes]:
    """With no potential, a step has overshot if it makes the residual grow."""
    size = dot6(residual, residual)
    return size, size
