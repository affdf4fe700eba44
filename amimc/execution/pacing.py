"""How large a batch should be, from the wall time that earlier ones took."""

import math
from collections import defaultdict
from collections.abc import Iterable

from amimc.core.samples import Batch, Request, Stream
from amimc.estimator.results import Progress

BATCH_SECONDS = 0.8
"""Long against the 15 ms in which a worker gets its next task, and short against a run."""
SHORTEST_BATCH_SECONDS = 0.1
TASKS_PER_SECOND = 300
"""What the controller's process can keep up, by ``benchmarks/task_cost.py``."""
OPENING = 2 / 3
"""The first batches are so much shorter, since the first plan has less than a round of work."""
MOST_ROUNDS = 3
"""A long run keeps so many times below that rate, in case of a slower processor."""
LEAST_BATCHES = 5
"""It counts as long if each worker still has this many batches to do, after each of which the
plan can change."""


def batch_seconds(
    threads: int, remaining_seconds: float, under_way: Iterable[tuple[float, float]] = ()
) -> float:
    """The duration to aim for: shorter near the end of a run, so that all workers end together.

    Few workers halve the time left again and again. Many cannot, since a round of tasks for all of
    them takes the controller too long: their last batches are cut to end with the run. Work W
    that is then left over takes the time s + W / (s r) in batches of s, at r tasks a second, which
    is least at s = √(W / r).

    Args:
        remaining_seconds: The work whose results are not in. Zero while nothing is known of it.
        under_way: The expected duration of each task that is part of it, and its time so far.
    """
    one_round, waiting, left = threads / TASKS_PER_SECOND, remaining_seconds, remaining_seconds
    for expected, so_far in under_way:
        waiting, left = waiting - expected, left - min(so_far, expected)
    left /= max(threads, 1)
    last = max(left, math.sqrt(max(waiting, 0) / TASKS_PER_SECOND))
    return max(
        SHORTEST_BATCH_SECONDS,
        min(BATCH_SECONDS, left / 2),
        min(MOST_ROUNDS * one_round, left / LEAST_BATCHES),
        min(one_round, last) if remaining_seconds else OPENING * one_round,
    )


class Pace:
    """Converts between the controller's costs and wall time.

    They differ when the user gives the cost, and when a model waits rather than computes.
    """

    def __init__(self) -> None:
        self._seconds: dict[Stream, float] = defaultdict(float)
        self._samples: dict[Stream, int] = defaultdict(int)
        self._total_seconds = self._total_cost = 0.0

    def observe(self, batch: Batch, seconds: float) -> None:
        """Learn that `batch` took `seconds` of one worker."""
        self._seconds[batch.stream] += seconds
        self._samples[batch.stream] += len(batch.numbers)
        self._total_seconds += seconds
        self._total_cost += float(batch.costs.sum())

    @property
    def seconds_per_cost(self) -> float:
        """One until a sample has been timed."""
        timed = self._total_cost > 0 and self._total_seconds > 0
        return self._total_seconds / self._total_cost if timed else 1.0

    def sample_seconds(self, request: Request) -> float | None:
        """The expected duration of one sample of `request`, where anything is known of it."""
        if (measured := self.measured_seconds(request.stream)) is not None:
            return measured
        return None if request.cost is None else request.cost * self.seconds_per_cost

    def measured_seconds(self, stream: Stream) -> float | None:
        """The mean duration of this run's samples of a stream, once there is one."""
        samples = self._samples.get(stream)
        return self._seconds[stream] / samples if samples else None

    def seconds_left(self, progress: Progress, threads: int) -> float | None:
        """The wall time of the predicted work on `threads` workers. None while it is unknown."""
        if not threads or not self._total_cost or not progress.remaining_cost > 0:
            return None
        cost = max(progress.remaining_cost / threads, progress.longest_sample)
        return cost * self.seconds_per_cost
