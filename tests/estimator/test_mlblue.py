from dataclasses import replace

import numpy as np
import pytest

from amimc.core.settings import Settings, Target
from benchmarks import error_coverage, optimality
from benchmarks.coverage_cases import Row
from benchmarks.exact_models import run, settings_for, titanium
from benchmarks.published_models import POLYNOMIAL


def streams(controller):
    return [term.stream for term in controller.plan().design.terms]


def test_the_polynomial_ensemble_costs_little_more_than_the_optimum():
    optimum = optimality.polynomial_optimum(0.001)
    assert optimum == pytest.approx(272, abs=1)
    assert optimality.mean_cost(POLYNOMIAL, "amimc", 0.001, 3) < 1.5 * optimum


def test_the_weights_are_unbiased_and_nearly_those_of_generalised_least_squares():
    controller = run(POLYNOMIAL, settings_for(0.001, method="mlblue"))
    table = controller.plan().state.table
    i, j = np.ogrid[1:6, 1:6]
    covariance = 1 / (i + j + 1) - 1 / ((i + 1) * (j + 1))
    total, information, variance = np.zeros(5), np.zeros((5, 5)), 0
    for term, count in zip(table.terms, table.counts, strict=True):
        (weights,), k = term.coefficients, len(term.stream)
        total[:k] += weights
        information[:k, :k] += count * np.linalg.inv(covariance[:k, :k])
        variance += weights @ covariance[:k, :k] @ weights / count
    assert total == pytest.approx([0, 0, 0, 0, 1], abs=1e-12)
    assert 1 <= variance / np.linalg.inv(information)[-1, -1] < 1.1


def test_a_model_that_costs_more_than_the_finest_is_left_out():
    model = replace(POLYNOMIAL, cost=lambda index: (1e-4, 3, 0.01, 0.1, 1)[index[0]])
    controller = run(model, settings_for(0.002))
    assert streams(controller)[-1] == ((0,), (2,), (3,), (4,))
    assert controller.progress().mean == pytest.approx(1 / 6, abs=0.006)


def test_a_tolerance_on_the_scatter_keeps_the_differences():
    controller = run(POLYNOMIAL, Settings((Target("value", 0.02, statistic="std"),)))
    assert max(map(len, streams(controller))) == 2


def test_a_fine_mesh_needs_no_long_pilot():
    result = run(titanium(spacing=True, controls=8), settings_for(5, method="mlblue")).progress()
    assert result.converged
    assert result.indices[-1].samples == 3


@pytest.mark.parametrize("model", ["short column", "aluminium, correlated", "large last of three"])
def test_a_part_of_the_coverage_table(model):
    result = error_coverage.coverage(Row(model, "mlblue"), range(20))
    assert result.holds, str(result)
