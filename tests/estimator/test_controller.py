import heapq
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from amimc.core.errors import InputError
from amimc.core.samples import Request
from amimc.core.settings import Settings, Target
from amimc.estimator import Controller, History, Summary
from benchmarks.exact_models import CASES, aluminium, line, run, settings_for, titanium
from benchmarks.published_models import POLYNOMIAL

METHODS = ["mc", "mlmc", "mimc", "amimc", "mfmc", "mlblue"]
GEOMETRIC = CASES["geometric"][0]


def stored(model, controller):
    """The controller's samples, as a store would give them back."""
    return [
        model.batch(Request(stream, 0, log.told), controller.settings.seed)
        for stream, log in controller.study.ledger.logs.items()
        if log.told
    ]


def statistics(controller):
    """The summary, without the sums of costs, whose rounding depends on their order."""
    summary = controller.summary()
    return json.dumps(replace(summary, cpu_seconds=round(summary.cpu_seconds, 6)).to_json())


def run_on_workers(model, settings, workers, duration):
    """Drive a controller with single samples that finish after `duration(batch)`."""
    controller = Controller(model.problem, settings, cost=model.cost)
    clock, busy, flights = 0.0, 0.0, []
    while not controller.done:
        while len(flights) < workers and (request := controller.ask(0)):
            batch = model.batch(request, settings.seed)
            heapq.heappush(flights, (clock + duration(batch), batch.stream, request.start, batch))
        end, *_, batch = heapq.heappop(flights)
        busy += (end - clock) * (len(flights) + 1)
        clock = end
        controller.tell(batch)
    return controller, busy / (clock * workers)


@pytest.fixture(scope="module")
def finished():
    model = aluminium(controls=4)
    controller = run(model, settings_for(0.02))
    return model, controller, statistics(controller)


@hypothesis_settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.randoms(use_true_random=True), st.integers(1, 60))
def test_results_in_any_order_or_twice_leave_the_same_statistics(finished, random, size):
    model, controller, expected = finished
    requests = [
        Request(stream, start, min(count, log.told - start))
        for stream, log in controller.study.ledger.logs.items()
        for start in range(0, log.told, size)
        for count in (size, random.randint(1, 2 * size))
    ]
    random.shuffle(requests)
    again = Controller(model.problem, controller.settings, cost=model.cost)
    for request in requests:
        again.tell(model.batch(request, 0))
        if random.random() < 0.02:
            again.progress()
    assert statistics(again) == expected


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["geometric", "aluminium, controls"])
def test_a_converged_store_asks_for_nothing(name, method):
    model, tolerance = CASES[name]
    first = run(model, settings_for(3 * tolerance, method=method))
    again = Controller(model.problem, first.settings)
    for batch in reversed(stored(model, first)):
        again.tell(batch)
    assert again.ask(1e9) is None
    assert again.done and again.progress().converged
    assert again.progress().mean == first.progress().mean


def test_gaps_are_asked_again_and_nothing_else_is():
    model, settings = titanium(), settings_for(2.0)
    controller = Controller(model.problem, settings)
    told = {(((0,),), k) for k in [*range(3), *range(5, 40)]}
    for stream, number in told:
        controller.tell(model.batch(Request(stream, number, 1), 0))
    while request := controller.ask(0.5):
        numbers = {(request.stream, k) for k in request.numbers.tolist()}
        assert not numbers & told
        told |= numbers
        controller.tell(model.batch(request, 0))
    assert controller.progress().converged
    assert {(((0,),), 3), (((0,),), 4)} <= told


def test_a_tighter_tolerance_reuses_every_sample():
    model = titanium(spacing=True)
    loose = run(model, settings_for(2.0))
    resumed = run(model, settings_for(0.5), stored(model, loose)).progress()
    assert resumed.converged
    assert resumed.cpu_seconds < 1.15 * run(model, settings_for(0.5)).progress().cpu_seconds
    assert sum(row.samples * row.cost for row in resumed.indices) == pytest.approx(
        resumed.cpu_seconds
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "name", ["geometric", "zero first", "large last of three", "large last of two"]
)
def test_a_looser_tolerance_asks_for_nothing_and_keeps_the_precision(name, seed):
    model, tolerance = CASES[name]
    tight = run(model, settings_for(tolerance, seed=seed))
    loose = run(model, settings_for(8 * tolerance, seed=seed), stored(model, tight))
    assert loose.study.ledger.told == tight.study.ledger.told
    assert loose.progress().rmse < 1.5 * tolerance


def test_an_ensembles_store_of_differences_goes_on_with_them():
    differences = run(POLYNOMIAL, settings_for(0.01, fidelity_weights=False))
    resumed = run(POLYNOMIAL, settings_for(0.01), stored(POLYNOMIAL, differences))
    assert resumed.progress().converged
    assert max(len(row.stream) for row in resumed.progress().indices) == 2


def test_streams_of_other_methods_and_of_rungs_beyond_the_ladder_do_no_harm():
    short = line(3, lambda level: level)
    other = stored(GEOMETRIC, run(GEOMETRIC, settings_for(0.05, method="mfmc")))
    beyond = [batch for batch in other if batch.stream[-1][0] >= 3]
    result = run(
        short,
        settings_for(0.05),
        [*beyond, *stored(short, run(short, settings_for(0.2, method="mc")))],
    )
    assert result.summary().converged
    assert result.progress().mean == pytest.approx(2, abs=0.15)
    assert max(row.index for row in result.progress().indices) == (2,)


def test_looking_at_a_run_does_not_change_it():
    model, settings = titanium(spacing=True, controls=4), settings_for(1.0)
    watched = Controller(model.problem, settings, cost=model.cost)
    while request := watched.ask(math.inf):
        watched.progress()
        assert not watched.done
        watched.tell(model.batch(request, 0))
        watched.summary()
    unwatched = run(model, settings)
    assert statistics(watched) == statistics(unwatched)
    assert watched.history == unwatched.history


def test_run_time_that_correlates_with_the_value_leaves_no_bias():
    # Whatever has arrived when the run ends has a mean about 0.3 too low.
    model = line(1, lambda level: 0.0, lambda level: 0.0)
    means = [
        run_on_workers(
            model, settings_for(0.25, seed=seed), 16, lambda b: math.exp(2 * b.values.item())
        )[0]
        .progress()
        .mean
        for seed in range(100)
    ]
    assert abs(np.mean(means)) < 3 * np.std(means) / 10


def test_many_workers_stay_busy_and_waste_little():
    model, settings = titanium(costs=(1, 3, 5, 8, 12), spacing=True), settings_for(1.2)
    controller, busy = run_on_workers(model, settings, 12, lambda batch: batch.costs.sum())
    assert controller.progress().converged
    assert busy > 0.9
    assert controller.progress().cpu_seconds < 1.25 * run(model, settings).progress().cpu_seconds


def test_speculation_is_limited():
    model = titanium()
    controller = Controller(model.problem, settings_for(0.3))
    first = list(iter(lambda: controller.ask(math.inf), None))
    assert sum(request.count for request in first) < 50
    assert all(request.cost is None and request.count == 1 for request in first)
    for request in first:
        controller.tell(model.batch(request, 0))
    second = list(iter(lambda: controller.ask(math.inf), None))
    needed = run(model, controller.settings).study.ledger.told
    assert 0.03 * needed < sum(request.count for request in second) < 0.3 * needed
    assert not controller.done


@pytest.mark.parametrize("budget", [0.05, 3.0, 40.0])
@pytest.mark.parametrize("priced", [True, False])
def test_a_budget_stops_a_run_with_an_honest_error(budget, priced):
    model = titanium(spacing=True)
    settings = settings_for(0.1, cpu_budget=budget)
    controller = Controller(model.problem, settings, cost=model.cost if priced else None)
    while not controller.done:
        controller.tell(model.batch(controller.ask(math.inf), 0))
    result = controller.summary()
    assert not result.converged and "budget" in result.stop_reason
    assert 0.7 * budget < result.cpu_seconds <= budget * (1 if priced else 1.1)
    assert abs(result.mean - model.mean) < 3 * result.rmse
    assert math.isfinite(result.rmse) == (budget > 1)


def test_stop_ends_the_run_and_keeps_its_estimate():
    controller = Controller(GEOMETRIC.problem, settings_for(1e-3))
    for _ in range(60):
        controller.tell(GEOMETRIC.batch(controller.ask(50), 0))
    assert controller.progress().remaining_cost > 1e5
    controller.stop("interrupted")
    result = controller.summary()
    assert controller.done and controller.ask(1) is None
    assert (result.converged, result.stop_reason) == (False, "interrupted")
    assert abs(result.mean - 1) < 3 * result.rmse < 1


@pytest.mark.parametrize("told", [False, True])
def test_records_survive_strict_json(told):
    model = titanium(spacing=True)
    controller = (
        run(model, settings_for(2.0)) if told else Controller(model.problem, settings_for(2.0))
    )
    for kind, record in ((Summary, controller.summary()), (History, controller.history)):
        text = json.dumps(record.to_json(), allow_nan=False)
        assert kind.from_json(json.loads(text)).to_json() == json.loads(text)
    assert Summary.from_json(controller.summary().to_json()).rmse == controller.summary().rmse


def test_the_history_follows_the_continuation():
    model = titanium(spacing=True)
    controller = run(model, settings_for(0.5))
    history, result = controller.history, controller.summary()
    tolerances = [stage.tolerance for stage in history.stages]
    assert len(tolerances) >= 4 and tolerances == sorted(set(tolerances), reverse=True)
    assert (tolerances[-1], history.stages[-1].cost) == (0.5, result.cpu_seconds)
    assert history.stages[-1].samples == tuple(row.samples for row in result.indices)
    assert [index for step in history.growth for index in step.added] == [(k,) for k in range(5)]
    assert (history.checkpoints[-1].mean, history.checkpoints[-1].rmse) == (
        result.mean,
        result.rmse,
    )
    assert result.monte_carlo_cost == pytest.approx(model.std**2 / 0.25 * model.cost((4,)), rel=0.3)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"targets": (Target("value", 0.0),)}, "tolerance"),
        ({"targets": (Target("value", math.nan),)}, "tolerance"),
        ({"targets": (Target("value"),)}, "tolerance"),
        ({"targets": (Target("yield", 1.0),)}, "quantity"),
        ({"targets": (Target("value", 1.0, statistic="quantile", probability=10),)}, "probability"),
        ({"method": "qmc"}, "method"),
        ({"warm_up": 1}, "warm_up"),
        ({"index_weights": (1.0, 2.0)}, "index_weights"),
        ({"zeta": 2}, "zeta"),
        ({"cpu_budget": -1}, "cpu_budget"),
    ],
)
def test_bad_settings_are_refused_by_name(changes, key):
    with pytest.raises(InputError) as caught:
        Controller(GEOMETRIC.problem, replace(Settings((Target("value", 1.0),)), **changes))
    assert caught.value.key == key
