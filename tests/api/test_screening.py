"""Previews in `amimc.estimate` and in a campaign, and what readers make of screened samples."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

import amimc
from amimc.api.one_sample.replaying import replay
from amimc.api.reporting import write_report
from amimc.campaign.reading import load_campaign
from amimc.core.errors import InputError
from amimc.report.export import sample_tables
from amimc.store import Store
from amimc.store.layout import group_name

OPTIONS = {"cost": lambda index: 1.0, "preview_cost": 0.01, "quantiles": {0.05: 0.06}}
CAMPAIGN = {
    "microstructure": {"size": "320 um", "grain_size": "130 um"},
    "fidelity": {"mesh": [6], "model": ["titanium-phenomenological"]},
    "quantity": {"type": "yield_stress", "quantiles": [{"probability": 0.1, "tolerance": "2 %"}]},
}


def model(indices, seed):
    shown, hidden = np.random.default_rng(seed).standard_normal(2)
    return amimc.Controlled([0.96 * shown + 0.28 * hidden for _ in indices], [shown])


def preview(seed):
    return [np.random.default_rng(seed).standard_normal()]


def test_screened_samples_are_stored_apart_and_resume(tmp_path):
    path = tmp_path / "a.zarr"
    result = amimc.estimate(model, [1], preview=preview, store=path, **OPTIONS)
    (quantile,) = (q for q in result.summary.quantities["value"].quantiles if q.tolerance)
    assert abs(quantile.value + 1.644854) < 3 * quantile.rmse
    (row,), store = result.summary.indices, Store(path)
    assert row.screened > 2 * row.samples
    assert "screened" in str(result)
    assert list(result.samples.children) == ["difference_0"]
    assert sum(map(len, sample_tables(store))) == row.samples
    assert json.loads((path / "zarr.json").read_text())["attributes"]["amimc_format"] == 3
    group = xarray.open_zarr(path, group=group_name(store.screened[0]))
    assert "controls" not in group
    previews = 0.01 * float(group["tally_"][:, 2].sum())
    assert result.summary.cpu_seconds == pytest.approx(row.samples + row.screened + previews)
    again = amimc.estimate(model, [1], preview=preview, store=path, **OPTIONS).summary
    assert again.to_json()["quantities"] == result.summary.to_json()["quantities"]
    assert again.indices[0].screened == row.screened


def test_failed_screened_samples_are_left_out_and_can_be_retried(tmp_path):
    broken = [True]

    def fragile(indices, seed):
        if broken and seed % 150 == 0:
            raise ValueError("no licence")
        return model(indices, seed)

    options = OPTIONS | {"preview": preview, "store": tmp_path / "a.zarr", "max_failures": 0.1}
    assert amimc.estimate(fragile, [1], **options).summary.failed > 0
    store = Store(options["store"])
    assert store.screened[0] in [stream for stream, *_ in store.failures()]
    broken.clear()
    summary = amimc.estimate(fragile, [1], retry_failed=True, **options).summary
    assert summary.converged
    assert summary.failed == 0


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [(lambda seed: [1, 2], "2 numbers for 1 controls"), (lambda seed: 1 / 0, "ZeroDivisionError")],
)
def test_a_preview_that_fails_stops_the_run(wrong, cause):
    summary = amimc.estimate(model, [1], preview=wrong, **OPTIONS).summary
    assert not summary.converged
    assert cause in summary.stop_reason


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        (model, {"preview": 3}, "preview: expected a function"),
        (model, {"preview": preview, "preview_cost": None}, "preview_cost: is needed"),
        (model, {"preview": preview, "preview_cost": -1}, "preview_cost: must be"),
        (lambda indices, seed: [1.0], {"preview": preview}, "preview: needs a model"),
    ],
)
def test_bad_arguments_are_refused(function, options, cause):
    with pytest.raises(InputError, match=cause):
        amimc.estimate(function, [1], **OPTIONS | options)


@pytest.mark.parametrize("load", [{"type": "tension"}, {"type": "shear", "plane": "xy"}])
def test_a_preview_is_of_the_microstructure_that_its_seed_gives(load):
    fidelity = CAMPAIGN["fidelity"] | {"mesh": [16]}
    own = load_campaign(CAMPAIGN | {"load": load, "fidelity": fidelity}).model()
    seeds, origin = np.arange(30), (min(own.rungs),)
    controls = np.array([own.controls(own.generate(origin, 0, seed)) for seed in seeds.tolist()])
    previews = own.previews(seeds)
    assert np.corrcoef(controls[:, 0], previews[:, 0])[0, 1] > 0.8
    assert own.previews(seeds[7:8])[0] == pytest.approx(previews[7])


def test_a_campaign_screens_on_workers_and_its_samples_replay(tmp_path):
    path = tmp_path / "a.zarr"
    summary = amimc.run(CAMPAIGN, store=path, workers=1).summary
    assert summary.converged
    (stream,) = Store(path).screened
    replayed = replay(path, group_name(stream), 3)
    assert replayed.corners[0].values == pytest.approx(replayed.stored[0])
    (page,) = write_report(path, tmp_path / "a.html")
    assert group_name(stream) in page.read_text()


def test_a_store_of_format_3_resumes_on_its_own_screen(tmp_path):
    """It is the first test's, as it was written then. Never write it again."""
    stored = Path(__file__).parents[1] / "data" / "screened.zarr"
    copy, tighter = shutil.copytree(stored, tmp_path / "a.zarr"), {"quantiles": {0.05: 0.05}}
    assert amimc.open(stored).converged
    assert amimc.estimate(model, [1], preview=preview, store=copy, **OPTIONS | tighter).converged
    (stream,) = Store(copy).screened
    assert Store(copy).count(stream) > Store(stored).count(stream) > 0
