import json
import math
from dataclasses import replace

import pytest

from amimc.estimator import Controller, Diagnosis, diagnose
from benchmarks.exact_models import (
    CASES,
    aluminium,
    brownian_option,
    halving,
    line,
    product,
    run,
    settings_for,
    titanium,
)


def pilot(model, tolerance=0.1, samples=200, spoil=lambda batch: batch):
    controller = Controller.pilot(model.problem, settings_for(tolerance), samples)
    while request := controller.ask(math.inf):
        controller.tell(spoil(model.batch(request, 0)))
    return diagnose(controller)


@pytest.mark.parametrize(("gamma", "complexity"), [(1, "ε^-2"), (2, "ε^-2 (log ε)^2"), (3, "ε^-3")])
def test_rates_and_the_complexity_that_they_imply(gamma, complexity):
    model = line(None, halving, cost=lambda index: 2.0 ** (gamma * index[0]))
    diagnosis = pilot(model, samples=20_000)
    (direction,) = diagnosis.directions
    assert (direction.alpha, direction.beta, direction.gamma) == pytest.approx(
        (1, 2, gamma), abs=0.05
    )
    assert (direction.complexity, direction.pays) == (complexity, True)
    assert diagnosis.warnings == ()


def test_each_direction_has_its_own_rates():
    first, second = pilot(product((None, None), (halving, lambda level: 0.25**level))).directions
    assert (first.alpha, second.alpha) == pytest.approx((1, 2), abs=0.2)


def test_a_direction_that_does_not_pay():
    diagnosis = pilot(aluminium(), 0.02, samples=20)
    assert [direction.pays for direction in diagnosis.directions] == [True, False]
    assert "model does not pay" in diagnosis.warnings[0]
    costs = diagnosis.costs
    assert costs["amimc"] <= 1.05 * costs["mlmc"] < costs["mfmc"] < costs["mc"]
    assert costs["mimc"] > 10 * costs["mlmc"]


def test_failures_are_mentioned():
    diagnosis = pilot(
        titanium(), spoil=lambda batch: replace(batch, values=batch.values * math.nan)
    )
    assert not diagnosis.indices
    assert "Failed samples" in diagnosis.warnings[0]


def test_the_kurtosis_of_the_digital_option():
    assert "kurtosis" in pilot(brownian_option(digital=True), samples=2000).warnings[-1]


def test_a_sum_that_does_not_telescope():
    def shift_coarse_corners(batch):
        values = batch.values.copy()
        values[:, :-1] += 1
        return replace(batch, values=values)

    diagnosis = pilot(CASES["geometric"][0], spoil=shift_coarse_corners)
    assert diagnosis.indices[1].consistency > 1
    assert "may not telescope" in diagnosis.warnings[-1]


@pytest.mark.parametrize("method", ["mc", "mlmc", "mimc", "amimc", "mfmc"])
def test_predicted_costs_come_true(method):
    model = titanium(spacing=True, controls=8)
    predicted = diagnose(run(model, settings_for(0.2))).costs[method]
    assert predicted == pytest.approx(
        run(model, settings_for(0.2, method=method)).progress().cpu_seconds, rel=0.5
    )


@pytest.mark.parametrize("method", [None, "mc", "amimc", "mfmc", "mlblue"])
def test_any_store_has_a_diagnosis(method):
    model, settings = aluminium(), settings_for(0.1, method=method or "mlmc")
    diagnosis = diagnose(run(model, settings) if method else Controller(model.problem, settings))
    text = json.dumps(diagnosis.to_json(), allow_nan=False)
    assert Diagnosis.from_json(json.loads(text)).costs == diagnosis.costs
    assert (diagnosis.costs["mc"] is None) == (method is None)
