"""Work that a step is spared when its systems obey Schmid's law and |γ̇| ≤ γ̇₀ |τ/ξ|ⁿ.

Such a law starts its state with the ξ, has one derived row, and adds `fields` to its record.
"""

from typing import Any

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.jit import inlined
from amimc.solver.law import NEGLIGIBLE_SLIP, Point, Record, glide
from amimc.solver.material.elasticity import Crystal
from amimc.solver.simd.lanes import anywhere, lanes, lowest_bit, maximum, sqrt
from amimc.solver.simd.rows import Rows, prefetch
from amimc.solver.simd.tensors import Voigt, dot6, read_voigt, square_size

FIELD = "dormant_time"
_LONGEST_LAST_STEP = 4.0
"""In tolerances of Newton's method. A longer step could wake a system that is left out."""


def fields(crystal: Crystal, dot_gamma_0: Floats, xi: Floats, n: Floats) -> dict[str, Any]:
    """In a step Δt, slip is negligible below |τ/ξ| = (`dormant_time` / Δt)^(1 / (n - 1)) ≤ 1."""
    times = NEGLIGIBLE_SLIP * xi / (crystal.stiffness[5, 5] * dot_gamma_0)
    root = 1 / max(n.min(initial=np.inf) - 1, 1e-3)
    return {FIELD: times.min(initial=1.0), "dormant_root": root}


@inlined
def begin(law: Record, derived: Rows, dt: float) -> bool:
    """Keep that |τ/ξ| in the first derived row. The rates at a converged stress can be trusted.

    They are off by n times its error, which is a sixth of what the tolerance on equilibrium does.
    """
    share = law.dormant_time / dt
    derived[0] = share**law.dormant_root if share < 1 else 1.0
    return True


@inlined
def shear_rates(law: Record, point: Point, stress: Voigt, dt: float) -> int:
    """Fill each system's stress, rate and slope. Only those whose bits are returned have a rate."""
    onset, active = point.derived[0], 0
    for system in range(law.systems):
        for row in range(5):
            prefetch(point.upcoming + 5 * system + row)
        point.tau[system] = tau = dot6(read_voigt(law.projector[system]), stress)
        point.rate[system] = point.slope[system] = 0.0
        active |= anywhere(~(abs(tau) <= onset * point.state[system])) << system
    left = active
    while left:
        system = lowest_bit(left)
        left &= left - 1
        point.rate[system], point.slope[system] = glide(law, point, system, point.tau[system])
    return active


@inlined
def bends_little(
    law: Record, point: Point, stress: Voigt, step: Voigt, tolerance: float, active: int
) -> bool:
    """Whether a step of Newton's method has left no more error than one of relative size δ would.

    That error is n δ² |S| / 2, for δ = `tolerance`. But most of a step changes the pressure, or
    stresses that no slipping system resolves. A system's curvature is at most γ̇′² / γ̇, so its
    stress is off by Δτ² γ̇′ / 2γ̇ times its share k / (1 + k) of the compliance; k = Δt γ̇′ C₆₆.
    """
    square = square_size(stress) * (tolerance * tolerance)
    if anywhere(~(square_size(step) <= _LONGEST_LAST_STEP**2 * square)):
        return False
    allowed, excess = sqrt(square) * (law.sharpness * tolerance), lanes(0.0)
    modulus = point.dt / law.compliance[20]
    while active:
        system = lowest_bit(active)
        active &= active - 1
        shift, slope = dot6(read_voigt(law.projector[system]), step), point.slope[system]
        k = modulus * slope
        error = shift * shift * slope * k - allowed * abs(point.rate[system]) * (1 + k)
        excess = maximum(excess, error)
    return not anywhere(excess > 0)
