"""Whole runs with parameters, and what the commands make of their stores."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pytest

import amimc
from amimc.api.exporting import export
from amimc.api.one_sample import generate, replay
from amimc.api.reporting import write_report
from amimc.core.errors import InputError
from amimc.inputs.yaml_file import read_yaml
from amimc.store import Store
from tests.campaign.campaigns import load, write
from tests.campaign.parameters.alloys import TAU, alloy, cube
from tests.report.stores import run_campaign

COARSE = ((0, 0),)
FEW_GRAINS = {"size": "60 um", "grain_size": {"median": "35 um", "sigma": 0.2}}
QUICK = {"type": "tension", "max_strain": "1 %", "strain_step": "0.25 %"}


def test_without_hardening_the_index_of_the_strength_has_its_closed_form(tmp_path):
    """The flow stress is ξ₀ times a factor of the microstructure, so S = v/(v + c² + vc²)."""
    common = {"microstructure": FEW_GRAINS, "load": QUICK}
    stress = {"type": "flow_stress", "strain": "1 %", "tolerance": "5 %"}
    law, soft = {"h_0_sl-sl": [0], "n_sl": [5]}, {"median": "10 MPa", "sigma": 0.06}
    plain = load(
        tmp_path, estimator={}, quantity=stress, **common, **alloy([3], xi_0_sl=[1e7], **law)
    )
    model = plain.model()
    values = np.array([model.sample(COARSE, 0, seed).values[0, 0] for seed in range(200)])
    v, c2 = np.expm1(0.06**2), values.var(ddof=1) / values.mean() ** 2
    exact = v / (v + c2 + v * c2)
    sections = alloy([3], xi_0_sl=["$tau"], **law) | {"quantity": stress | {"sensitivity": 0.06}}
    file = write(tmp_path, parameters={"tau": TAU | soft}, estimator={}, **common, **sections)
    result = amimc.open(run_campaign(file, tmp_path / "a.zarr").path)
    found = result.to_json()["quantities"]["flow_stress"]["sensitivity"]
    assert result.converged
    assert 0.25 < exact < 0.75
    for index, share in [
        (found["tau"]["first"], exact),
        (found["microstructure"]["total"], 1 - exact),
    ]:
        assert abs(index["value"] - share) < 3 * np.hypot(index["rmse"], 0.025)
    assert "share in the variance of flow_stress" in repr(result)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Two swept parameters and an uncertain one, with a number, a curve and a function of means."""
    folder = tmp_path_factory.mktemp("sweep")
    parameters = {"f": {"values": [0, 0.5, 1]}, "grips": {"values": ["free", "rigid"]}, "tau": TAU}
    quantity = [
        {"type": "flow_stress", "strain": "1 %", "change": "20 %", "below": "80 MPa"},
        {"type": "curve", "points": 4},
    ]
    sections = alloy([2, 3], xi_0_sl=["$tau"], n_sl=[5]) | cube("$f")
    sections |= {"load": QUICK | {"grips": "$grips"}, "estimator": {"warm_up": 4}}
    return run_campaign(
        write(folder, parameters=parameters, quantity=quantity, **sections), folder / "a.zarr"
    )


def test_results_gain_a_leading_axis_for_each_swept_parameter(store):
    data = json.loads(json.dumps(amimc.open(store.path).to_json(), allow_nan=False))
    stress, curve = data["quantities"].values()
    assert data["converged"]
    assert data["sweep"]["f"]["values"] == [0, 0.5, 1]
    assert data["sweep"]["grips"]["values"] == ["free", "rigid"]
    median = next(q for q in stress["quantiles"] if q["probability"] == 0.5)
    for part in (stress["std"], stress["change"], stress["below"][0], median):
        assert np.shape(part["value"]) == np.shape(part["rmse"]) == (3, 2)
    mean, change = np.array(stress["mean"]), np.array(stress["change"]["value"])
    assert change == pytest.approx(mean - mean[0, 0])
    assert np.max(stress["change"]["rmse"]) <= 0.2 * np.abs(change).max()
    assert change[2, 0] < change[1, 0] < 0
    assert np.array(median["value"])[[0, 2]] == pytest.approx(mean[[0, 2]], rel=0.1)
    assert np.shape(curve["change"]["value"]) == (3, 2, 4)
    assert np.array(curve["mean"])[..., -1] == pytest.approx(mean, rel=0.02)


def test_the_store_and_the_export_name_the_points_and_keep_the_draws(store, tmp_path):
    samples = amimc.open(store.path).samples["difference_0_0"]
    point = samples["flow_stress"].sel(parameter_f=1, parameter_grips="free")[:, 0]
    assert np.corrcoef(point, samples["parameter_tau"])[0, 1] > 0.9
    assert samples["curve"].dims[2:] == ("parameter_f", "parameter_grips", "curve_strain")
    export(store.path, tmp_path, ["csv"])
    first = next(csv.DictReader((tmp_path / "samples.csv").read_text().splitlines()))
    own = {"sample": int(first["sample"])}
    assert float(first["flow_stress[f=1,grips=free]_Pa"]) == point.sel(own)
    assert float(first["parameter_tau_Pa"]) == samples["parameter_tau"].sel(own)
    rows = csv.DictReader((tmp_path / "summary.csv").read_text().splitlines())
    wanted = {"quantity": "curve", "statistic": "change", "strain": "0.005"}
    wanted |= {"parameter_f": "0.5", "parameter_grips": "rigid"}
    (row,) = (row for row in rows if wanted.items() <= row.items())
    change = amimc.open(store.path).quantities["curve"].functions["change"]
    assert float(row["value"]) == change.value[1, 1, 1]


def test_a_sample_is_replayed_and_written_at_each_point_with_its_own_draw(store, tmp_path):
    again = replay(store.path, "difference_0_0", 1)
    assert np.array_equal(again.corners[0].values, again.stored[0])
    assert not again.changed
    folders = generate(store.path, "difference_0_0", 1, tmp_path)
    assert [folder.name for folder in folders] == [f"point-{k}" for k in range(6)] * 2
    (phase,) = read_yaml(folders[-1] / "material.yaml")["phase"].values()
    drawn = amimc.open(store.path).samples["difference_0_0"]["parameter_tau"].sel(sample=1)
    assert float(phase["mechanical"]["plastic"]["xi_0_sl"][0]) == pytest.approx(float(drawn))


def test_the_report_draws_the_sweep(store, tmp_path):
    (page,) = write_report(store.path, tmp_path / "report.html")
    text = page.read_text("utf-8")
    for words in ('id="sweep-flow_stress"', 'id="sweep-curve"', "change from the first"):
        assert words in text
    assert "cannot be shown" not in text


def test_a_killed_sweep_resumes_with_nothing_lost(tmp_path):
    sections = alloy([3], n_sl=[5]) | cube("$f") | {"load": QUICK}
    file, path = write(tmp_path, parameters={"f": {"values": [0, 1]}}, **sections), tmp_path / "s"
    command = [sys.executable, "-m", "amimc", "run", file, "--store", path, "--workers", "1"]
    with subprocess.Popen([*command, "--tolerance", "0.001 MPa"], start_new_session=True) as run:
        try:
            while not _count(path):
                assert run.poll() is None
                time.sleep(0.2)
        finally:
            os.killpg(run.pid, signal.SIGKILL)
    before = {name: Store(path).read(COARSE, name) for name in ("number", "yield_stress", "cost")}
    assert subprocess.run([*command, "--tolerance", "1 MPa"], capture_output=True).returncode == 0
    for name, rows in before.items():
        assert np.array_equal(Store(path).read(COARSE, name)[: len(rows)], rows)
    numbers = Store(path).read(COARSE, "number")
    assert len(set(numbers)) == len(numbers)
    assert amimc.open(path).functions["change"].value[1] < 0


def _count(path):
    with suppress(InputError):
        return Store(path).streams and Store(path).count(COARSE)
    return 0


def test_the_r_values_and_the_indices_of_a_sweep_are_shown_point_by_point(tmp_path):
    sections = alloy([2], xi_0_sl=["$tau"], n_sl=[5]) | cube("$f") | {"load": QUICK}
    sections["quantity"] = [
        {"type": "flow_stress", "strain": "0.5 %", "tolerance": "50 %", "sensitivity": True},
        {"type": "anisotropy", "angles": [0], "strain": "0.5 %"},
    ]
    parameters = {"f": {"values": [0, 1]}, "tau": TAU}
    file = write(tmp_path, parameters=parameters, estimator={"warm_up": 4}, **sections)
    result = amimc.open(run_campaign(file, tmp_path / "a.zarr").path)
    rows = {line.split("  ")[0]: line for line in repr(result).splitlines()}
    assert rows["anisotropy at"].split()[2:] == ["f", "=", "0", "f", "=", "1"]
    shown = float(rows["r"].split("[")[-1].split("]")[0])
    assert shown == pytest.approx(result.quantities["anisotropy"].functions["r"].value[1, 0], 0.1)
    assert "share in the variance of flow_stress at f = 1" in rows
    assert "These indices are rough" in repr(result)
