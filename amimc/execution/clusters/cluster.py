"""What the runner sees of any cluster."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from distributed import Client, Future

from amimc.estimator.results import Progress
from amimc.execution.clusters.hub import Hub
from amimc.execution.clusters.worker import run_in_time
from amimc.execution.dashboard import Dashboard


class Cluster(ABC):
    """Workers, reached through a client.

    Attributes:
        client: The Dask client, which is not made the default one.
        dashboard: The campaign's page. None with a client that the user gave.
    """

    def __init__(self, client: Client, dashboard: Dashboard | None) -> None:
        self.client = client
        self.dashboard = dashboard

    @property
    @abstractmethod
    def threads(self) -> int:
        """The number of tasks that can run at once now. Zero while all jobs are queued."""

    @abstractmethod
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

        Raises:
            StopRunError: The task is too long for any worker.
        """

    def update(self, progress: Progress) -> None:
        """Take note of the work that is left, and show the progress. Quick: call it every second.

        Raises:
            AmimcError: No suitable worker will ever come.
        """
        if self.dashboard is not None:
            self.dashboard.page.publish(progress, self.threads)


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
        self._check_duration(seconds or 0.0)
        fits_all = memory <= min(self._hub.memory)
        return self.client.submit(
            run_in_time,
            seconds or 0.0,
            function,
            *args,
            key=key,
            priority=priority,
            resources=None if fits_all else {"memory": min(memory, max(self._hub.memory))},
        )

    def _check_duration(self, seconds: float) -> None:
        """Raise StopRunError if no worker lives for `seconds`. Without a walltime, all do."""
