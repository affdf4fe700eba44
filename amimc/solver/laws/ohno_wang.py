"""Power-law slip against Ohno and Wang's back stresses, as PRISMS-Fatigue has them.

    γ̇ = γ̇₀ |(τ - χ)/ξ|ⁿ sign(τ - χ),   χ = Σ χᵢ,   χ̇ᵢ = hᵢ γ̇ - rᵢ (|χᵢ| rᵢ/hᵢ)^mᵢ χᵢ |γ̇|

The law is stiff: hᵢ may be a hundred times the shear modulus, until χᵢ saturates abruptly at hᵢ/rᵢ.
But a system's χ depends on its own slip alone. So `glide` solves for the slip of the whole step
with the χ at its end, and that χ has a closed form.

With y = χᵢ rᵢ/hᵢ in the sense of the slip, and x = rᵢ |Δγ|, the law is dy/dx = 1 - |y|ᵐ y. The
curve sinh κy / sinh κ with κ coth κ = m + 1 has the same values and slopes at ±1 as |y|ᵐ y, is the
same for m = 0, and is within 0.004 of it for m = 70. With that curve the `_phase` of y falls
linearly with x. Each step scales x so that it starts with the law's own rate, so shorter steps
converge to the law itself.

The state is χᵢ rᵢ/hᵢ of each term of each system. Then follow each system's τ, γ̇ and dγ̇/dτ of the
last call of `glide`, from which the next starts.
"""

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.jit import inlined
from amimc.solver.law import Law, Point, Record
from amimc.solver.material import non_schmid, power_law
from amimc.solver.material.elasticity import Crystal
from amimc.solver.material.parameters import Parameters
from amimc.solver.simd.functions import exp, log, power
from amimc.solver.simd.lanes import Lanes, anywhere, copysign, lanes, maximum, minimum, where
from amimc.solver.simd.rows import Rows, copy_rows
from amimc.solver.simd.tensors import Voigt

_TERMS = (1, 2, 3, 4)
_KEYS = (
    *("type", "N_sl", "dot_gamma_0", "n", "xi_0", non_schmid.KEY),
    *(f"{name}_{term}" for term in _TERMS for name in "hrm"),
)
_LEAST_KAPPA = 0.25
"""For m = 0, whose κ is 0. Rounding grows as 1/κ, and this curve is straight to 0.4 %."""
_TOLERANCE = 1.5e-3
"""On a system's balance of stresses, relative to ξ + |τ - χ|, before a last step of Halley's."""
_ITERATIONS = 12
_LEAST_TURN = 1e-6
"""A smaller x leaves a back stress as it is, since rounding would move it more."""


def read(plastic: Parameters, crystal: Crystal) -> Law:
    """The law of a phase's ``plastic`` mapping."""
    plastic.allow(_KEYS)
    slip = plastic.systems("N_sl", crystal.lattice, crystal.c_over_a)
    if not len(slip):
        plastic.refuse("N_sl", "must select some slip systems")
    xi, n = plastic.per_system("xi_0", slip), plastic.per_system("n", slip)
    power_law.check(plastic, "xi_0", xi, "n", n)
    terms = [k for k in _TERMS if k == 1 or any(f"{name}_{k}" in plastic for name in "hrm")]
    h, r = (np.transpose([plastic.per_system(f"{a}_{k}", slip) for k in terms]) for a in "hr")
    m = np.transpose([plastic.per_system(f"m_{k}", slip, sign="non-negative") for k in terms])
    for column, k in enumerate(terms):
        if (least := (h / r)[:, column].min()) < power_law.WEAKEST:
            plastic.refuse(f"h_{k}", f"saturates at h_{k} / r_{k} = {least:g} Pa; give pascals")
    kappa = _kappa(m)
    return Law.build(
        "ohno_wang",
        crystal,
        slip.schmid,
        initial=np.zeros(h.size + 3 * len(slip)),
        floor=np.ones(h.size + 3 * len(slip)),
        derived_rows=2 * len(terms),
        sharpness=(n * (1 + (h / r).sum(axis=1) / xi)).max(),
        hardening=0.0,
        leverage=0.0,
        abrupt=True,
        **power_law.fields(plastic.per_system("dot_gamma_0", slip), n),
        **non_schmid.read(plastic, slip),
        terms=len(terms),
        xi=xi,
        h=h,
        saturation=h / r,
        steepest=2 * h.sum(axis=1),
        m=m,
        kappa=kappa,
        pace=r * kappa / np.tanh(kappa),
        per_span=-1 / np.expm1(-2 * kappa),
    )


def _kappa(m: Floats) -> Floats:
    """The root of κ coth κ = m + 1."""
    kappa = m + 1
    for _ in range(200):
        kappa = np.maximum((m + 1) * np.tanh(kappa), _LEAST_KAPPA)
    return kappa


@inlined
def back_stress(law: Record, point: Point, system: int) -> Lanes:
    """χ at the step's start."""
    chi = lanes(0.0)
    for term in range(law.terms):
        chi += law.saturation[system, term] * point.start[system * law.terms + term]
    return chi


@inlined
def _phase(law: Record, system: int, term: int, y: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """φ = ln[(e^κ - e^κy) / (e^κy + e^-κ)], its fall per unit of slip, and dy/dx."""
    kappa = law.kappa[system, term]
    ahead, behind = exp(kappa * (y - 1)), exp(-kappa * (y + 1))
    phase = kappa * (1 - y) + log(maximum(1 - ahead, 1e-7) / (1 + behind))
    # Both rates vanish at saturation, where their ratio is 1.
    model = maximum(1 - (ahead - behind) * law.per_span[system, term], 0.0)
    exact = maximum(1 - power(abs(y), law.m[system, term]) * y, 0.0)
    pace = law.pace[system, term] * (exact + 1e-3) / (model + 1e-3)
    return phase, pace, exact


@inlined
def _of_phase(kappa: float, phase: Lanes) -> tuple[Lanes, Lanes]:
    """y, and minus its derivative by φ."""
    small, rest = exp(-abs(phase)), 1 - exp(phase - 2 * kappa)
    per_sum = 1 / (1 + small)
    y = 1 + (log(rest * per_sum) - maximum(phase, 0.0)) / kappa
    return y, (1 / rest - 1 + where(phase > 0, 1.0, small) * per_sum) / kappa


@inlined
def _step_in_logarithm(excess: Lanes, stiffness: Lanes) -> Lanes:
    """About the root of d + stiffness (e^d - 1) = excess: Halley's step, or far off a bound."""
    total = 1 + stiffness
    newton = excess / total
    near = newton * total / (total + 0.5 * newton * stiffness)
    if not anywhere(abs(newton) > 1):
        return near
    far = log(where(excess > 0, 1 + excess / (stiffness + 1e-20), total))
    down = maximum(excess + stiffness - 0.5 * far, -30.0)
    return where(newton > 1, minimum(excess, far), where(newton < -1, down, near))


@inlined
def glide(law: Record, point: Point, system: int, tau: Lanes) -> tuple[Lanes, Lanes]:
    """Solve |τ - χ₀| = ξ (Δγ / γ̇₀ Δt)^(1/n) + Δχ(Δγ) for u = ln(Δγ / γ̇₀ Δt)."""
    excess = tau - back_stress(law, point, system)
    xi, n, unit = law.xi[system], law.n[system], law.dot_gamma_0[system] * point.dt
    viscous, size = power_law.fluidity(law, system, excess, lanes(1 / xi)), abs(excess)
    if not anywhere(~(viscous * (point.dt * law.steepest[system]) < _TOLERANCE)):
        return viscous * excess, viscous * n
    sense, start, terms = copysign(1.0, excess), lanes(0.0), point.derived
    modulus, per_n = lanes(1.0), np.float32(1 / n)
    for term in range(law.terms):
        y = sense * point.start[system * law.terms + term]
        terms[2 * term], terms[2 * term + 1], rate = _phase(law, system, term, y)
        start += law.saturation[system, term] * y
        modulus += law.h[system, term] * rate
    highest = minimum(n * log(size / xi), log(lanes(10 / unit)))
    last = point.state + (law.systems * law.terms + 3 * system)
    afresh = (maximum(size - xi, 0.0) + 2 * xi * per_n) / modulus
    guess = sense * point.dt * (last[1] + last[2] * (tau - last[0]))
    u = minimum(highest, log(where(guess > 0.05 * afresh, guess, afresh) / unit))
    drag = lanes(0.0)
    for _ in range(_ITERATIONS):
        slip, drag = unit * exp(u), xi * exp(u * per_n)
        left, modulus = size - drag + start, lanes(0.0)
        for term in range(law.terms):
            pace = terms[2 * term + 1]
            y, fall = _of_phase(law.kappa[system, term], terms[2 * term] - pace * slip)
            left -= law.saturation[system, term] * y
            modulus += law.saturation[system, term] * pace * fall
        drag = drag * per_n + 1.0
        per_drag, capped = 1 / drag, (u >= highest) & (left > 0)
        u = minimum(u + _step_in_logarithm(left * per_drag, modulus * slip * per_drag), highest)
        if not anywhere((abs(left) > _TOLERANCE * (size + xi)) & ~capped):
            break
    rate = law.dot_gamma_0[system] * exp(u)
    last[0], last[1], last[2] = tau, sense * rate, rate / (drag + modulus * rate * point.dt)
    return last[1], last[2]


@inlined
def evolve(law: Record, point: Point, stress: Voigt, dt: float, target: Rows) -> None:
    """The back stresses after each system's slip."""
    first = law.systems * law.terms
    copy_rows(target + first, point.state + first, 3 * law.systems)
    for system in range(law.systems):
        sense, slip = copysign(1.0, point.rate[system]), dt * abs(point.rate[system])
        for term in range(law.terms):
            row = system * law.terms + term
            target[row] = point.start[row]
            moves = slip * law.pace[system, term] > _LEAST_TURN * law.kappa[system, term]
            if anywhere(moves):
                phase, pace, _ = _phase(law, system, term, sense * point.start[row])
                y = _of_phase(law.kappa[system, term], phase - pace * slip)[0]
                target[row] = where(moves, sense * minimum(y, 1.0), point.start[row])
