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
from amimc.core.screening import Screened
from amimc.execution.batches import Outcome, as_batch, failed_sample, split
from amimc.execution.clusters.cluster import Cluster
from amimc.execution.pacing import batch_seconds
from amimc.execution.session import NOTHING_TO_ASK, Session
from amimc.execution.shipping import shipped
from amimc.execution.submitted import Submitted
from amimc.execution.tasks import Assignment, Task, batch_task, sample_graph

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
    with shipped(cluster.client, model, session.note if session.observer else None) as token:
        submitted = Submitted(cluster, token, session.pace, session.note)
        try:
            _Dispatcher(session, model, cluster, submitted).run()
            if session.stop_reason:  # SIGKILL may follow before the cluster has closed.
                session.save()
        finally:
            submitted.cancel()


class _Dispatcher:
    def __init__(self, session: Session, model: Model, cluster: Cluster, tasks: Submitted) -> None:
        self._session, self._controller = session, session.controller
        self._model, self._cluster, self._submitted = model, cluster, tasks
        self._staged = model if isinstance(model, StagedModel) else None
        self._ready: deque[Task] = deque()
        self._suspects: deque[Assignment] = deque()
        self._on_trial: Assignment | None = None
        self._held_until = self._next_review = 0.0
        self._threads, self._batch_seconds = 1, batch_seconds(1, math.inf)
        self._stop_reason = ""

    def run(self) -> None:
        while not self._session.over:
            if time.monotonic() >= self._next_review:
                self._review()
            self._fill()
            waits = self._submitted or self._ready or self._suspects or not self._idle
            if not (waits or self._controller.done):
                raise StopRunError(self._stop_reason or NOTHING_TO_ASK)
            self._session.save_if_due()
            for task, result in self._submitted.finished(_POLL_SECONDS):
                self._settle(task, result)

    @property
    def _idle(self) -> int:
        return max(self._threads - self._submitted.busy, 0)

    def _review(self) -> None:
        if self._cluster.client.status != "running":
            raise AmimcError("the connection to the Dask scheduler was lost")
        for task in self._submitted.held_up():
            if task not in self._ready:
                task.threads, task.repeated = 1, True
                self._ready.appendleft(task)
        progress, workers = self._controller.progress(), self._cluster.threads
        self._cluster.update(progress)
        self._session.show(progress, workers)
        # One task waits for the first worker, but none for a stalled one.
        self._threads = max(workers, 0 if self._submitted.stalled else 1)
        remaining = progress.remaining_cost * self._session.pace.seconds_per_cost
        remaining = remaining if remaining >= 0 else math.inf
        self._batch_seconds = batch_seconds(workers, remaining, self._submitted.under_way())
        self._next_review = time.monotonic() + _REVIEW_SECONDS

    def _fill(self) -> None:
        """Give every idle worker a task."""
        self._try_suspect()
        idle = self._idle
        if time.monotonic() < self._held_until:
            tasks = [task for task in self._ready if task.assignment is self._on_trial]
            self._ready = deque(task for task in self._ready if task not in tasks)
        else:
            while len(self._ready) < idle and self._ask():
                pass
            tasks = [self._ready.popleft() for _ in range(min(idle, len(self._ready)))]
            self._lend_cores(tasks, idle - len(tasks))
        self._submitted.add(tasks)

    def _ask(self) -> bool:
        size = self._batch_seconds / self._session.pace.seconds_per_cost
        request = None if self._stop_reason else self._controller.ask(size)
        if request is not None:
            self._ready += self._first_tasks(request)
        return request is not None

    def _first_tasks(self, request: Request) -> list[Task]:
        seconds = self._session.pace.sample_seconds(request)
        size = 1 if seconds is None else max(int(2 * self._batch_seconds / max(seconds, 1e-9)), 1)
        return [self._first_task(Assignment(piece, seconds)) for piece in split(request, size)]

    def _first_task(self, assignment: Assignment) -> Task:
        seed, usual = self._controller.settings.seed, batch_seconds(self._threads, math.inf)
        seconds = assignment.seconds
        alone = assignment.request.count == 1 and (seconds is None or seconds > usual)
        if alone and self._staged and not isinstance(assignment.request.stream, Screened):
            return sample_graph(assignment, self._staged, seed, self._threads)
        return batch_task(assignment, self._staged, seed, limit=3 * self._batch_seconds)

    def _lend_cores(self, tasks: list[Task], spare: int) -> None:
        """Give the cores that nothing else can use to the longest solve, if they are its own."""
        solves = [t for t in tasks if t.threaded and (t.seconds or 0) >= THREADED_SECONDS]
        if spare > 0 and solves and len(self._hosts()) == 1:
            max(solves, key=lambda task: task.seconds or 0).threads += spare

    def _hosts(self) -> set[str]:
        return {get_address_host(address) for address in self._cluster.client.nthreads()}

    def _settle(self, task: Task, result: Any) -> None:
        if task.repeated and task in self._ready:
            self._ready.remove(task)
        if task.assignment.closed:
            return
        if isinstance(result, KilledWorker):
            self._blame(task.assignment)
        elif isinstance(result, CancelledError):
            task.threads = 1
            self._ready.appendleft(task)
            self._next_review = 0.0
        elif isinstance(result, StopRunError):
            self._stop_reason = str(result)
            self._close(task.assignment)
        elif isinstance(result, BaseException):
            raise result
        elif task.then is None:
            self._finish(task.assignment, result)
        else:
            self._ready.extendleft(reversed(task.then(result)))

    def _finish(self, assignment: Assignment, outcome: Outcome) -> None:
        self._close(assignment)
        if outcome.batch is not None:
            self._session.pace.observe(outcome.batch, outcome.seconds)
            self._session.take(outcome.batch)
        if outcome.stop_reason:
            self._stop_reason = outcome.stop_reason
        elif rest := outcome.rest(assignment.request):
            self._ready.extendleft(reversed(self._first_tasks(rest)))

    def _close(self, assignment: Assignment) -> None:
        assignment.closed = True
        if assignment is self._on_trial:
            self._on_trial, self._held_until = None, 0.0

    def _blame(self, assignment: Assignment) -> None:
        """Dask has seen several workers die under it, perhaps through no fault of its own."""
        self._close(assignment)
        self._ready = deque(task for task in self._ready if task.assignment is not assignment)
        request = assignment.request
        if assignment.suspect:
            costs = [(request.cost or 0.0) / len(request.stream)] * len(request.stream)
            sample = failed_sample(self._model.problem, costs, KILLS_WORKERS)
            self._session.take(as_batch(request, [sample], worker=""))
        elif request.count == 1:
            self._suspects.append(Assignment(request, assignment.seconds, suspect=True))
        else:
            for piece in reversed(split(request, math.ceil(request.count / PIECES))):
                self._ready.appendleft(self._first_task(Assignment(piece, assignment.seconds)))

    def _try_suspect(self) -> None:
        """Run the next suspect alone: Dask blames every task that a dying worker holds."""
        if self._on_trial is not None or not self._suspects:
            return
        now = time.monotonic()
        self._held_until = self._held_until or now + ISOLATION_SECONDS
        if not self._submitted.busy or now >= self._held_until:
            self._on_trial, self._held_until = self._suspects.popleft(), now + ISOLATION_SECONDS
            self._ready.appendleft(self._first_task(self._on_trial))
