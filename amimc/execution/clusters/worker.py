"""A Dask worker with one thread that knows when its job ends."""

import asyncio
import math
import pickle
import time
from contextlib import suppress
from typing import Any

from distributed import Reschedule, Worker, get_worker
from distributed.core import Status

HANDOVER_SECONDS = 5.0
"""How long a worker that leaves waits for its last results to be fetched."""

TIME_SAFETY = 1.5
"""How many times its expected duration a task is given to finish in."""

LONGEST_SHARE = 0.8
"""The share of a worker's life that one task may take. A worker with that much left takes any."""

HEARTBEAT_STRETCH = 4
"""Dask would have a large cluster send 200 heartbeats a second, each half as dear as a task. The
launchers report on the workers anyway."""

ENCLOSED = "amimc-result"
"""The key of a task's metadata, under which its result goes with the news that it has ended.

Fetching the result instead takes the scheduler two more messages and, on a cluster with more
workers than it keeps connections, a TLS handshake.
"""


class SampleWorker(Worker):
    """A worker that leaves rather than start a task that would outlast `deadline` (Unix time)."""

    deadline = math.inf
    lifetime = math.inf
    retired = False
    _pulse = 0.0

    async def heartbeat(self) -> None:
        """Dask then sets the time to the next one, which is stretched."""
        await super().heartbeat()
        timer = self.periodic_callbacks["heartbeat"]
        if timer.callback_time != self._pulse:
            timer.callback_time = self._pulse = HEARTBEAT_STRETCH * timer.callback_time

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


def run_in_time(seconds: float, pickled: bytes) -> Any:
    """Call a function, or hand the task back if this worker has no time left for `seconds`."""
    worker, function = get_worker(), pickle.loads(pickled)
    if not isinstance(worker, SampleWorker):
        return function()
    if not worker.has_time_for(seconds):
        worker.loop.add_callback(worker.retire)
        raise Reschedule
    result = function()
    with suppress(Exception):  # The result is then fetched, and Dask reports what fails.
        worker.state.tasks[worker.get_current_task()].metadata = {ENCLOSED: pickle.dumps(result, 5)}
    return result
