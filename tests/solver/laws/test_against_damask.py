"""Small cases of each law, solved by the real DAMASK_grid too. The parameters are made up."""

from dataclasses import replace

import numpy as np
import pytest

from amimc.solver.builtin import simulate
from amimc.solver.case import LoadStep, Materials, Numerics
from amimc.solver.damask import Backend
from amimc.solver.phase import read_phase
from amimc.solver.result import curve_error
from tests.solver.laws.probes import corner, there_and_back
from tests.solver.reference import reference_case

pytestmark = pytest.mark.usefixtures("damask_grid")

CUBIC = {"type": "Hooke", "C_11": 200e9, "C_12": 130e9, "C_44": 110e9, "C_44,T": -4e7, "T_ref": 300}
ELASTIC = CUBIC | {"C_13": 90e9, "C_33": 230e9, "C_66": 60e9}
SOFT = {"type": "Hooke", "C_11": 1e8, "C_12": 1e6, "C_44": 4.95e7}

BACK_STRESS = {"type": "kinehardening", "N_sl": [12], "n": 15, "dot_gamma_0": 1e-3}
BACK_STRESS |= {"xi_0": 6e7, "xi_inf": 2e7, "h_0_xi": 4e8, "h_inf_xi": 5e7}
BACK_STRESS |= {"chi_inf": 3e7, "h_0_chi": 2e10, "h_inf_chi": 1e9, "h_sl-sl": [1, 1, *[1.4] * 5]}
MISES = {"type": "isotropic", "dot_gamma_0": 1e-3, "n": 12, "M": 3, "a": 1.5, "xi_0": 4e7}
MISES |= {"xi_inf": 8e7, "h_0": 1e9, "h_ln": 2e7, "c_1": 1e-5, "c_2": 3, "c_3": 2, "c_4": 1e-7}
PORE = {"type": "isotropic", "dot_gamma_0": 1e-3, "n": 10, "M": 1, "a": 2, "xi_0": 2e5}
PORE |= {"xi_inf": 5e5, "h_0": 2e6, "h": 1, "dilatation": True}
BANDS = {"type": "dislotwin", "gamma_0_sb": 0.1, "tau_sb": 2e8, "Q_sb": 1e-19, "p_sb": 1, "q_sb": 1}
KINKS = {"type": "dislotungsten", "N_sl": [12], "b_sl": 2.7e-10, "h_sl-sl": [0.1] * 69}
KINKS |= {"rho_mob_0": 1e12, "rho_dip_0": 1e10, "tau_Peierls": 7e8, "Q_s": 2.6e-19, "p_sl": 0.8}
KINKS |= {"q_sl": 1.5, "omega": 1e11, "h": 2.5e-10, "w": 3e-9, "B": 1e-4, "i_sl": 10, "D": 5e-5}
KINKS |= {"D_a": 4, "D_0": 1e-5, "Q_cl": 2.4e-19, "f_at": 1}
TIN = {"type": "phenopowerlaw", "N_sl": [2, 2, 2, 4, 2, 4, 2, 2, 4, 8, 4, 8, 8], "n_sl": 8}
TIN |= {"dot_gamma_0_sl": 1e-3, "a_sl": 2, "xi_inf_sl": 2e8, "h_0_sl-sl": 2e9}
TIN |= {"xi_0_sl": np.linspace(9e7, 6e7, 13).tolist(), "h_sl-sl": (np.arange(182) % 3.0).tolist()}


def phase(plastic, lattice="cF", c_over_a=None, elastic=ELASTIC):
    mechanical = {"elastic": elastic, "plastic": plastic}
    shape = {"c/a": c_over_a} if c_over_a else {}
    return read_phase(plastic["type"], {"lattice": lattice, **shape, "mechanical": mechanical})


def cycle(only):
    """To 0.6 % and back."""
    case = there_and_back(corner(reference_case("al_8"), (3, 2, 2)), 6, 15)
    return replace(case, materials=replace(case.materials, phases=(only,)))


def error(case):
    gap = curve_error(simulate(case).P, Backend(time_limit=300).simulate(case).P)
    print(f"curve error {gap:.3%}")
    return gap


@pytest.mark.parametrize(
    ("arguments", "kelvin", "limit"),
    [
        pytest.param((BACK_STRESS,), 600, 0.003, id="kinehardening"),
        pytest.param((MISES,), 293.15, 0.003, id="isotropic"),
        pytest.param(
            (KINKS | {"a_non-Schmid": [[0.2, 0.1, 0.15, 0.03, 0.02, -0.05]]}, "cI"),
            200,
            0.01,
            id="dislotungsten on cI, cold",
        ),
        pytest.param(
            (KINKS | {"N_sl": [3, 0, 0, 12], "a_non-Schmid": [[0], [0], [0], [0.1]]}, "hP", 1.6),
            450,
            0.01,
            id="dislotungsten on hP, hot",
        ),
        pytest.param((TIN, "tI", 0.55), 293.15, 0.003, id="tI"),
        pytest.param((BANDS,), 293.15, 0.01, id="shear bands"),
    ],
)
def test_a_cycle_agrees(arguments, kelvin, limit):
    assert error(replace(cycle(phase(*arguments)), temperature=kelvin)) < limit


@pytest.mark.parametrize("h_0", [0, 2e3])
def test_a_pore_that_swells_by_a_fifth_agrees(h_0):
    case = corner(cycle(phase(PORE | {"h_0": h_0}, elastic=SOFT)), (2, 2, 2))
    growth = replace(case.load[0], deformation=np.diag([0.01, 0.01, 0.008]), increments=20)
    assert error(replace(case, load=(replace(growth, stress=np.full((3, 3), np.nan)),))) < 0.003


def test_a_pore_hardens_to_its_saturation_in_long_steps():
    """DAMASK's iteration fails here, and it gives the elastic stress."""
    case = corner(cycle(phase(PORE | {"n": 20}, elastic=SOFT)), (2, 2, 2))
    growth = LoadStep(0.01 * np.eye(3), "dot_F", np.full((3, 3), np.nan), "P", 10.0, 25)
    curve, swelling = simulate(replace(case, load=(growth,))), 1.1 - 5e5 / 1.02e8
    pressure = 5e5 * (0.01 / swelling**4 / 1e-3) ** (1 / 20)
    np.testing.assert_allclose(curve.P[-1].diagonal(), 1.1 * pressure, rtol=0.003)


def test_a_system_that_both_senses_drive_alike_stops_no_cycle():
    """The rate of such a system jumps in DAMASK's law, so that a step may have no solution."""
    plastic = KINKS | {"rho_mob_0": 1e9, "a_non-Schmid": [[0, 0.56, 0.75]]}
    assert simulate(cycle(phase(plastic, "cI"))).cutbacks == 0


def test_a_crystal_with_a_soft_pore_agrees():
    case = corner(cycle(phase(BACK_STRESS)), (2, 2, 2))
    labels, phases = np.arange(8).reshape(2, 2, 2), (phase(BACK_STRESS), phase(PORE, elastic=SOFT))
    materials = Materials(phases, np.arange(8) // 7, case.materials.orientation[:8])
    grid = replace(case.grid, material=labels)
    assert error(replace(case, grid=grid, materials=materials, load=case.load[:1])) < 0.003


@pytest.mark.parametrize("derivative", ["central_difference", "FWBW_difference"])
def test_a_finite_difference_agrees(derivative):
    case = corner(there_and_back(reference_case("al_8"), 2, 4), (5, 5, 1))
    other = replace(case, numerics=Numerics(derivative=derivative))
    assert error(other) < 0.001 < curve_error(simulate(other).P, simulate(case).P)
