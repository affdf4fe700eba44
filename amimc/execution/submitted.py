"""The tasks that Dask has been given. One that is held up has several copies, and one result."""

import itertools
import queue
import time
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from distributed import Future

from amimc.execution.clusters.cluster import Call, Cluster
from amimc.execution.pacing import Pace
from amimc.execution.stragglers import Stragglers
from amimc.execution.tasks import Task

MOST_COPIES = 4
"""A task under which so many workers have frozen is likely to be what freezes them."""


@dataclass(eq=False)
class _Copy:
    """One future of a task.

    Attributes:
        worker: The address at which it was last seen, and `since` when, by the stragglers' clock.
        late: It should have ended on that worker.
        spare: Another copy has ended. It is kept while it runs, since Dask cannot stop a thread.
    """

    task: Task
    future: Future
    threads: int
    worker: str = ""
    since: float = 0.0
    late: bool = False
    spare: bool = False


class Submitted:
    """Never blocks on a result, whose worker may be gone or frozen.

    Attributes:
        busy: The threads that tasks take, on the workers that are not `stalled`.
        stalled: The addresses of the workers that are frozen, or late in every thread.
    """

    def __init__(
        self, cluster: Cluster, token: str, pace: Pace, note: Callable[[str], None]
    ) -> None:
        self.busy, self.stalled = 0, set[str]()
        self._cluster, self._token, self._pace, self._note = cluster, token, pace, note
        self._copies: set[_Copy] = set()
        self._dropped: list[Future] = []
        self._results: queue.SimpleQueue[tuple[_Copy, Any]] = queue.SimpleQueue()
        self._run, self._serial = uuid.uuid4().hex[:6], itertools.count()
        self._stragglers = Stragglers()

    def __bool__(self) -> bool:
        """Whether a result is awaited."""
        return any(not copy.spare for copy in self._copies)

    def add(self, tasks: Sequence[Task]) -> None:
        """Give Dask tasks, or further copies of them."""
        calls = list(map(self._call, tasks))
        futures = self._cluster.submit_all(calls)
        for task, call in zip(tasks, calls, strict=True):
            self._copies.add(copy := _Copy(task, futures[call.key], task.threads))
            self.busy += task.threads
            copy.future.client.loop.add_callback(self._fetch, copy)
        if tasks:
            self._release()

    def finished(self, seconds: float) -> Iterator[tuple[Task, Any]]:
        """The tasks that have ended, each with its result or its error. Waits so long for one."""
        for _ in range(max(self._results.qsize(), 1)):
            try:
                copy, result = self._results.get(timeout=seconds)
            except queue.Empty:
                return
            if copy in self._copies:
                self._drop(copy)
            if copy.spare:
                continue
            if copy.task.repeated:
                for other in self._copies:
                    other.spare |= other.task is copy.task
            yield copy.task, result

    def held_up(self) -> list[Task]:
        """Set aside the stalled workers, and return the tasks that need another copy."""
        self._release()
        vitals = self._cluster.vitals([copy.future.key for copy in self._copies])
        stragglers = self._stragglers
        stragglers.look(time.monotonic(), vitals)
        self._follow({key: address for address, found in vitals.items() for key in found.keys})
        counts = Counter(copy.worker for copy in self._copies if copy.late)
        late = {address for address, count in counts.items() if count >= vitals[address].threads}
        self._cluster.avoid(stragglers.frozen, late)
        before, self.stalled = self.stalled, stragglers.frozen | late
        for address in sorted((before ^ self.stalled) & vitals.keys()):
            cause = "is frozen" if address in stragglers.frozen else "is late with a task"
            news = "is back." if address in before else f"{cause}: its samples go to others."
            self._note(f"Worker {vitals[address].name} {news}")
        by_task = defaultdict(list)
        for copy in self._copies:
            if not (copy.spare or copy.task.assignment.closed):
                by_task[copy.task].append(copy)
        self.busy = sum(copy.threads for copy in self._copies if copy.worker not in self.stalled)
        return [task for task, copies in by_task.items() if self._need_another(copies)]

    def under_way(self) -> Iterator[tuple[float, float]]:
        """The expected duration of each task, and its time so far, as of `held_up`."""
        for copy in self._copies:
            if not copy.spare:
                yield copy.task.seconds or 0.0, self._stragglers.clock - copy.since

    def cancel(self) -> None:
        """Leave no task behind."""
        futures = [copy.future for copy in self._copies] + self._dropped
        if futures and self._cluster.client.status == "running":
            with suppress(OSError):
                self._cluster.client.cancel(futures)

    def _call(self, task: Task) -> Call:
        # Dask cuts a key at the first "-" before a digit, and shows only what comes before.
        key = task.name.replace("-", "\N{HYPHEN}") + f"-{next(self._serial)}.{self._run}"
        threads = {"threads": task.threads} if task.threaded else {}
        return Call(partial(task.call, self._token, **threads), key, task.seconds or 0, task.memory)

    def _need_another(self, copies: list[_Copy]) -> bool:
        held_up = all(copy.late or copy.worker in self.stalled for copy in copies)
        slow_by_nature = sum(copy.late for copy in copies) > 1
        return held_up and not slow_by_nature and len(copies) < MOST_COPIES

    def _follow(self, workers: dict[Any, str]) -> None:
        for copy in list(self._copies):
            worker = workers.get(copy.future.key, "")
            if not worker or worker != copy.worker:
                if copy.spare and (copy.worker or not worker):  # Its worker is gone, or never came.
                    self._drop(copy)
                copy.worker, copy.since, copy.late = worker, self._stragglers.clock, False
            elif not copy.late:
                copy.late = self._stragglers.is_late(worker, copy.since, *self._expected(copy.task))

    def _expected(self, task: Task) -> tuple[float | None, bool]:
        """A task's duration, and whether that was measured, perhaps since the task was made."""
        request, predicted = task.assignment.request, task.assignment.seconds
        if (measured := self._pace.measured_seconds(request.stream)) is None:
            return task.seconds, False
        samples = task.seconds / predicted if task.seconds and predicted else request.count
        return measured * samples, True

    def _drop(self, copy: _Copy) -> None:
        self._copies.remove(copy)
        self.busy -= 0 if copy.worker in self.stalled else copy.threads
        self._dropped.append(copy.future)

    def _release(self) -> None:
        """After new tasks, so that one message gives a worker its next and frees its last."""
        while self._dropped:
            self._dropped.pop().release()

    async def _fetch(self, copy: _Copy) -> None:
        future = copy.future
        try:
            finished = await future.exception() is None and future.status == "finished"
            result = await (self._cluster.result(future) if finished else future)
        except BaseException as error:
            result = error
        self._results.put((copy, result))
