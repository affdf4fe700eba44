"""A Dask worker with one thread that knows when its job ends."""

import asyncio
import math
import time
from collections.abc import Callable
from typing import Any

from distributed import Reschedule, Worker, get_worker
from distributed.core import Status

HANDOVER_SECONDS = 5.0
"""How long a worker that leaves waits for its last results to be fetched."""

TIME_SAFETY = 1.5
"""How many times its expected duration a task is given to finish in."""

LONGEST_SHARE = 0.8
"""The share of a worker's life that one task may take. A worker with that much left takes any."""


class SampleWorker(Worker):
    """A worker that leaves rather than start a task that would outlast `deadline` (Unix time)."""

    deadline = math.inf
    lifetime = math.inf
    retired = False

    def has_time_for(self, seconds: float) -> bool:
        """Whether a task that is expected to take `seconds` would safely end by the deadline."""
        needed = min(TIME_SAFETY * seconds, LONGEST_SHARE * self.lifetime)
        return time.time() + needed <= self.deadline

    async def retire(self) -> None:
        """Take no more tasks, hand over the results, and leave without blaming any task."""
        if self.retired:
            return
        self.retired = True
        self.status = Status.closing_gracefully
        while self.state.executing_count:
            await asyncio.sleep(0.05)
        patience = time.monotonic() + HANDOVER_SECONDS
        while self.data and time.monotonic() < patience:
            await asyncio.sleep(0.05)
        await self.scheduler.unregister(
            address=self.address, expected=True, stimulus_id=f"walltime-{time.time()}"
        )
        await self.close(executor_wait=False, reason="walltime")


def run_in_time(seconds: float, function: Callable[..., Any], *args: Any) -> Any:
    """Call `function`, or hand the task back if this worker has no time left for `seconds`."""
    worker = get_worker()
    if isinstance(worker, SampleWorker) and not worker.has_time_for(seconds):
        worker.loop.add_callback(worker.retire)
        raise Reschedule
    return function(*args)
