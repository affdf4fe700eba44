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


class SampleWorker(Worker):
    """A worker that leaves rather than start a task that would outlast `deadline` (Unix time)."""

    deadline = math.inf
    retired = False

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


def current_worker() -> SampleWorker | None:
    """The worker that runs the calling task, if a launcher started it."""
    try:
        worker = get_worker()
    except ValueError:
        return None
    return worker if isinstance(worker, SampleWorker) else None


def run_in_time(seconds: float, function: Callable[..., Any], *args: Any) -> Any:
    """Call `function`, or hand the task back if this worker has fewer than `seconds` left."""
    worker = current_worker()
    if worker is not None and time.time() + seconds > worker.deadline:
        worker.loop.add_callback(worker.retire)
        raise Reschedule
    return function(*args)
