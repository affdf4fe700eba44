"""Each ends in a right answer or a clear stop."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest

import amimc
from amimc.core.settings import Settings, Target
from benchmarks.exact_models import ExactModel, doubling, normals, plain, run, settings_for

METHODS = ["mc", "mlmc", "mimc", "amimc", "mfmc", "mlblue"]


@dataclass(frozen=True)
class Formula(ExactModel):
    """`formula(level, x, y)` of two standard normal variables."""

    formula: Callable

    def evaluate(self, indices, seeds):
        x, y = normals(seeds, 2).T
        values = [self.formula(sum(index), x, y) + np.zeros(len(x)) for index in indices]
        return np.column_stack(values), np.empty((len(x), 0))


def outcome(formula, shape=(4,), tolerance=0.05, cost=doubling, **options):
    return run(Formula(plain(*shape), cost, formula), settings_for(tolerance, **options)).summary()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1,), (3, 2), (None,)])
def test_zero_variance(method, shape):
    result = outcome(lambda level, x, y: 7.1, shape, method=method)
    assert result.converged
    assert (result.mean, result.rmse) == (pytest.approx(7.1), 0)
    assert result.quantities["value"].quantiles[0].value == pytest.approx(7.1)
    assert "All samples are equal" in result.warnings[0]


def test_differences_without_variance():
    result = outcome(lambda level, x, y: 1 - 0.5**level, (None,), 1e-3)
    assert result.converged
    assert abs(result.mean - 1) < result.rmse <= 1e-3


def test_a_rare_event_is_not_taken_for_zero_variance():
    results = [outcome(lambda level, x, y: x > 2.054, (1,), 0.005, seed=s) for s in range(20)]
    assert math.sqrt(np.mean([(result.mean - 0.02) ** 2 for result in results])) < 0.007


@pytest.mark.parametrize("method", METHODS)
def test_a_mean_of_a_billion_with_a_variance_of_one(method):
    result = outcome(
        lambda level, x, y: 1e9 + x + 0.5**level * (1 + 0.3 * y), (None,), method=method
    )
    assert result.converged
    assert result.mean == pytest.approx(1e9, abs=0.15)
    assert result.quantities["value"].std.value == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "formula",
    [
        lambda level, x, y: x + level * (1 + y),
        lambda level, x, y: x + 0.01 * level,
        lambda level, x, y: x + (-1) ** level,
        lambda level, x, y: x + 2.0**level,
        lambda level, x, y: x + level + 3 * (-1) ** level * y,
        lambda level, x, y: x + math.log1p(level),
    ],
)
def test_differences_that_never_decay(method, formula):
    result = outcome(formula, (None,), method=method)
    assert not result.converged
    assert "do not decay" in result.stop_reason
    assert result.cpu_seconds < 1e7


def test_differences_that_do_not_decay_on_a_ladder_with_an_end():
    result = outcome(lambda level, x, y: x + level, (7,))
    assert result.converged
    assert result.mean == pytest.approx(6, abs=0.15)


def test_a_surprise_on_an_axis_is_followed_into_the_mixed_differences():
    class Late(ExactModel):
        def evaluate(self, indices, seeds):
            means = [0.5**j + (i == 3) * (2 - 0.5**j) for i, j in indices]
            return normals(seeds, 1) + means, np.empty((len(seeds), 0))

    result = run(Late(plain(4, 3), doubling), settings_for(0.05, fidelity_weights=False)).summary()
    assert result.mean == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_a_level_that_always_fails(method, bad):
    result = outcome(lambda level, x, y: x + (bad if level == 3 else 0), method=method)
    assert not result.converged
    assert "(3,) failed" in result.stop_reason and "NaN or infinity" in result.stop_reason
    assert 0 < result.failed < 50


def test_rare_failures_are_reported_and_left_out():
    results = [
        outcome(lambda level, x, y: np.where(y > 2.9, np.nan, x), (1,), 0.02, seed=s)
        for s in range(5)
    ]
    assert all(result.converged and result.failed and result.warnings for result in results)


def test_frequent_failures_forbid_convergence_unless_allowed():
    def formula(level, x, y):
        return np.where(y > 1.5, np.nan, x + 0.5**level)

    result = outcome(formula)
    assert not result.converged
    assert "more than 1 %" in result.stop_reason
    assert result.rmse <= 0.05
    assert outcome(formula, max_failures=0.5).converged


def test_values_whose_variance_overflows():
    assert "overflows" in outcome(lambda level, x, y: 1e200 * x).stop_reason


def test_an_infinite_variance():
    result = outcome(lambda level, x, y: x / y, (1,), 0.1, seed=1)
    assert "variance is infinite" in result.stop_reason


def test_a_relative_tolerance_on_a_mean_of_zero():
    model = Formula(plain(1), doubling, lambda level, x, y: x)
    result = run(model, Settings((Target("value", 0.05, relative=True),))).progress()
    assert "cannot be told from zero" in result.stop_reason


@pytest.mark.parametrize("method", METHODS)
def test_samples_too_cheap_for_the_clock(method):
    result = outcome(lambda level, x, y: x + 0.5**level * y, cost=lambda index: 0.0, method=method)
    assert result.converged
    assert abs(result.mean) < 0.15


def test_noise_in_one_of_many_entries_is_no_surprise_and_a_real_rise_is():
    def finest_samples(seed, rise):
        def model(indices, seed):
            steps = np.random.default_rng(seed).standard_normal((4, 100))
            steps *= np.array([1, 0.6, 0.45, 0.35])[:, None]
            steps[3, 0] *= rise
            return [steps[: level + 1].sum(axis=0) - 0.5**level for (level,) in indices]

        mesh = amimc.Direction("mesh", 4, spacing=(1, 0.5, 0.25, 0.125))
        options = {"cost": lambda index: 8 ** index[0], "fidelity_weights": False}
        return amimc.estimate(model, [mesh], 0.7, seed=seed, **options).indices[-1].samples

    assert np.median([finest_samples(seed, 1) for seed in range(9)]) < 6
    assert np.median([finest_samples(seed, 10) for seed in range(9)]) > 20
