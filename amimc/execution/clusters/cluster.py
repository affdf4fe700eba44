"""What the runner sees of any cluster."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from distributed import Client, Future
from distributed.protocol.pickle import dumps

from amimc.estimator.results import Progress
from amimc.execution.clusters.worker import run_in_time
from amimc.execution.dashboard import Dashboard

LARGEST_GRAPH = 256
"""No task of a graph starts until Dask has taken in all of it: about 0.1 s for so many."""


@dataclass(frozen=True)
class Vitals:
    """A worker's state.

    Attributes:
        beat: Changes with each sign of life.
        load: The cores that it has used of late.
        keys: The tasks that it runs, or whose results it holds.
    """

    name: str
    beat: float
    load: float
    keys: Collection[Any]
    threads: int = 1


class Call(NamedTuple):
    """A task as a cluster takes it.

    Attributes:
        key: Unique to the task, and its name on the dashboard.
        seconds: Its expected duration, where known.
        memory: The bytes that it needs.
    """

    function: Callable[[], Any]
    key: str
    seconds: float = 0
    memory: int = 0


class Cluster(ABC):
    """Workers, reached through a client.

    Attributes:
        client: The Dask client, which is not made the default one.
        dashboard: The campaign's page. None with a client that the user gave.
    """

    client: Client
    dashboard: Dashboard | None

    @property
    @abstractmethod
    def threads(self) -> int:
        """The number of tasks that can run at once now. Zero while all jobs are queued."""

    @abstractmethod
    def vitals(self, keys: Collection[Any] = ()) -> dict[str, Vitals]:
        """Each worker's state by its address, with at least these `keys`. It waits for none."""

    @abstractmethod
    def avoid(self, frozen: Collection[str], late: Collection[str]) -> None:
        """Until the next call, give these workers no task, and leave them out of `threads`."""

    def submit(
        self, call: Callable[..., Any], *args: Any, key: str, seconds: float = 0, memory: int = 0
    ) -> Future:
        """`submit_all` for one call."""
        return self.submit_all([Call(partial(call, *args), key, seconds, memory)])[key]

    def submit_all(self, calls: Sequence[Call]) -> dict[str, Future]:
        """Run each call on a worker that has the time and the memory for it. Futures are by key.

        Calls go to Dask in few graphs, since a graph costs it more than a task does.

        Raises:
            StopRunError: A call is too long for any worker.
        """
        by_memory, futures = defaultdict(list), dict[str, Future]()
        for call in calls:
            by_memory[call.memory].append(call)
        longest = max((call.seconds for call in calls), default=0)
        for memory, group in by_memory.items():
            functions, keys, seconds, _ = map(list, zip(*group, strict=True))
            options = {"batch_size": LARGEST_GRAPH, **self._placement(longest, memory)}
            # As bytes, they pass through Dask without being searched, hashed and pickled again.
            pickled = list(map(dumps, functions))
            found = self.client.map(run_in_time, seconds, pickled, key=keys, **options)
            futures.update(zip(keys, found, strict=True))
        return futures

    async def result(self, future: Future) -> Any:
        """The result of a task that has finished. It is awaited in the client's loop."""
        # The client fetches results in groups, and one frozen worker would hold up a group.
        with suppress(OSError):
            if data := (await self.client.scheduler.gather(keys=[future.key])).get("data"):
                return data[future.key]
        return await future

    def update(self, progress: Progress) -> None:
        """Take note of the work that is left, and show the progress. Quick: call it every second.

        Raises:
            AmimcError: No suitable worker will ever come.
        """
        if self.dashboard is not None:
            self.dashboard.page.publish(progress, self.threads)

    @abstractmethod
    def _placement(self, seconds: float, memory: int) -> dict[str, Any]:
        """The arguments of `Client.map` that keep a task off workers with too little room."""
