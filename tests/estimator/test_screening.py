"""Screened samples: their weights, their errors, and what they leave alone."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from amimc.core.samples import Request, sample_seeds
from amimc.core.screening import DRAWS, Screen, Screened
from amimc.core.settings import Settings, Target
from amimc.estimator import Controller
from amimc.estimator.samples.screened import Source, WeightedSample
from benchmarks.error_coverage import steered
from benchmarks.exact_models import FactorModel, normals, run
from benchmarks.screened_models import previewed

GOOD = previewed()
SCREEN = Screen(0, (1.0,), 0.95, (-2.0,), False, 0.1)
STD = Target("value", 1.0, statistic="std")
QUANTILE = Target("value", 5.0, statistic="quantile", probability=0.01)
BELOW = Target("value", 0.003, statistic="below", threshold=GOOD.quantile(0.01))


def without_previews(model):
    return FactorModel(model.directions, model.cost, model.loadings, controls=model.controls)


def recorded(model, settings):
    controller, batches = Controller(model.problem, settings, cost=model.cost), []
    while request := controller.ask(math.inf):
        batches.append(model.batch(request, settings.seed))
        controller.tell(batches[-1])
    return controller, batches


def test_a_screened_stream_is_not_the_plain_one():
    plain, numbers = ((0,), (1,)), np.arange(5)
    stream, other = Screened(plain, SCREEN), Screened(plain, replace(SCREEN, least=0.2))
    assert len({plain, stream, other, pickle.loads(pickle.dumps(stream))}) == 3
    assert plain != stream != other
    assert len({*np.ravel([sample_seeds(0, s, numbers) for s in (plain, stream, other)])}) == 15


def test_a_choice_depends_on_its_own_seed_alone():
    seeds = np.arange(20)
    chosen, tallies = SCREEN.choose(lambda drawn: normals(drawn, 1), seeds)
    alone = [SCREEN.choose(lambda drawn: normals(drawn, 1), seed) for seed in seeds[:, None]]
    assert chosen.tolist() == [seed.item() for seed, _ in alone]
    assert (tallies == np.vstack([tally for _, tally in alone])).all()
    assert tallies[:, DRAWS].max() > 5


@pytest.mark.parametrize("correlation", [0.95, 0.0, -0.95])
def test_weights_undo_the_choice_however_good_the_score(correlation):
    chosen, tallies = SCREEN.choose(lambda drawn: normals(drawn, 1), np.arange(40_000))
    values = normals(chosen, 2) @ [correlation, math.sqrt(1 - correlation**2)]
    estimates, variances = [], []
    for own, tally in zip(np.split(values, 200), np.split(tallies, 200), strict=True):
        sample = WeightedSample([Source(SCREEN, own[None], tally)], -1.5)
        statistics = np.array([own < -1.5, own**2])
        estimates.append(statistics @ sample.weights)
        variances.append([(sample.parts(row) ** 2).sum() for row in statistics])
    spread = np.std(estimates, axis=0)
    assert (np.abs(np.mean(estimates, axis=0) - [0.066807, 1]) < 0.3 * spread).all()
    assert np.sqrt(np.mean(variances, axis=0)) == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize(
    ("target", "exact", "share"),
    [(STD, GOOD.std, 0.7), (QUANTILE, GOOD.quantile(0.01), 0.3), (BELOW, 0.01, 0.5)],
)
def test_screening_is_right_and_cheaper(target, exact, share):
    summary = run(GOOD, Settings((target,))).summary()
    estimate = steered(summary.quantities["value"], target)
    assert summary.converged
    assert abs(estimate.value - exact) / 3 < estimate.rmse <= target.tolerance
    assert abs(summary.mean - GOOD.mean) < 3 * summary.rmse
    plain = run(without_previews(GOOD), Settings((target,))).summary()
    assert summary.cpu_seconds < share * plain.cpu_seconds


def test_a_coarse_mesh_that_does_not_pay_for_the_mean_still_serves_the_scatter():
    model = replace(without_previews(GOOD), control_noise=0.1)

    def coarse_samples(target):
        controller, batches = recorded(model, Settings((target,)))
        assert controller.summary().converged
        return sum(len(batch.numbers) for batch in batches if batch.stream == ((0,),))

    assert coarse_samples(Target("value", 0.1)) < 1000 < coarse_samples(STD)


@pytest.mark.parametrize(
    "settings",
    [
        Settings((Target("value", 1.0), replace(STD, tolerance=None))),
        Settings((replace(STD, tolerance=20.0),)),
        Settings((STD,), method="mlmc"),
        Settings((STD,), control_variates=False),
    ],
)
def test_other_runs_are_as_without_previews(settings):
    expected = run(without_previews(GOOD), settings).summary()
    assert run(GOOD, settings).summary().to_json() == expected.to_json()


@pytest.mark.parametrize(
    "model", [previewed(sign=-1.0), previewed(preview_cost=1.0), previewed(control_noise=5.0)]
)
def test_wrong_dear_or_useless_previews_are_given_up(model):
    summary = run(model, Settings((QUANTILE,))).summary()
    assert summary.converged
    assert max(row.screened for row in summary.indices) <= 20


def test_the_result_does_not_depend_on_the_order_of_arrival():
    settings = Settings((Target("value", 1.5), STD, QUANTILE))
    controller, batches = recorded(GOOD, settings)
    again = run(GOOD, settings, batches[::-1]).summary()
    assert again.converged
    assert again.rmse <= 1.5
    expected = replace(controller.summary(), cpu_seconds=again.cpu_seconds)
    assert again.cpu_seconds == pytest.approx(sum(batch.costs.sum() for batch in batches))
    assert again.to_json() == expected.to_json()


def test_a_tighter_tolerance_goes_on_with_the_same_streams():
    loose, batches = recorded(GOOD, Settings((STD,)))
    settings = Settings((replace(STD, tolerance=0.5),))
    tight = run(GOOD, settings, batches)
    assert tight.study.ledger.screened.keys() == loose.study.ledger.screened.keys()
    assert tight.study.ledger.cost < 1.2 * run(GOOD, settings).study.ledger.cost


def test_screened_samples_serve_the_scatter_of_a_later_run_and_never_its_mean():
    _, batches = recorded(GOOD, Settings((QUANTILE,)))
    plain = [batch for batch in batches if not isinstance(batch.stream, Screened)]
    settings = Settings((Target("value", 10.0),))
    both, alone = (run(GOOD, settings, told).summary() for told in (batches, plain))
    assert (both.mean, both.rmse) == (alone.mean, alone.rmse)
    assert both.quantities["value"].std.rmse < alone.quantities["value"].std.rmse / 2


def test_plain_samples_of_an_earlier_run_count():
    plain = [GOOD.batch(Request(s, 0, n), 0) for s, n in [(((0,),), 1000), (((0,), (1,)), 300)]]
    added = run(GOOD, Settings((STD,)), plain).study.ledger.cost - sum(b.costs.sum() for b in plain)
    assert added < 0.4 * run(GOOD, Settings((STD,))).study.ledger.cost
