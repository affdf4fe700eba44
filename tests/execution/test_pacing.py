import math
from dataclasses import replace

import pytest

from amimc.core.samples import Request
from amimc.execution.pacing import BATCH_SECONDS, TASKS_PER_SECOND, Pace, batch_seconds
from tests.store.samples import COARSE, FINE, batch


@pytest.mark.parametrize("threads", [0, 2, 500, 10_000])
def test_the_task_rate_is_bounded(threads):
    # With no worker yet, the dispatcher sizes its batches for the first that will come.
    workers = max(threads, 1)
    assert workers / batch_seconds(threads, math.inf) <= TASKS_PER_SECOND
    assert workers / batch_seconds(threads, 0.0) <= 1.5 * TASKS_PER_SECOND * (1 + 1e-12)


def test_the_last_batches_of_many_workers_end_with_those_under_way():
    # Half the workers have 20 s to go, and there are 20 s of work for each of the others.
    under_way = [(25.0, 5.0)] * 5000
    assert batch_seconds(10_000, 5000 * (25 + 20), under_way) == pytest.approx(20)


def test_batches_shrink_as_the_work_runs_out():
    durations = [batch_seconds(2, left) for left in (100, 2, 1, 0)]
    assert durations[0] == BATCH_SECONDS > durations[1] > durations[2] > durations[3] > 0


def test_a_given_cost_becomes_wall_time():
    pace, fine = Pace(), Request(FINE, 0, 1, cost=30.0)
    assert pace.sample_seconds(replace(fine, cost=None)) is None
    pace.observe(batch(COARSE, range(10)), seconds=0.5)
    assert pace.sample_seconds(fine) == pytest.approx(1.5)
    pace.observe(batch(FINE, range(2)), seconds=8.0)
    assert pace.sample_seconds(fine) == pytest.approx(4.0)
