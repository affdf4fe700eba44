"""Whole runs under grips, and what they warn of."""

import numpy as np
import pytest

import amimc
from tests.campaign.campaigns import ALUMINIUM, TITANIUM, write
from tests.report.stores import run_campaign


def tilted_titanium(turn=0):
    texture = [{"euler": [90 + turn, 30, 0], "spread": 10, "fraction": 1}]
    return {
        "microstructure": {"size": "200 um", "grain_size": "50 um", "texture": texture},
        "fidelity": {"mesh": [8, 16], "model": [TITANIUM]},
        "estimator": {"tolerance": "1 %"},
    }


def run(folder, store="store", **sections):
    run_campaign(write(folder, **sections), folder / store)
    return amimc.open(folder / store)


def test_rigid_grips_on_a_tilted_texture_warn_also_on_resuming(tmp_path):
    for _ in range(2):
        result = run(tmp_path, load={"max_strain": 0.05}, **tilted_titanium())
        (warning,) = result.warnings
        assert "rigid grips" in warning
        assert "'grips: free'" in warning
    assert result.mean == pytest.approx(605e6, abs=3 * result.rmse)


def test_free_grips_give_the_uniaxial_strength_wherever_the_texture_and_the_load_point(tmp_path):
    results = [
        run(tmp_path, f"{turn}", load={"angle": turn, "grips": "free"}, **tilted_titanium(turn))
        for turn in (0, 35)
    ]
    for result in results:
        assert 455e6 < result.mean < 470e6
        assert not result.warnings
    assert abs(results[0].mean - results[1].mean) < 3 * np.hypot(*(r.rmse for r in results))


@pytest.mark.parametrize(
    ("grain_size", "mesh", "warned"), [("62 um", 4, True), ("18 um", 6, False)]
)
def test_few_grains_make_a_mean_of_ratios_and_rigid_grips_matter(
    tmp_path, grain_size, mesh, warned
):
    result = run(
        tmp_path,
        microstructure={"size": "100 um", "grain_size": grain_size},
        fidelity={"mesh": [mesh], "model": [ALUMINIUM]},
        quantity={"type": "lankford_r", "strain": 0.005},
        estimator={"tolerance": 0.09, "method": "mc"},
    )
    text = " ".join(result.warnings)
    assert ("differs from the material's r" in text, "rigid grips" in text) == (warned, warned)


def test_thresholds_give_the_share_of_the_samples_on_each_side(tmp_path):
    below = {"threshold": "82 MPa", "tolerance": 0.05}
    result = run(
        tmp_path,
        fidelity={"mesh": [4], "model": [ALUMINIUM]},
        quantity={"type": "yield_stress", "below": below, "above": ["84 MPa", "1 GPa"]},
        estimator={"method": "mc"},
    )
    (stream,) = result.samples.children.values()
    values, entry = stream["yield_stress"].values, result.to_json()["quantities"]["yield_stress"]
    assert entry["below"][0]["threshold"] == 82e6
    assert entry["below"][0]["rmse"] <= 0.05
    assert entry["below"][0]["value"] == pytest.approx((values < 82e6).mean(), abs=0.02)
    assert entry["above"][0]["value"] == pytest.approx((values > 84e6).mean(), abs=0.02)
    assert entry["above"][1]["value"] is None  # No sample came near it.


@pytest.mark.parametrize(("model", "warned"), [("magnesium", True), (ALUMINIUM, False)])
def test_a_yield_function_that_cannot_follow_twinning_is_warned_of(tmp_path, model, warned):
    texture = [{"euler": [0, 0, 0], "spread": 12}]
    result = run(
        tmp_path,
        microstructure={"size": "100 um", "grain_size": "40 um", "texture": texture},
        fidelity={"mesh": [4], "model": [model]},
        quantity={"type": "yield_locus", "points": 10, "fit": "yld2000-2d"},
        estimator={"tolerance": "5 %"},
    )
    assert any("yld2000-2d misses the points" in text for text in result.warnings) == warned
