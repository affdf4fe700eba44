"""Functions of several means, and probabilities."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.special import ndtr

import amimc
from amimc.core.problem import Direction, MeanFunction, Problem, Quantity
from amimc.core.samples import Batch, sample_seeds
from amimc.core.settings import Settings, Target
from benchmarks.coverage_cases import Row
from benchmarks.exact_models import ExactModel, doubling, line, normals, plain, run


@dataclass(frozen=True)
class Pair(ExactModel):
    """``top`` of mean 3 and a hidden ``bottom``, with a correlation of 0.8, and one control."""

    functions: tuple = ()
    bottom: float = 2.0

    @property
    def problem(self):
        quantities = Quantity("top"), Quantity("bottom", hidden=True)
        return Problem(self.directions, quantities, 1, self.functions)

    def batch(self, request, seed):
        x, y, z = normals(sample_seeds(seed, request.stream, request.numbers), 3).T
        finest = self.directions[0].levels - 1
        errors = [0.5**level - 0.5**finest for (level,) in request.stream]
        values = [[3 + x + e * (1 + z / 4), self.bottom + 0.8 * x + 0.6 * y - e] for e in errors]
        costs = np.tile([self.cost(corner) for corner in request.stream], (len(x), 1))
        values = np.transpose(values, (2, 0, 1))
        return Batch(request.stream, request.numbers, values, costs, x[:, None])


def of_both(function, name="f", **options):
    return MeanFunction("top", name, function, arguments=("top", "bottom"), **options)


def outcome(function, tolerance=None, levels=3, bottom=2.0, top=None, **options):
    model = Pair(plain(levels), doubling, (function,), bottom)
    targets = (
        Target("top", top),
        Target("top", tolerance, False, "function", function=function.name),
    )
    return run(model, Settings(targets, **options)).summary()


@pytest.mark.parametrize(
    ("controls", "variance"),
    # Var(X − rY)/E[Y]² with r = 1.5. The control explains all but Y's own noise.
    [(False, (1 - 2 * 1.5 * 0.8 + 1.5**2) / 4), (True, (1.5 * 0.6) ** 2 / 4)],
)
def test_the_error_of_a_ratio_is_the_delta_methods(controls, variance):
    result = outcome(of_both(np.divide), 0.005, 1, control_variates=controls)
    ratio = result.quantities["top"].functions["f"]
    assert result.converged and ratio.tolerance == 0.005
    assert ratio.rmse == pytest.approx(math.sqrt(variance / result.indices[0].samples), rel=0.05)
    assert ratio.value == pytest.approx(1.5, abs=3 * ratio.rmse)
    assert list(result.quantities) == ["top"]


@pytest.mark.parametrize("method", ["mc", "mlmc", "amimc", "mfmc", "mlblue"])
def test_a_ratio_steers_every_method(method):
    runs = [outcome(of_both(np.divide), 0.04, method=method, seed=seed) for seed in range(30)]
    errors = [result.quantities["top"].functions["f"].value - 1.5 for result in runs]
    assert all(result.converged for result in runs)
    assert 0.4 < np.sqrt(np.mean(np.square(errors))) / 0.04 < 1.25


def test_a_jacobian_gives_the_error_that_differences_give():
    given = of_both(np.divide, jacobian=lambda a, b: [1 / b, -a / b**2])
    found = [
        outcome(f, top=0.05).quantities["top"].functions["f"] for f in (given, of_both(np.divide))
    ]
    assert found[0].rmse == pytest.approx(found[1].rmse, rel=1e-3)


def test_a_ratio_to_a_mean_that_may_be_zero_is_not_resolved():
    runs = [outcome(of_both(np.divide), bottom=0.02, top=0.2, seed=seed) for seed in range(20)]
    ratios = [result.quantities["top"].functions["f"] for result in runs]
    assert sum(ratio.resolved for ratio in ratios) <= 2
    assert all(math.isnan(ratio.value) for ratio in ratios if not ratio.resolved)


def test_a_function_at_its_minimum_still_has_an_error():
    square = of_both(lambda top, bottom: (bottom - 2) ** 2)
    runs = [
        outcome(square, 0.002, seed=seed).quantities["top"].functions["f"] for seed in range(30)
    ]
    assert np.sqrt(np.mean([result.value**2 for result in runs])) < 0.002


def test_noise_may_carry_a_mean_out_of_the_domain():
    root = of_both(lambda top, bottom: math.sqrt(bottom))
    for seed in range(8):
        result = outcome(root, 0.05, 1, bottom=0.2, seed=seed)
        assert result.converged
        assert result.quantities["top"].functions["f"].value == pytest.approx(0.2**0.5, abs=0.15)


@dataclass(frozen=True)
class RawMoments(ExactModel):
    """x and x² for x = 20 ± 1. Each of six controls explains a little, so the two may differ."""

    functions: tuple = ()

    @property
    def problem(self):
        return Problem(self.directions, (Quantity("top"), Quantity("bottom")), 6, self.functions)

    def batch(self, request, seed):
        z = normals(sample_seeds(seed, request.stream, request.numbers), 7)
        x = 20 + 0.25 * z[:, :6].sum(axis=1) + math.sqrt(1 - 6 * 0.25**2) * z[:, 6]
        values, costs = np.column_stack([x, x**2])[:, None], np.ones((len(x), 1))
        return Batch(request.stream, request.numbers, values, costs, z[:, :6])


def of_moments(function, seed):
    model = RawMoments(plain(1), doubling, (of_both(function),))
    settings = Settings((Target("top", 1.0),), warm_up=60, seed=seed)
    return run(model, settings).summary().quantities["top"].functions["f"]


def test_controls_do_not_spoil_a_function_whose_means_cancel():
    found = [of_moments(lambda x, square: square - x**2, seed) for seed in range(40)]
    plain_error = math.sqrt(2 / 60)
    assert max(variance.rmse for variance in found) < 2.5 * plain_error
    assert math.dist([variance.value for variance in found], [1] * 40) < 1.3 * plain_error * 40**0.5


def test_a_function_that_changes_manyfold_within_its_error_is_not_resolved():
    found = [of_moments(lambda x, square: math.exp(-8 * (square - x**2)), s) for s in range(40)]
    assert not any(steep.resolved for steep in found)


@pytest.mark.parametrize("categorical", [False, True])
def test_weights_between_levels_do_not_spoil_a_correlation(categorical):
    def model(indices, seed):
        z, rows = np.random.default_rng(seed).standard_normal(4), []
        for error in (0.3 * (0.5**level - 0.25) for (level,) in indices):
            x, y = (
                100 + z[0] + error * (3 + z[0] + z[2]),
                50 + 1.2 * z[0] + 1.6 * z[1] + error * z[3],
            )
            rows.append([x, y, x * x, y * y, x * y])
        return rows

    def correlation(m):
        return (m[4] - m[0] * m[1]) / math.sqrt((m[2] - m[0] ** 2) * (m[3] - m[1] ** 2))

    ladder, functions = [Direction("level", 3, categorical=categorical)], {"r": (correlation, 0.04)}
    costs = {"cost": lambda index: 4 ** index[0], "cpu_budget": 40_000}
    result = amimc.estimate(model, ladder, functions=functions, **costs)
    assert result.converged and result.functions["r"].value == pytest.approx(0.6, abs=0.12)


def test_a_function_without_a_value_stops_the_run():
    result = outcome(of_both(lambda top, bottom: math.log(-top)), 0.1)
    assert "has no value" in result.stop_reason
    assert not result.quantities["top"].functions["f"].resolved


def test_the_json_has_each_function_under_its_name():
    fit = of_both(lambda a, b: [a + b, a - b], "fits.line", shape=(2,), labels=("sum", "gap"))
    misfit = of_both(lambda a, b: a / 100, "fits.line.misfit", bare=True)
    model = Pair(plain(2), doubling, (misfit, fit, of_both(np.divide, "r")))
    shown = run(model, Settings((Target("top", 0.02),))).summary().to_json()["quantities"]["top"]
    line = shown["fits"]["line"]
    assert line["coefficients"] == pytest.approx({"sum": 5, "gap": 1}, abs=0.2)
    assert list(line["rmse"]) == ["sum", "gap"]
    assert line["misfit"] == pytest.approx(shown["mean"] / 100)
    assert shown["r"]["value"] == pytest.approx(1.5, abs=3 * shown["r"]["rmse"])


def test_a_tolerance_may_be_relative_to_the_largest_entry():
    both = of_both(lambda top, bottom: [top, bottom], shape=(2,))
    target = Target("top", 0.01, True, "function", function="f", of_largest=True)
    result = run(Pair(plain(2), doubling, (both,), 0.0), Settings((target,))).summary()
    assert result.converged
    assert result.quantities["top"].functions["f"].tolerance == pytest.approx(0.03, rel=0.03)


NORMAL = line(4, lambda level: 0.5**3 - 0.5**level, lambda level: 0.5**level - 0.5**3)


@pytest.mark.parametrize(("side", "threshold"), [("below", -1.0), ("above", 2.0)])
def test_a_probability_meets_its_tolerance(side, threshold):
    exact = ndtr(-abs(threshold))
    target = Target("value", 0.15, True, side, threshold=threshold)
    runs = [run(NORMAL, Settings((target,), seed=seed)).summary() for seed in range(30)]
    values = np.array([getattr(result.quantities["value"], side)[0].value for result in runs])
    assert all(result.converged for result in runs)
    assert 0.4 < np.sqrt(np.mean((values / exact - 1) ** 2)) / 0.15 < 1.25


def test_a_probability_that_no_sample_shows_is_bounded_or_not_resolved():
    far = Target("value", statistic="above", threshold=6.0)
    (free,) = run(NORMAL, Settings((Target("value", 0.1), far))).summary().quantities["value"].above
    assert not free.resolved and math.isnan(free.value)
    result = run(NORMAL, Settings((replace(far, tolerance=0.01),))).summary()
    (held,) = result.quantities["value"].above
    assert result.converged and held.value == 0 < held.rmse <= 0.01
    assert max(row.samples for row in result.indices) >= 300


def test_a_cheap_model_in_other_units_serves_a_probability():
    trial = Row("ensembles", "amimc", "probability").trial(6)
    result = run(trial.model, trial.settings).summary()
    (below,) = result.quantities["value"].below
    assert abs(below.value - trial.exact) < 3 * below.rmse <= 3 * below.tolerance
    assert result.cpu_seconds < 5 * result.monte_carlo_cost
