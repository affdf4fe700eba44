import numpy as np
import pytest

from tests.campaign.campaigns import ALUMINIUM, ELASTIC, load, single_crystal


def measure(folder, quantity, **sections):
    """The values of one sample on the coarse mesh."""
    model = load(folder, quantity=quantity, estimator={"tolerance": "1 %"}, **sections).model()
    sample = model.sample(((0, 0),), 0, seed=1)
    return sample.failure or sample.values[0]


@pytest.mark.parametrize("direction", "xyz")
def test_youngs_modulus_of_an_isotropic_solid(tmp_path, direction):
    sections = {"fidelity__model": {"phase": ELASTIC}, "load__direction": direction}
    assert measure(tmp_path, "youngs_modulus", **sections) == pytest.approx([80e9], rel=1e-3)


def test_youngs_modulus_follows_the_direction_of_the_load(tmp_path):
    c11, c12, c13, c33 = 160.9e9, 90e9, 66e9, 181.7e9
    compliance = np.linalg.inv([[c11, c12, c13], [c12, c11, c13], [c13, c13, c33]])
    crystal = single_crystal([0, 0, 0])
    for direction, expected in zip("xyz", 1 / np.diag(compliance), strict=True):
        found = measure(
            tmp_path, "youngs_modulus", microstructure=crystal, load__direction=direction
        )
        assert found == pytest.approx([expected], rel=1e-3)


def test_a_cube_crystal_yields_at_its_schmid_stress_and_has_an_r_of_one(tmp_path):
    quantity = ["yield_stress", {"type": "lankford_r", "strain": 0.01}]
    sections = {"microstructure": single_crystal([0, 0, 0]), "fidelity__model": ALUMINIUM}
    stress, r = measure(tmp_path, quantity, **sections)
    # Eight systems share the strain rate, which equals the law's reference rate.
    hardening = 75e6 * (1 - 31 / 63) ** 2.25 * 1.3 * (0.002 * 6**0.5)
    schmid = (31e6 + hardening) * 6**0.5 * (6**0.5 / 8) ** (1 / 20)
    assert stress == pytest.approx(schmid, rel=3e-3)
    assert r == pytest.approx(1, abs=1e-3)


def test_r_is_a_ratio_of_plastic_strains(tmp_path):
    """Prismatic slip leaves the c axis alone, so all strain along it is elastic."""
    quantity = {"type": "lankford_r", "strain": 0.01, "thickness": "y"}
    r = measure(tmp_path, quantity, microstructure=single_crystal([0, 0, 0]))
    assert r == pytest.approx([0], abs=5e-3)


def test_offsets_flow_stresses_and_the_curve_lie_on_one_curve(tmp_path):
    quantity = [
        {"type": "yield_stress", "offset": "0.5 %"},
        {"type": "flow_stress", "strain": ["0.1 %", "2 %"]},
        {"type": "curve", "points": 200},
    ]
    proof, elastic, last, *curve = measure(tmp_path, quantity)
    strains = np.linspace(1e-4, 0.02, 200)
    assert (elastic, last) == (curve[9], curve[-1])
    slope = curve[0] / strains[0]
    assert np.interp(proof / slope + 0.005, strains, curve) == pytest.approx(proof, rel=1e-4)


def test_r_in_the_elastic_range_is_a_failure(tmp_path):
    assert "still elastic" in measure(tmp_path, {"type": "lankford_r", "strain": 0.001})
