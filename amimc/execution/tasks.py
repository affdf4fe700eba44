"""A request as tasks: a batch of cheap samples, or the graph of one costly sample."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from amimc.core.model import StagedModel
from amimc.core.problem import Index
from amimc.core.samples import Request, sample_seeds
from amimc.execution.batches import Outcome, as_batch, compute
from amimc.execution.clusters.machine import usable_cores
from amimc.execution.shipping import unpacked

SHORTEST_PIECE_SECONDS = 0.25
"""A task's way to a worker and back takes about 10 ms, which is small beside this."""

Timed = tuple[Any, float]
"""A stage's result, and its wall time."""


@dataclass(eq=False)
class Assignment:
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
        call: Takes the token of the shipped model, and a number of threads if `threaded`.
        seconds: Its expected duration, where known.
        memory: The bytes that it needs.
        then: Takes its result, and gives the tasks that it made ready. The result of a task
            without it is the assignment's `Outcome`.
        threads: The workers' cores that it takes.
        repeated: It was held up, and so may be running on several workers.
    """

    assignment: Assignment
    name: str
    call: Callable[..., Any]
    seconds: float | None = None
    memory: int = 0
    then: Callable[[Any], list["Task"]] | None = None
    threaded: bool = False
    threads: int = 1
    repeated: bool = False


def batch_task(assignment: Assignment, model: StagedModel | None, seed: int, limit: float) -> Task:
    """The samples in one task, which returns early after `limit` seconds.

    A `model` gives the task its name and its memory.
    """
    request, finest = assignment.request, assignment.request.stream[-1]
    label, memory = "-".join(map(str, finest)), 0
    if model is not None:
        label, memory = model.label(finest), max(map(model.memory, request.stream))
    seconds = assignment.seconds and assignment.seconds * request.count
    call = partial(_batch, request, seed, limit)
    return Task(assignment, f"samples-{label}", call, seconds, memory)


def sample_graph(assignment: Assignment, model: StagedModel, seed: int, workers: int) -> Task:
    """One sample as ``generate``, then its corners' ``solve`` side by side, then ``combine``.

    A corner of several parts is cut into as many tasks as are worth sending. Each stage's result
    passes through the controller, so a lost worker loses only its own stage.
    """
    request, largest = assignment.request, max(*map(model.memory, assignment.request.stream), 1)
    pieces: list[tuple[Index, slice, float | None]] = []
    for index in request.stream:
        # Time grows with the mesh at least as memory does, so this share is on the safe side.
        seconds = assignment.seconds and assignment.seconds * max(model.memory(index), 1) / largest
        worth = workers if seconds is None else int(seconds / SHORTEST_PIECE_SECONDS)
        count = max(min(worth, workers, model.parts), 1)
        pieces += [
            (index, slice(k, None, count), seconds and seconds / count) for k in range(count)
        ]
    solved: dict[int, Timed] = {}

    def solve(generated: Timed, number: int) -> Task:
        index, part, seconds = pieces[number]
        call, then = partial(_solve, generated[0], index, part), partial(combine, generated, number)
        name = f"solve-{model.label(index)}"
        return Task(assignment, name, call, seconds, model.memory(index), then, True)

    def solves(generated: Timed) -> list[Task]:
        return [solve(generated, number) for number in reversed(range(len(pieces)))]

    def combine(generated: Timed, number: int, result: Timed) -> list[Task]:
        solved[number] = result
        if len(solved) < len(pieces):
            return []
        stages = [generated, *(solved[piece] for piece in sorted(solved))]
        return [Task(assignment, "combine", partial(_combine, request, stages))]

    return Task(assignment, "generate", partial(_generate, request, seed), then=solves)


def _batch(request: Request, seed: int, limit: float, token: str) -> Outcome:
    return compute(unpacked(token), request, seed, limit)


def _generate(request: Request, seed: int, token: str) -> Timed:
    model, start = unpacked(token), time.monotonic()
    (sample_seed,) = sample_seeds(seed, request.stream, request.numbers).tolist()
    return model.generate(request.stream, request.start, sample_seed), time.monotonic() - start


def _solve(drawn: Any, index: Index, part: slice, token: str, threads: int) -> Timed:
    model, start = unpacked(token), time.monotonic()
    threads = min(threads, usable_cores()) if threads > 1 else 1
    return model.solve(drawn, index, threads, part), (time.monotonic() - start) * threads


def _combine(request: Request, stages: Sequence[Timed], token: str) -> Outcome:
    model, start = unpacked(token), time.monotonic()
    (drawn, *corners), seconds = zip(*stages, strict=True)
    sample = model.combine(drawn, corners)
    return Outcome(as_batch(request, [sample]), sum(seconds) + time.monotonic() - start)
