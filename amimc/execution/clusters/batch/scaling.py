"""How many worker jobs the predicted work deserves, and which to give back.

Everything counts whole jobs. Dask's adaptive scaling counts processes, and so ends and resubmits
jobs in a loop when they hold several.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

START_SECONDS = 10.0
"""What starting a job is reckoned to cost."""

IDLE_SECONDS = 30.0
"""How long a job that is not needed may wait or idle before it is given back."""


@dataclass(frozen=True)
class Work:
    """The samples not yet finished: their CPU seconds, their number, and the longest one."""

    seconds: float = 0.0
    samples: int = 0
    longest: float = 0.0


def wanted_jobs(work: Work, processes: int, fewest: int, most: int) -> int:
    """The number of jobs, each of `processes` workers.

    With n jobs the work takes T/n, and starting them costs n·START_SECONDS. The sum is least at
    n = √(T / START_SECONDS). No more are asked for than the samples can keep busy.
    """
    wanted = 1
    if 0 < work.seconds < math.inf:
        side_by_side = min(work.samples, work.seconds / work.longest if work.longest else math.inf)
        worthwhile = math.sqrt(work.seconds / processes / START_SECONDS)
        wanted = max(1, math.ceil(min(worthwhile, side_by_side / processes)))
    return min(most, max(fewest, wanted))


def surplus_jobs(idle: Mapping[str, float], joined: set[str], wanted: int) -> list[str]:
    """The jobs to cancel: first those whose workers have not joined, and never a busy one.

    Args:
        idle: For every job, the seconds since it was submitted or last had a task.
    """
    spare = [job for job in reversed(list(idle)) if idle[job] >= IDLE_SECONDS]
    spare.sort(key=lambda job: job in joined)
    return spare[: max(0, len(idle) - wanted)]
