"""Ohno and Wang's law, against its equations integrated by other means."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from amimc.core.errors import InputError
from amimc.solver.builtin import simulate
from amimc.solver.case import trial_case
from amimc.solver.phase import read_phase
from tests.solver.reference import watch

ELASTIC = {"type": "Hooke", "C_11": 107.3e9, "C_12": 60.9e9, "C_44": 28.3e9}
AL_7075 = {"type": "ohno_wang", "N_sl": [12], "dot_gamma_0": 1e-3, "n": 75, "xi_0": 35e6}
AL_7075 |= {"h_1": 2e12, "r_1": 2e4, "m_1": 70, "h_2": 1.35e11, "r_2": 1421, "m_2": 70}


def alloy(**changes):
    mechanical = {"elastic": ELASTIC, "plastic": AL_7075 | changes}
    return read_phase("alloy", {"lattice": "cF", "mechanical": mechanical})


def cycled(case, amplitude, cycles, steps):
    """Up to the peak in `steps` increments at 10⁻³/s, and then to the valley and back."""
    first = case.load[0]
    up = replace(first, deformation=1e3 * first.deformation, duration=1e3 * amplitude)
    back = replace(up, duration=2 * up.duration, increments=2 * steps)
    down = replace(back, deformation=-up.deformation)
    return replace(case, load=(replace(up, increments=steps), *(down, back) * cycles))


@pytest.mark.parametrize(
    ("amplitude", "peak", "half_range", "fatemi_socie"),
    [(0.007, 398.5e6, 2.125e-4, 7.585e-4), (0.01, 515.3e6, 5.655e-4, 2.444e-3)],
)
def test_a_cube_crystal_has_the_loop_of_small_strain_theory(
    amplitude, peak, half_range, fatemi_socie
):
    curve, seen = watch(simulate, cycled(trial_case(alloy()), amplitude, 2, 10))
    # The theory's stress is the one that is resolved, S. Cauchy's is 1 + 2ε - tr ε times that.
    assert seen[-1].S[0, 0, 0, 0, 0] == pytest.approx(peak, rel=0.003)
    assert curve.P[-1, 0, 0] == pytest.approx(peak, rel=0.015)
    slips = abs(seen[-1].slip - seen[-21].slip)[0, 0, 0] / 2
    np.testing.assert_allclose(np.sort(slips), [0] * 4 + [half_range] * 8, rtol=0.05, atol=1e-9)
    indicator = slips * (1 + 10 * seen[-1].normal_stress[0, 0, 0] / 517e6)
    assert indicator.max() == pytest.approx(fatemi_socie, rel=0.05)


@pytest.mark.parametrize(("m", "n"), [(0, 20), (2.5, 7.5), (70, 75)])
def test_any_exponent_follows_the_differential_equation(m, n):
    """A soft cube crystal, whose strains are small: eight systems with a Schmid factor of 1/√6."""
    h, r, xi, amplitude = np.array([2e11, 1e10]), np.array([1e5, 1e4]), 2e6, 3e-4
    terms = {f"{a}_{k + 1}": v for k in (0, 1) for a, v in (("h", h[k]), ("r", r[k]), ("m", m))}
    case = cycled(trial_case(alloy(xi_0=xi, n=n, **terms)), amplitude, 1, 60)
    curve, young = simulate(case), 107.3e9 - 2 * 60.9e9**2 / (107.3e9 + 60.9e9)

    def rates(time, stresses):
        stress, chi = 1e6 * stresses[0], 1e6 * stresses[1:]
        excess = stress / np.sqrt(6) - chi.sum()
        slip = 1e-3 * np.sign(excess) * min(abs(excess / xi), 1.3) ** n
        strain = -1e-3 if 1 < 1e-3 * time / amplitude < 3 else 1e-3
        back = h * slip - r * (abs(chi) * r / h) ** m * chi * abs(slip)
        return 1e-6 * np.r_[young * (strain - 8 * slip / np.sqrt(6)), back]

    times = {"t_span": curve.time[[0, -1]], "t_eval": curve.time, "max_step": 0.01}
    exact = 1e6 * solve_ivp(rates, y0=np.zeros(3), method="LSODA", rtol=1e-7, **times).y[0]
    np.testing.assert_allclose(curve.P[:, 0, 0], exact, atol=0.01 * exact.max())


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"h_1": 2e6}, "h_1: saturates at .* give pascals"), ({"h_3": 1e9}, "r_3: is missing")],
)
def test_bad_terms_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        alloy(**changes)


def test_the_slip_of_the_hottest_voxels_hardly_depends_on_the_step():
    """They saturate just before the peak. Each voxel is a grain."""
    case, turns = trial_case(alloy(), (7, 7, 7)), np.random.default_rng(0).normal(size=(343, 4))
    turns /= np.copysign(np.linalg.norm(turns, axis=1), turns[:, 0])[:, None]
    grid = replace(case.grid, material=np.arange(343).reshape(7, 7, 7))
    materials = replace(case.materials, phase=np.zeros(343, int), orientation=turns)
    case, ranges = replace(case, grid=grid, materials=materials), []
    for steps in (7, 56):
        seen = watch(simulate, cycled(case, 0.007, 1, steps))[1]
        ranges.append(abs(seen[-1].slip - seen[-1 - 2 * steps].slip).max(axis=3))
    np.testing.assert_allclose(*ranges, atol=0.02 * ranges[1].max())
