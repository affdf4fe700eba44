import itertools
import os
import re
import signal

import numpy as np
import pytest
from scipy.stats import norm

import amimc
from amimc.api.diagnosis import diagnose_store
from amimc.execution import in_process, recorder
from tests.api.models import CALL, DIGITAL, call, digital, doubling, ladder, steps


def logged(model):
    calls = []

    def logging(indices, seed):
        calls.append((tuple(indices), seed))
        return model(indices, seed)

    return logging, calls


def test_the_call_option_has_its_known_price_and_level_variances():
    result = amimc.estimate(call, (None,), 0.2, "mlmc", cost=steps, fidelity_weights=False)
    assert result.converged
    assert abs(result.mean - CALL) < 3 * result.rmse <= 3 * 0.2
    variances = [row.variance for row in result.indices[:3]]
    assert variances == pytest.approx([161.8, 4.44, 1.06], rel=0.25)


def test_the_digital_option_has_its_known_price_and_a_kurtosis_warning():
    result = amimc.estimate(digital, (6,), 0.8, "mlmc", cost=steps)
    assert abs(result.mean - DIGITAL) < 3 * result.rmse
    assert any("kurtosis" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["mc", "mlmc", "mimc", "amimc", "mfmc", "mlblue"])
def test_each_method_reaches_the_finest_index_and_counts_every_evaluation(method):
    model, calls = logged(ladder)
    result = amimc.estimate(model, (3, 2), 0.05, method, cost=doubling)
    assert result.converged
    assert abs(result.mean - 10.75) < 4 * 0.05
    assert len(set(calls)) == len(calls)
    assert result.cost == sum(doubling(index) for indices, _ in calls for index in indices)
    assert all(type(seed) is int and type(indices[0][0]) is int for indices, seed in calls)
    assert method != "mc" or {indices for indices, _ in calls} == {((2, 1),)}


def test_a_given_cost_makes_the_result_independent_of_the_clock(tmp_path, monkeypatch):
    def run(seed, **options):
        result = amimc.estimate(ladder, (4,), 0.1, seed=seed, cost=doubling, **options)
        return result.mean, result.rmse, result.cost

    first = run(1)
    monkeypatch.setattr(in_process, "BATCH_SECONDS", 1e-3)
    monkeypatch.setattr(recorder, "SHORTEST_WAIT", 0.0)
    assert first == run(1, store=tmp_path / "s.zarr", progress=True) != run(2)


def test_an_array_meets_a_relative_tolerance_in_every_entry():
    def model(indices, seed):
        return [np.array([[v, -100 * v]]) for v in ladder(indices, seed)]

    result = amimc.estimate(model, (3,), "1 %")
    assert result.converged
    assert result.mean.shape == result.rmse.shape == (1, 2)
    assert (result.rmse <= 0.01 * abs(result.mean)).all()
    np.testing.assert_allclose(result.mean, [[10.25, -1025]], rtol=0.05)


def test_the_scatter_has_tolerances_of_its_own():
    result = amimc.estimate(ladder, 3, std_tolerance=0.03, quantiles={0.1: 0.06}, cost=doubling)
    assert result.converged
    assert abs(result.std.value - 1) < 4 * result.std.rmse <= 4 * 0.03
    low = result.quantiles[0.1]
    assert abs(low.value - norm.ppf(0.1, 10.25)) < 4 * low.rmse <= 4 * 0.06


def test_a_models_own_controls_cut_the_cost():
    def model(indices, seed):
        return amimc.Controlled(ladder(indices, seed), np.random.default_rng(seed).normal(size=1))

    plain, controlled = (amimc.estimate(m, (3,), 0.02, cost=doubling) for m in (ladder, model))
    assert abs(controlled.mean - 10.25) < 4 * 0.02
    assert controlled.cost < plain.cost / 2


def test_a_store_is_reused_by_the_same_run_and_by_a_tighter_and_longer_one(tmp_path):
    model, calls = logged(ladder)
    options = {"cost": doubling, "store": tmp_path / "s.zarr"}
    first = amimc.estimate(model, (3,), 0.1, **options)
    taken = len(calls)
    again = amimc.estimate(model, (3,), 0.1, **options)
    assert (len(calls), again.converged, again.cost) == (taken, True, first.cost)
    assert again.mean == pytest.approx(first.mean, abs=1e-9)
    tighter = amimc.estimate(model, (4,), 0.04, **options)
    assert len(set(calls)) == len(calls) > taken
    opened = amimc.open(options["store"])
    assert opened.to_json() == tighter.to_json()
    assert sum(node.sizes["sample"] for node in opened.samples.children.values()) == len(calls)


def test_a_store_refuses_another_model_and_takes_a_rewritten_one(tmp_path):
    def shifted(shift):
        return lambda indices, seed: [value + shift for value in ladder(indices, seed)]

    amimc.estimate(shifted(0), (2,), 0.3, store=tmp_path)
    with pytest.raises(amimc.InputError, match="model: the store holds the samples of another"):
        amimc.estimate(shifted(1), (2,), 0.3, store=tmp_path)
    with pytest.raises(amimc.InputError, match="seed: the store has 0"):
        amimc.estimate(ladder, (2,), 0.3, seed=1, store=tmp_path)
    assert amimc.estimate(ladder, (2,), 0.3, store=tmp_path).converged


def test_a_store_refuses_a_model_that_changed_at_a_fine_level_alone(tmp_path):
    def changed(indices, seed):
        values = ladder(indices, seed)
        return [value + (index == (2,)) for index, value in zip(indices, values, strict=True)]

    options = {"tolerance": 0.3, "method": "mlmc", "cost": doubling, "store": tmp_path}
    amimc.estimate(ladder, (3,), **options)
    with pytest.raises(amimc.InputError, match=r"another model: sample 0 at \[\(1,\), \(2,\)\]"):
        amimc.estimate(changed, (3,), **options)
    assert amimc.estimate(changed, (2,), **options).converged


def test_ctrl_c_saves_and_then_reaches_the_caller(tmp_path):
    count = itertools.count()

    def model(indices, seed):
        if next(count) == 500:
            os.kill(os.getpid(), signal.SIGINT)
        return ladder(indices, seed)

    with pytest.raises(KeyboardInterrupt):
        amimc.estimate(model, (2,), 1e-6, cost=doubling, store=tmp_path)
    saved = amimc.open(tmp_path)
    assert (saved.converged, saved.stop_reason) == (False, "interrupted by Ctrl-C")
    assert sum(row.samples for row in saved.indices) > 200


@pytest.mark.parametrize("budget", [{"cpu_budget": 5000}, {"wall_budget": "300 ms"}])
def test_a_budget_gives_the_best_estimate_so_far(budget):
    result = amimc.estimate(ladder, (2,), 1e-6, cost=doubling, **budget)
    assert not result.converged
    assert "budget" in result.stop_reason
    assert abs(result.mean - 10.5) < 5 * result.rmse


def test_a_notebook_shows_a_table_in_which_text_stays_text():
    def model(indices, seed):
        return ladder(indices, seed)

    model.__name__ = "<script>"
    page = amimc.estimate(model, (2,), 0.3)._repr_html_()
    assert "<table>" in page
    assert "&lt;script&gt;" in page and "<script>" not in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tolerance": 0}, "tolerance: must be positive"),
        ({"tolerance": float("nan")}, "tolerance: expected a number"),
        ({"tolerance": None}, "tolerance: give a tolerance"),
        ({"shape": ()}, "shape: needs at least one direction"),
        ({"shape": (2, 0)}, "shape: expected a positive number"),
        ({"shape": (2.5,)}, "shape: expected a positive number"),
        ({"method": "amimcc"}, "did you mean 'amimc'"),
        ({"seed": 0.5}, "seed: expected a whole number"),
        ({"warmup": 3}, "did you mean 'warm_up'"),
        ({"warm_up": "many"}, "warm_up"),
        ({"quantiles": [10]}, "quantiles: a probability lies between"),
        ({"cost": 3}, "cost: expected a function"),
        ({"cost": lambda index: 0}, "cost: gave 0"),
        ({"client": "local"}, "client: expected a distributed.Client"),
        ({"wall_budget": -1}, "wall_budget: must be positive"),
    ],
)
def test_a_bad_argument_is_named_before_a_store_is_made(tmp_path, arguments, message):
    with pytest.raises(amimc.InputError, match=message):
        amimc.estimate(ladder, **{"shape": (2,), "tolerance": 1, **arguments}, store=tmp_path / "s")
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize("seed", range(3))
def test_a_looser_tolerance_takes_no_sample_from_a_store_that_meets_it(tmp_path, seed):
    def model(indices, seed):
        z = np.random.default_rng(seed).standard_normal(2)
        return [1 + z[0] + sum(4.0**-level for level in index) * (1 + z[1]) for index in indices]

    options = {"seed": seed, "cost": lambda index: 2.0 ** sum(index), "store": tmp_path}
    tight = amimc.estimate(model, (4, 2), 0.04, **options)
    loose = amimc.estimate(model, (4, 2), 0.3, **options)
    assert (loose.converged, loose.cost) == (True, tight.cost)


def pair(indices, seed):
    x, y = np.random.default_rng(seed).standard_normal(2)
    return [[3 + x + 0.5**level, 2 + y] for (level,) in indices]


def test_a_function_of_the_means_steers_and_is_stored(tmp_path):
    functions = {"ratio": (lambda m: m[0] / m[1], "2 %"), "both": np.cumsum}
    options = {"functions": functions, "cost": doubling, "store": tmp_path / "s"}
    result = amimc.estimate(pair, (3,), **options)
    ratio = result.functions["ratio"]
    assert result.converged and ratio.rmse <= 0.02 * ratio.value
    assert ratio.value == pytest.approx(3.25 / 2, abs=3 * ratio.rmse)
    assert result.functions["both"].value == pytest.approx(np.cumsum(result.mean))
    assert "ratio" in repr(result)
    assert amimc.open(tmp_path / "s").functions["ratio"] == ratio
    assert amimc.estimate(pair, (3,), **options).cost == result.cost
    assert diagnose_store(tmp_path / "s")[1].costs["mlmc"] > 0


def test_probabilities_below_and_above():
    def normal(indices, seed):
        return [np.random.default_rng(seed).standard_normal()] * len(indices)

    result = amimc.estimate(normal, (1,), below={-1: 0.01}, above=[0, 9], quantiles=None)
    assert result.below[-1].value == pytest.approx(0.1587, abs=0.03)
    assert result.above[0].value == pytest.approx(0.5, abs=0.05)
    assert result.to_json()["quantities"]["value"]["above"][1]["value"] is None
    assert re.search(r"probability above 9 +not resolved", repr(result))


@pytest.mark.parametrize(
    "functions",
    [[np.sum], {"a": 3}, {"a.b": np.sum}, {"a": lambda m: m[5]}, {"a": (np.sum, -1)}, {"a": print}],
)
def test_a_bad_function_is_named(functions):
    with pytest.raises(amimc.InputError, match="functions"):
        amimc.estimate(pair, (3,), 0.5, functions=functions)
