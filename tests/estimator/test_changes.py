import numpy as np
import pytest

from amimc.core.problem import Problem, Quantity, SweepAxis
from amimc.core.samples import Batch
from amimc.estimator.differences import Term
from amimc.estimator.reduction.control_variates import cross_fitted_slopes
from amimc.estimator.samples.changes import first_columns
from amimc.estimator.samples.ledger import Ledger
from benchmarks.exact_models import plain

STREAM, AXES = ((0,),), (SweepAxis("f", ("a", "b", "c")),)


def test_each_entry_of_each_quantity_has_its_own_first_column():
    quantities = Quantity("a", shape=(3,), sweep=("f",)), Quantity("b", shape=(3, 2), sweep=("f",))
    assert first_columns(Problem(plain(1), quantities)).tolist() == [0, 0, 0, 3, 4, 3, 4, 3, 4]


def errors(axes):
    """Of 100 runs whose means are zero: the true errors, and the reported one of the first change.

    The second point is the first, but for noise of 0.05. The third has nothing in common with it.
    """
    problem = Problem(plain(1), (Quantity("value", shape=(3,), sweep=("f",)),), 24, sweep=axes)
    rng, count, means, reported = np.random.default_rng(0), 40, [], []
    for _ in range(100):
        first, other, step = rng.normal(size=(3, count, 9))
        grains = np.stack([first, first + 0.05 * step, other], axis=-1)
        values = 0.6 ** np.arange(8) @ grains[:, 1:] + 0.5 * grains[:, 0]
        controls, costs = grains[:, 1:].reshape(count, -1), np.ones((count, 1))
        ledger = Ledger(problem, np.arange(3), cross_fitted_slopes, True)
        ledger.add(Batch(STREAM, np.arange(count), values[:, None], costs, controls, {3: "failed"}))
        pool = ledger.pool(STREAM)
        means.append(pool.controlled[0][:, 0])
        residuals = pool.residuals(Term.plain(STREAM), np.arange(2))
        reported.append(np.diff(residuals, axis=0).var(ddof=1) / pool.count)
    return np.array(means), np.sqrt(np.mean(reported))


def test_a_change_is_free_of_the_errors_of_its_points_slopes():
    (apart, _), (joined, reported) = errors(()), errors(AXES)
    old, new = (np.sqrt(np.mean((m[:, 1] - m[:, 0]) ** 2)) for m in (apart, joined))
    assert new < 0.6 * old
    assert new == pytest.approx(reported, rel=0.25)
    assert np.array_equal(joined[:, 0], apart[:, 0])
    assert joined[:, 2] == pytest.approx(apart[:, 2], abs=0.1)
