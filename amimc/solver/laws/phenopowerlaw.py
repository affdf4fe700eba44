"""Power-law slip and twinning with phenomenological hardening. docs/laws.md has the equations.

The systems are the slip systems and then the twins. The state is the resistance ξ of each and,
with twins, the twinned volume fraction f and the summed slip Γ.
"""

import numpy as np

from amimc.core.jit import inlined
from amimc.solver.law import Law, Point, Record
from amimc.solver.material import non_schmid, power_law, shortcuts
from amimc.solver.material.elasticity import Crystal
from amimc.solver.material.parameters import Parameters
from amimc.solver.simd.functions import power
from amimc.solver.simd.lanes import Lanes, copysign, lanes, maximum, sqrt, where
from amimc.solver.simd.rows import Rows
from amimc.solver.simd.tensors import Voigt

_KEYS = (
    *("type", "atol_xi", "atol_gamma", non_schmid.KEY),
    *("N_sl", "dot_gamma_0_sl", "n_sl", "a_sl", "xi_0_sl", "xi_inf_sl", "h_0_sl-sl", "h_sl-sl"),
    *("N_tw", "dot_gamma_0_tw", "n_tw", "xi_0_tw", "h_0_tw-tw", "h_tw-tw", "c_3", "c_4"),
    *("f_sat_sl-tw", "c_1", "c_2", "h_0_tw-sl", "h_sl-tw", "h_tw-sl"),
)


def read(plastic: Parameters, crystal: Crystal) -> Law:
    """The law of a phase's ``plastic`` mapping."""
    plastic.allow(_KEYS)
    slip, twin = (plastic.systems(n, crystal.lattice, crystal.c_over_a) for n in ("N_sl", "N_tw"))

    def both(key: str) -> np.ndarray:
        return np.r_[plastic.per_system(f"{key}_sl", slip), plastic.per_system(f"{key}_tw", twin)]

    xi_0, n = both("xi_0"), both("n")
    for suffix, part in ("sl", slice(len(slip))), ("tw", slice(len(slip), None)):
        power_law.check(plastic, f"xi_0_{suffix}", xi_0[part], f"n_{suffix}", n[part])
    xi_inf, a = plastic.per_system("xi_inf_sl", slip), plastic.per_system("a_sl", slip)
    h_0 = plastic.per_system("h_0_sl-sl", slip, sign="any")
    c_1 = plastic.per_system("c_1", slip, 0.0, "any")
    h_0_tw_sl = plastic.per_system("h_0_tw-sl", twin, None if len(slip) else 0.0, "any")
    h_0_tw_tw = plastic.per_system("h_0_tw-tw", twin, sign="any")
    by_slip = np.vstack(
        [
            h_0[:, None] * plastic.interaction("h_sl-sl", slip, slip),
            h_0_tw_sl[:, None] * plastic.interaction("h_tw-sl", twin, slip),
        ]
    )
    by_twins = np.vstack(
        [
            plastic.interaction("h_sl-tw", slip, twin),
            h_0_tw_tw[:, None] * plastic.interaction("h_tw-tw", twin, twin),
        ]
    )
    hardening = np.inf
    if not len(twin):
        steepest = (
            abs(by_slip).max(axis=1, initial=0) * abs(1 - xi_0 / xi_inf) ** a * (1 + abs(c_1))
        )
        hardening = (steepest / np.minimum(xi_0, xi_inf)).max(initial=0)
    weakest = np.minimum(xi_0, np.r_[xi_inf, xi_0[len(slip) :]])
    sums = 2 if len(twin) else 0
    return Law.build(
        "phenopowerlaw",
        crystal,
        np.concatenate([slip.schmid, twin.schmid]),
        initial=np.r_[xi_0, [0.0] * sums],
        floor=np.r_[0 * xi_0, [1.0] * sums],
        derived_rows=1,
        sharpness=n.max(initial=1),
        hardening=hardening,
        slip_systems=len(slip),
        **power_law.fields(both("dot_gamma_0"), n),
        a=a,
        xi_inf=xi_inf,
        per_xi_inf=1 / xi_inf,
        **power_law.sparse(by_slip),
        **non_schmid.read(plastic, slip, twin)
        or shortcuts.fields(crystal, both("dot_gamma_0"), weakest, n),
        by_twins=by_twins,
        f_sat=plastic.per_system("f_sat_sl-tw", slip, 0.0, "any"),
        c_1=c_1,
        f_exponent=np.r_[
            plastic.per_system("c_2", slip, 1.0, "non-negative"),
            plastic.per_system("c_4", twin, 0.0, "non-negative"),
        ],
        c_3=np.r_[0 * a, plastic.per_system("c_3", twin, 1.0, "non-negative")],
        twin_shear=np.r_[0 * a, twin.shear],
    )


@inlined
def glide(law: Record, point: Point, system: int, tau: Lanes) -> tuple[Lanes, Lanes]:
    """γ̇ = γ̇₀ |τ/ξ|ⁿ sign τ. A twin shears one way only, and only in the untwinned volume."""
    viscous = power_law.fluidity(law, system, tau, 1 / point.state[system])
    if system >= law.slip_systems:
        viscous = where(tau > 0, maximum(1 - point.state[law.systems], 0.0) * viscous, 0.0)
    return viscous * tau, viscous * law.n[system]


@inlined
def _hardening_by_twins(law: Record, point: Point, system: int) -> Lanes:
    """Σ h₀ h γ̇ over the twins."""
    rate = lanes(0.0)
    for twin in range(law.systems - law.slip_systems):
        rate += law.by_twins[system, twin] * abs(point.rate[law.slip_systems + twin])
    return rate


@inlined
def evolve(law: Record, point: Point, stress: Voigt, dt: float, target: Rows) -> None:
    """The resistances and, with twins, f and Γ."""
    slips, systems = law.slip_systems, law.systems
    slip_rate = f = slipped = lanes(0.0)
    for system in range(slips):
        slip_rate += abs(point.rate[system])
    if systems > slips:
        f, slipped = point.start[systems], point.start[systems + 1] + dt * slip_rate
        for system in range(slips, systems):
            f += dt / law.twin_shear[system] * abs(point.rate[system])
        target[systems], target[systems + 1] = f, slipped
    root_f = sqrt(f)
    for system in range(systems):
        by_slip = power_law.hardening_by_slip(law, point, system, slip_rate)
        by_twins = _hardening_by_twins(law, point, system)
        if system < slips:
            room = 1 - point.state[system] * law.per_xi_inf[system]
            if systems > slips:
                room = 1 - point.state[system] / (law.xi_inf[system] + law.f_sat[system] * root_f)
            by_slip *= copysign(power(abs(room), law.a[system]), room)
            if law.c_1[system] != 0:
                by_slip *= 1 + law.c_1[system] * power(f, law.f_exponent[system])
        else:
            by_slip *= power(slipped, law.c_3[system])
            by_twins *= power(f, law.f_exponent[system])
        target[system] = point.start[system] + dt * (by_slip + by_twins)
