"""A request as tasks: a batch of cheap samples, or the graph of one costly sample."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from amimc.core.model import Model, StagedModel
from amimc.core.samples import Request
from amimc.execution import tasks
from amimc.execution.batches import Outcome


@dataclass(eq=False)
class Job:
    """A request on its way.

    Attributes:
        seconds: The expected duration of one sample, where known.
        suspect: It is one sample, and workers have died under it before.
        closed: It has ended, and results of its tasks are no longer wanted.
    """

    request: Request
    seconds: float | None
    suspect: bool = False
    closed: bool = False


@dataclass(eq=False)
class Task:
    """One call on a worker.

    Attributes:
        name: Its name on the dashboard.
        call: Takes the model's token, and a number of threads if `threaded`.
        then: Takes its result, and gives the tasks that it made ready or the job's outcome.
        seconds: Its expected duration, where known.
        memory: The bytes that it needs.
        threads: The workers' cores that it takes.
    """

    job: Job
    name: str
    call: Callable[..., Any]
    then: Callable[[Any], "list[Task] | Outcome"]
    seconds: float | None = None
    memory: int = 0
    threaded: bool = False
    threads: int = 1


def batch_task(job: Job, model: Model, seed: int, limit: float) -> Task:
    """The job's samples in one task, which returns early after `limit` seconds."""
    request, finest = job.request, job.request.stream[-1]
    label, memory = "-".join(map(str, finest)), 0
    if isinstance(model, StagedModel):
        label, memory = model.label(finest), max(map(model.memory, request.stream))
    call = partial(tasks.batch, request=request, seed=seed, limit=limit)
    seconds = None if job.seconds is None else job.seconds * request.count
    return Task(job, f"samples-{label}", call, lambda outcome: outcome, seconds, memory)


@dataclass
class SampleGraph:
    """One sample as ``generate``, then a ``solve`` for each corner side by side, then ``combine``.

    Each stage's result passes through the controller, so a lost worker loses only its own stage.
    """

    job: Job
    model: StagedModel
    _drawn: Any = None
    _corners: dict[int, Any] = field(default_factory=dict)
    _seconds: float = 0.0

    def start(self, seed: int) -> Task:
        """The first task."""
        call = partial(tasks.generate, request=self.job.request, seed=seed)
        return Task(self.job, "generate", call, self._generated)

    def _generated(self, result: tasks.Timed) -> list[Task]:
        self._drawn, self._seconds = result
        return [self._solve(corner) for corner in reversed(range(len(self.job.request.stream)))]

    def _solve(self, corner: int) -> Task:
        stream = self.job.request.stream
        index, memory = stream[corner], self.model.memory(stream[corner])
        # Time grows with the mesh at least as memory does, so this share is on the safe side.
        share = max(memory, 1) / max(*map(self.model.memory, stream), 1)
        return Task(
            self.job,
            f"solve-{self.model.label(index)}",
            partial(tasks.solve, drawn=self._drawn, index=index),
            partial(self._solved, corner),
            None if self.job.seconds is None else self.job.seconds * share,
            memory,
            threaded=True,
        )

    def _solved(self, corner: int, result: tasks.Timed) -> list[Task]:
        self._corners[corner], seconds = result
        self._seconds += seconds
        request = self.job.request
        if len(self._corners) < len(request.stream):
            return []
        corners = [self._corners[number] for number in sorted(self._corners)]
        call = partial(tasks.combine, request=request, drawn=self._drawn, corners=corners)
        return [Task(self.job, "combine", call, self._combined)]

    def _combined(self, outcome: Outcome) -> Outcome:
        return replace(outcome, seconds=outcome.seconds + self._seconds)
