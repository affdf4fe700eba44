"""Von Mises flow by a power law, with or without dilatation (Maiti and Eisenlohr 2018).

docs/laws.md has the equations. The state is the resistance ξ and the swelling λ. The solver's
stress is C : E of the swollen lattice; DAMASK's S is λ² times that, and drives the dilatation, and
its Mandel stress is λ⁴ times that, and drives the shear. The rate of dilatation is taken per volume
of the lattice before it swelled, which gives it a factor λ³.
"""

import math
from typing import Any

import numpy as np

from amimc.core.jit import inlined
from amimc.solver.law import Law, Point, Record
from amimc.solver.material import power_law
from amimc.solver.material.elasticity import Crystal
from amimc.solver.material.parameters import Parameters
from amimc.solver.simd.functions import exp, log, power, whole_power
from amimc.solver.simd.lanes import Lanes, anywhere, copysign, lanes, maximum, minimum, sqrt, where
from amimc.solver.simd.rows import Rows
from amimc.solver.simd.tensors import Voigt, add_square, dot6, scaled6, stress_matrix

_KEYS = (
    *("type", "atol_xi", "dot_gamma_0", "n", "M", "xi_0", "xi_inf", "a", "h_0", "h", "h_ln"),
    *("c_1", "c_2", "c_3", "c_4", "dilatation"),
)
_XI, _SWELLING = 0, 1
_ROOT_3_2 = math.sqrt(1.5)
_SLOWEST = 1e-12
"""In 1/s. At a smaller shear rate nothing hardens, as in DAMASK."""
_FASTEST = 1e20
"""In 1/s. A larger rate would overflow, and saturates ξ in any step just the same."""
_WIDEST, _NARROWEST = 4.0, 1e-5
"""The bisection for ξ stays within this factor of its guess, and ends at this relative width."""


def read(plastic: Parameters, crystal: Crystal) -> Law:
    """The law of a phase's ``plastic`` mapping."""
    plastic.allow(_KEYS)
    xi_0, n, xi_inf = map(plastic.number, ("xi_0", "n", "xi_inf"))
    power_law.check(plastic, "xi_0", xi_0, "n", n)
    power_law.in_pascals(plastic, "xi_inf", xi_inf)
    h, c_1 = plastic.number("h", 3.0, "any"), plastic.number("c_1", 0.0, "non-negative")
    per_c = [1 / plastic.number(f"c_{k}") for k in (1, 2, 3, 4)] if c_1 else [0.0] * 4
    dilatation = int(plastic.flag("dilatation", False))
    marks: dict[str, Any] = {"dilatant": 1} if dilatation else {}
    return Law.build(
        "isotropic",
        crystal,
        np.empty((0, 3, 3)),
        initial=[xi_0, 1.0],
        floor=[0.0, 0.0],
        sharpness=n,
        **power_law.fields(np.array([plastic.number("dot_gamma_0")]), np.array([n])),
        per_m=1 / plastic.number("M"),
        xi_inf=xi_inf,
        a=plastic.number("a"),
        h_0=h * plastic.number("h_0", sign="any"),
        h_ln=h * plastic.number("h_ln", 0.0, "any"),
        per_c=per_c,
        dilatation=dilatation,
        **marks,
    )


@inlined
def swelling(law: Record, point: Point) -> Lanes:
    """λ."""
    return point.state[_SWELLING]


@inlined
def _split(stress: Voigt) -> tuple[Lanes, Voigt]:
    """The mean stress, and the deviator with a strain's doubled shear components."""
    s, mean = stress, (stress[0] + stress[1] + stress[2]) * (1 / 3)
    return mean, (s[0] - mean, s[1] - mean, s[2] - mean, 2 * s[3], 2 * s[4], 2 * s[5])


@inlined
def _square(deviator: Voigt) -> Lanes:
    """s : s of a deviator from `_split`, and at least 1 Pa²."""
    shears = deviator[3] * deviator[3] + deviator[4] * deviator[4] + deviator[5] * deviator[5]
    return dot6(deviator, deviator) - 0.5 * shears + 1.0


@inlined
def _fluidity(law: Record, point: Point, size: Lanes, xi: Lanes) -> Lanes:
    """γ̇ / |S|, for a stress or its deviator of this size."""
    scale = whole_power(swelling(law, point), 4) * (_ROOT_3_2 * law.per_m)
    return power_law.fluidity(law, 0, size, scale / xi)


@inlined
def _bulk_fluidity(law: Record, point: Point, mean: Lanes) -> Lanes:
    """The rate of dilatation along each axis, over the mean stress."""
    stretch = swelling(law, point)
    scale = stretch * stretch * law.per_m
    return whole_power(stretch, 3) * power_law.fluidity(law, 0, mean, scale / point.state[_XI])


@inlined
def flow(law: Record, point: Point, stress: Voigt, slip: Rows, jacobian: Rows) -> None:
    """Lp = γ̇ s / |s| along the deviator s, and the dilatation."""
    (mean, s), n, one, zero = _split(stress), law.n[0], lanes(1.0), lanes(0.0)
    square = _square(s)
    shear = point.dt * _fluidity(law, point, sqrt(square), point.state[_XI])
    bulk = point.dt * _bulk_fluidity(law, point, mean) if law.dilatation else zero
    matrix = stress_matrix(s[:3] + stress[3:])
    for i in range(3):
        for j in range(3):
            slip[3 * i + j] = slip[3 * i + j] + shear * matrix[i][j]
        slip[4 * i] = slip[4 * i] + bulk * mean
    for i in range(6):
        jacobian[i * (i + 3) // 2] = jacobian[i * (i + 3) // 2] + (shear if i < 3 else 2 * shear)
    add_square(jacobian, (n - 1) * shear, scaled6(1 / sqrt(square), s))
    add_square(jacobian, (n * bulk - shear) * (1 / 3), (one, one, one, zero, zero, zero))


@inlined
def _saturation(law: Record, rate: Lanes) -> Lanes:
    """ξ∞ + arsinh((γ̇ / c₁)^(1/c₂))^(1/c₃) (γ̇ / γ̇₀)^(1/n) / c₄."""
    if law.per_c[0] == 0:
        return lanes(law.xi_inf)
    logarithm = law.per_c[1] * log(rate * law.per_c[0])
    x = exp(minimum(logarithm, 20.0))
    arsinh = where(x < 0.01, x, log(x + sqrt(x * x + 1)) + maximum(logarithm - 20.0, 0.0))
    overstress = exp(log(rate / law.dot_gamma_0[0]) / law.n[0])
    return law.xi_inf + power(arsinh, law.per_c[2]) * law.per_c[3] * overstress


@inlined
def _hardened(law: Record, point: Point, size: Lanes, xi: Lanes) -> Lanes:
    """ξ at the step's end, if its rate is that at this stress and this ξ."""
    rate = minimum(_fluidity(law, point, size, xi) * size, _FASTEST)
    room = 1 - xi / _saturation(law, rate)
    modulus = (law.h_0 + law.h_ln * log(rate)) * copysign(power(abs(room), law.a), room)
    return point.start[_XI] + where(rate > _SLOWEST, point.dt * rate * modulus, 0.0)


@inlined
def _bisected(law: Record, point: Point, size: Lanes) -> Lanes:
    """The ξ that `_hardened` returns unchanged, sought between the guess and what it gives.

    Under pressure ξ hardens 4.5^(n/2) times as fast as the lattice swells, which is too stiff for
    the solver's iteration.
    """
    near = point.state[_XI]
    far = minimum(maximum(_hardened(law, point, size, near), near / _WIDEST), near * _WIDEST)
    while anywhere(abs(far - near) > _NARROWEST * near):
        middle = 0.5 * (near + far)
        beyond = (_hardened(law, point, size, middle) - middle) * (far - near) > 0
        near, far = where(beyond, middle, near), where(beyond, far, middle)
    return far


@inlined
def evolve(law: Record, point: Point, stress: Voigt, dt: float, target: Rows) -> None:
    """ξ and λ. With dilatation the whole stress sets the rate that hardens, not its deviator."""
    mean, s = _split(stress)
    if law.dilatation:
        target[_XI] = _bisected(law, point, sqrt(_square(s) + 3 * mean * mean))
        growth = dt * _bulk_fluidity(law, point, mean) * mean
        target[_SWELLING] = point.start[_SWELLING] / (1 - growth)
    else:
        target[_XI] = _hardened(law, point, sqrt(_square(s)), point.state[_XI])
        target[_SWELLING] = 1.0
