"""The tasks that are on the cluster, and their results as they arrive."""

import itertools
import queue
import uuid
from contextlib import suppress
from functools import partial
from typing import Any

from distributed import Future

from amimc.execution.clusters.cluster import Cluster
from amimc.execution.jobs import Task


class Flights:
    """Submits tasks for one shipped model. Never blocks on a result, whose worker may be gone.

    Attributes:
        threads: The cores that the tasks under way take.
    """

    def __init__(self, cluster: Cluster, token: str) -> None:
        self._cluster, self._token = cluster, token
        self._futures: dict[Task, Future] = {}
        self._arrivals: queue.SimpleQueue[tuple[Task, Any]] = queue.SimpleQueue()
        self._run, self._serial = uuid.uuid4().hex[:6], itertools.count()
        self.threads = 0

    def launch(self, task: Task) -> None:
        """Submit `task`."""
        # Dask cuts a key at the first "-" before a digit, and shows only what comes before.
        name = task.name.replace("-", "\N{HYPHEN}")
        future = self._cluster.submit(
            partial(task.call, threads=task.threads) if task.threaded else task.call,
            self._token,
            key=f"{name}-{next(self._serial)}.{self._run}",
            seconds=task.seconds,
            memory=task.memory,
        )
        self._futures[task] = future
        self.threads += task.threads
        loop = self._cluster.client.loop
        assert loop is not None
        loop.add_callback(self._fetch, task, future)

    def landed(self, timeout: float) -> tuple[Task, Any] | None:
        """The next task to end, with its result or its exception. None after `timeout` seconds."""
        try:
            task, result = self._arrivals.get(timeout=timeout)
        except queue.Empty:
            return None
        self._futures.pop(task).release()
        self.threads -= task.threads
        return task, result

    def cancel(self) -> None:
        """Withdraw the tasks under way, and no others."""
        if self._futures and self._cluster.client.status == "running":
            with suppress(OSError):
                self._cluster.client.cancel(list(self._futures.values()))

    async def _fetch(self, task: Task, future: Future) -> None:
        try:
            result = await future
        except BaseException as error:
            result = error
        self._arrivals.put((task, result))
