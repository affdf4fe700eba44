import numpy as np
import pytest

import amimc
from tests.api.models import doubling, ladder

FAULTS = {
    "ZeroDivisionError: division by zero (test_misbehaving_models.py, line": lambda n: 1 / 0,
    "NaN or infinity": lambda n: [np.nan] * n,
    "NaN or inf": lambda n: [np.inf] * n,
    "a value for each": lambda n: [1.0] * (n + 1),
    "a value for": lambda n: 1.0,
    "not real numbers": lambda n: None,
    "not real": lambda n: [1j] * n,
}


def faulty(fault, one_in):
    def model(indices, seed):
        return fault(len(indices)) if seed % one_in == 0 else ladder(indices, seed)

    return model


@pytest.mark.parametrize("cause", FAULTS)
def test_a_model_that_always_fails_stops_with_the_cause_and_no_store(cause, tmp_path):
    result = amimc.estimate(faulty(FAULTS[cause], 1), (2,), 0.1, store=tmp_path / "s.zarr")
    assert not result.converged
    assert cause in result.stop_reason and cause in repr(result)
    assert result.failed > 0
    assert not (tmp_path / "s.zarr").exists()


@pytest.mark.parametrize("fault", [*FAULTS.values(), lambda n: [[1.0, 2.0]] * n])
def test_rare_failures_are_counted_and_left_out(fault):
    result = amimc.estimate(faulty(fault, 300), (1,), 0.03, cost=doubling)
    assert result.converged
    assert result.failed == sum(result.failures.values()) > 0
    assert abs(result.mean - 11) < 4 * 0.03


def test_frequent_failures_are_not_converged():
    result = amimc.estimate(faulty(lambda n: 1 / 0, 5), (2,), 0.05, cost=doubling)
    assert not result.converged
    assert "ZeroDivisionError" in repr(result)


def test_a_model_that_fails_on_its_fine_level_alone_stops():
    def model(indices, seed):
        return [np.nan] * 2 if (2,) in indices else ladder(indices, seed)

    assert not amimc.estimate(model, (3,), 0.05, cost=doubling).converged


@pytest.mark.parametrize("cost", [None, doubling])
def test_a_constant_model_gives_its_constant(cost):
    result = amimc.estimate(lambda indices, seed: [3] * len(indices), (3, 2), 0.01, cost=cost)
    assert (result.converged, result.mean) == (True, pytest.approx(3))


def test_a_model_may_return_the_same_array_each_time():
    buffer = np.empty(2)

    def model(indices, seed):
        buffer[: len(indices)] = ladder(indices, seed)
        return buffer[: len(indices)]

    reused, fresh = (amimc.estimate(m, (2,), 0.1, cost=doubling) for m in (model, ladder))
    assert reused.mean == fresh.mean
