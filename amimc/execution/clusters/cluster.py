"""What the runner sees of any cluster."""

from collections.abc import Callable
from typing import Any

from distributed import Client, Future

from amimc.estimator.results import History, Progress
from amimc.execution.clusters.hub import Hub
from amimc.execution.clusters.worker import run_in_time
from amimc.execution.dashboard import Dashboard

TIME_SAFETY = 1.5
"""How many times its expected duration a task is given to finish within a walltime."""


class Cluster:
    """Workers that someone else started and ends, reached through a client.

    Attributes:
        client: The Dask client.
        dashboard: The campaign's page, with its address and its ``ssh`` line. None for the
            user's own client.
    """

    def __init__(self, client: Client, dashboard: Dashboard | None = None) -> None:
        self.client = client
        self.dashboard = dashboard

    @property
    def threads(self) -> int:
        """The number of tasks that can run at once now. Zero while no worker has joined."""
        return sum(self.client.nthreads().values())

    def submit(
        self,
        function: Callable[..., Any],
        *args: Any,
        key: str,
        seconds: float | None = None,
        memory: int = 0,
        priority: float = 0,
    ) -> Future:
        """Run a task on a worker that has the time and the memory for it.

        Args:
            function: Called with `args`, in which futures are replaced by their results.
            key: Unique to the task, and its name on the dashboard.
            seconds: Its expected duration, where known.
            memory: The bytes that it needs.
            priority: Greater goes first.
        """
        return self.client.submit(function, *args, key=key, priority=priority)

    def update(self, progress: Progress, history: History) -> None:
        """Take note of the work that is left, and show the progress. Quick: call it every second.

        Raises:
            AmimcError: No worker will ever come.
        """
        if self.dashboard is not None:
            self.dashboard.publish(progress, history, self.threads)


class OwnCluster(Cluster):
    """Workers that launchers start around this process's scheduler."""

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub.client, hub.dashboard)
        self._hub = hub

    @property
    def threads(self) -> int:
        return len(self._hub.scheduler.running)

    def submit(
        self,
        function: Callable[..., Any],
        *args: Any,
        key: str,
        seconds: float | None = None,
        memory: int = 0,
        priority: float = 0,
    ) -> Future:
        fits_all = memory <= min(self._hub.memory)
        return self.client.submit(
            run_in_time,
            TIME_SAFETY * (seconds or 0.0),
            function,
            *args,
            key=key,
            priority=priority,
            resources=None if fits_all else {"memory": min(memory, max(self._hub.memory))},
        )
