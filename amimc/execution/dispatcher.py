"""Running the samples on Dask: one task for each worker at a time, asked for at the last moment."""

import math
import time
from collections import deque
from concurrent.futures import CancelledError
from typing import Any

from distributed import KilledWorker
from distributed.comm.addressing import get_address_host

from amimc.core.errors import AmimcError, StopRunError
from amimc.core.model import Model, StagedModel
from amimc.core.samples import Request
from amimc.execution.batches import Outcome, as_batch, failed_sample, split
from amimc.execution.clusters.cluster import Cluster
from amimc.execution.flights import Flights
from amimc.execution.jobs import Job, SampleGraph, Task, batch_task
from amimc.execution.pacing import batch_seconds
from amimc.execution.session import NOTHING_TO_ASK, Session
from amimc.execution.shipping import shipped

KILLS_WORKERS = "its worker died each time that it ran (out of memory, or a crash)"
PIECES = 32
"""A batch under which workers keep dying is cut into so many, until one sample is to blame."""
ISOLATION_SECONDS = 10.0
"""The longest that other work is held back before, and again during, a suspect's last try."""
THREADED_SECONDS = 1.0
"""The shortest solve that is given the cores of idle workers."""
_POLL_SECONDS, _REVIEW_SECONDS = 0.1, 1.0


def run_on_cluster(session: Session, model: Model, cluster: Cluster) -> None:
    """Work until the session is over, and leave no task behind."""
    if cluster.dashboard is not None:
        session.note(f"Dashboard: {cluster.dashboard.address}")
        session.note(f"From another computer, first: {cluster.dashboard.tunnel}")
    with shipped(cluster.client, model) as token:
        flights = Flights(cluster, token)
        try:
            _Dispatcher(session, model, cluster, flights).run()
            if session.stop_reason:  # SIGKILL may follow before the cluster has closed.
                session.save()
        finally:
            flights.cancel()


class _Dispatcher:
    def __init__(self, session: Session, model: Model, cluster: Cluster, flights: Flights) -> None:
        self._session, self._controller = session, session.controller
        self._model, self._cluster, self._flights = model, cluster, flights
        self._staged = model if isinstance(model, StagedModel) else None
        self._ready: deque[Task] = deque()
        self._suspects: deque[Job] = deque()
        self._on_trial: Job | None = None
        self._held_until = self._next_review = 0.0
        self._threads, self._batch_seconds = 1, batch_seconds(1, math.inf)
        self._stop_reason = ""

    def run(self) -> None:
        while not self._session.over:
            if time.monotonic() >= self._next_review:
                self._review()
            self._fill()
            if not (self._flights.threads or self._suspects or self._controller.done):
                raise StopRunError(self._stop_reason or NOTHING_TO_ASK)
            self._session.save_if_due()
            if landed := self._flights.landed(_POLL_SECONDS):
                self._settle(*landed)

    def _review(self) -> None:
        if self._cluster.client.status != "running":
            raise AmimcError("the connection to the Dask scheduler was lost")
        progress, workers = self._controller.progress(), self._cluster.threads
        self._cluster.update(progress)
        self._session.show(progress, workers)
        self._threads = max(workers, 1)
        remaining = progress.remaining_cost * self._session.pace.seconds_per_cost
        self._batch_seconds = batch_seconds(workers, remaining if remaining >= 0 else math.inf)
        self._next_review = time.monotonic() + _REVIEW_SECONDS

    def _fill(self) -> None:
        """Give every idle worker a task."""
        self._try_suspect()
        idle = self._threads - self._flights.threads
        if time.monotonic() < self._held_until:
            tasks = [task for task in self._ready if task.job is self._on_trial]
            self._ready = deque(task for task in self._ready if task not in tasks)
        else:
            while len(self._ready) < idle and self._ask():
                pass
            tasks = [self._ready.popleft() for _ in range(min(idle, len(self._ready)))]
            self._lend_cores(tasks, idle - len(tasks))
        for task in tasks:
            self._flights.launch(task)

    def _ask(self) -> bool:
        size = self._batch_seconds / self._session.pace.seconds_per_cost
        request = None if self._stop_reason else self._controller.ask(size)
        if request is not None:
            self._ready += self._first_tasks(request)
        return request is not None

    def _first_tasks(self, request: Request) -> list[Task]:
        seconds = self._session.pace.sample_seconds(request)
        size = 1 if seconds is None else max(int(2 * self._batch_seconds / max(seconds, 1e-9)), 1)
        return [self._first_task(Job(piece, seconds)) for piece in split(request, size)]

    def _first_task(self, job: Job) -> Task:
        seed, usual = self._controller.settings.seed, batch_seconds(self._threads, math.inf)
        if self._staged and job.request.count == 1 and (job.seconds is None or job.seconds > usual):
            return SampleGraph(job, self._staged).start(seed)
        return batch_task(job, self._model, seed, limit=3 * self._batch_seconds)

    def _lend_cores(self, tasks: list[Task], spare: int) -> None:
        """Give the cores that nothing else can use to the longest solve, if they are its own."""
        solves = [t for t in tasks if t.threaded and (t.seconds or 0) >= THREADED_SECONDS]
        if spare > 0 and solves and len(self._hosts()) == 1:
            max(solves, key=lambda task: task.seconds or 0).threads += spare

    def _hosts(self) -> set[str]:
        return {get_address_host(address) for address in self._cluster.client.nthreads()}

    def _settle(self, task: Task, result: Any) -> None:
        if task.job.closed:
            return
        if isinstance(result, KilledWorker):
            self._blame(task.job)
        elif isinstance(result, CancelledError):
            task.threads = 1
            self._ready.appendleft(task)
            self._next_review = 0.0
        elif isinstance(result, StopRunError):
            self._stop_reason = str(result)
            self._close(task.job)
        elif isinstance(result, BaseException):
            raise result
        elif isinstance(after := task.then(result), Outcome):
            self._finish(task.job, after)
        else:
            self._ready.extendleft(reversed(after))

    def _finish(self, job: Job, outcome: Outcome) -> None:
        self._close(job)
        if outcome.batch is not None:
            self._session.pace.observe(outcome.batch, outcome.seconds)
            self._session.take(outcome.batch)
        if outcome.stop_reason:
            self._stop_reason = outcome.stop_reason
        elif rest := outcome.rest(job.request):
            self._ready.extendleft(reversed(self._first_tasks(rest)))

    def _close(self, job: Job) -> None:
        job.closed = True
        if job is self._on_trial:
            self._on_trial, self._held_until = None, 0.0

    def _blame(self, job: Job) -> None:
        """Dask has seen several workers die under `job`, perhaps through no fault of its own."""
        self._close(job)
        self._ready = deque(task for task in self._ready if task.job is not job)
        request = job.request
        if job.suspect:
            costs = [(request.cost or 0.0) / len(request.stream)] * len(request.stream)
            sample = failed_sample(self._model.problem, costs, KILLS_WORKERS)
            self._session.take(as_batch(request, [sample], worker=""))
        elif request.count == 1:
            self._suspects.append(Job(request, job.seconds, suspect=True))
        else:
            pieces = split(request, math.ceil(request.count / PIECES))
            self._ready.extendleft(self._first_task(Job(p, job.seconds)) for p in reversed(pieces))

    def _try_suspect(self) -> None:
        """Run the next suspect alone: Dask blames every task that a dying worker holds."""
        if self._on_trial is not None or not self._suspects:
            return
        now = time.monotonic()
        self._held_until = self._held_until or now + ISOLATION_SECONDS
        if not self._flights.threads or now >= self._held_until:
            self._on_trial, self._held_until = self._suspects.popleft(), now + ISOLATION_SECONDS
            self._ready.appendleft(self._first_task(self._on_trial))
