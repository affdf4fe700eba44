"""Several quantities, arrays, the scatter, and the error budget."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.special import ndtr

from amimc.core.problem import Direction, Problem, Quantity
from amimc.core.settings import Settings, Target
from benchmarks.exact_models import CASES, FactorModel, line, run, settings_for, titanium

STRAINS = (0.0, 0.01, 0.02)


@dataclass(frozen=True)
class Tensile(FactorModel):
    """Its value, a tenth of it, and a curve whose last entry some samples do not reach."""

    @property
    def problem(self):
        curve = Quantity("curve", "Pa", (3,), STRAINS)
        return Problem(self.directions, (Quantity("value"), Quantity("tenth"), curve))

    def batch(self, request, seed):
        batch = super().batch(request, seed)
        values = batch.values * [1, 0.1, 0, 2, 3]
        values[request.numbers % 7 == 3, :, -1] = np.nan
        return replace(batch, values=values)


MODEL = Tensile(**vars(line(4, lambda level: 10 - 0.5**level)))


def test_each_quantity_meets_its_own_tolerance():
    result = run(MODEL, Settings((Target("value", 0.5), Target("tenth", 0.002, True)))).summary()
    tenth = result.quantities["tenth"]
    assert result.converged
    assert tenth.tolerance == pytest.approx(0.002 * tenth.mean)
    assert 0.7 * tenth.tolerance < tenth.rmse <= tenth.tolerance
    assert result.mean == result.quantities["value"].mean == pytest.approx(10 * tenth.mean)


def test_a_curve_has_a_band_as_far_as_all_samples_reach():
    result = run(MODEL, settings_for(0.03)).summary()
    curve = result.quantities["curve"]
    assert result.converged and not result.failed
    assert curve.strains == STRAINS and curve.distribution is None
    assert curve.mean[:2] == pytest.approx([0, 2 * MODEL.mean], abs=0.2)
    assert curve.std.value[:2] == pytest.approx([0, 2 * MODEL.std], abs=0.2)
    assert curve.rmse[:2] == pytest.approx([0, 2 * result.rmse])
    assert math.isnan(curve.mean[2]) and curve.rmse[2] == math.inf


def test_a_curve_with_a_tolerance_must_be_whole():
    assert "failed" in run(MODEL, Settings((Target("curve", 0.3),))).summary().stop_reason


@pytest.mark.parametrize("method", ["mc", "mlmc", "amimc", "mfmc", "mlblue"])
def test_the_scatter_steers(method):
    model = CASES["large last of three"][0]
    targets = Target("value", 0.02, True, "std"), Target("value", 0.05, False, "quantile", 0.05)
    result = run(model, Settings(targets, method)).summary()
    std, (quantile,) = (
        result.quantities["value"].std,
        [q for q in result.quantities["value"].quantiles if q.tolerance],
    )
    assert result.converged and result.tolerance is None
    assert 0.7 < max(std.rmse / std.tolerance, quantile.rmse / 0.05) <= 1
    assert std.value == pytest.approx(model.std, abs=3 * std.rmse)
    assert quantile.value == pytest.approx(model.quantile(0.05), abs=3 * quantile.rmse)


def test_the_distribution_function_is_within_its_errors():
    model, scores = titanium(), []
    for seed in range(15):
        quantity = run(model, settings_for(1.0, seed=seed)).summary().quantities["value"]
        curve = quantity.distribution
        assert [q.probability for q in quantity.quantiles] == [0.01, 0.1, 0.5, 0.9, 0.99]
        assert (np.diff(curve.values) > 0).all()
        exact = ndtr((curve.values - model.mean) / model.std)
        scores.append((curve.probabilities - exact) / curve.rmse)
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.2


@pytest.mark.parametrize(("tolerance", "warns"), [(0.05, True), (0.2, False)])
def test_the_error_of_the_finest_level_is_reported_apart(tolerance, warns):
    steps = Direction("strain_step", 4, spacing=(8.0, 4.0, 2.0, 1.0))
    model = line(4, lambda level: 1 - 0.5**level, lambda level: 0.05 * 0.5**level)
    result = run(replace(model, directions=(steps,)), settings_for(tolerance)).summary()
    assert result.converged
    assert result.quantities["value"].finest_error == {"strain_step": pytest.approx(0.125, rel=0.2)}
    assert any("finest strain_step" in warning for warning in result.warnings) == warns
