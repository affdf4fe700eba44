"""Computing the samples of a request one after another, here or on a worker."""

import os
import socket
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from amimc.core.errors import StopRunError
from amimc.core.model import Model
from amimc.core.problem import Problem
from amimc.core.samples import Batch, Request, Sample, sample_seeds

MOST_SAMPLES = 50_000
"""The samples of one batch, which bounds the memory that a very cheap model takes."""


@dataclass(frozen=True)
class Outcome:
    """The first samples of a request.

    Attributes:
        batch: The samples. None if the first already stopped the run.
        seconds: The wall time that they took.
        stop_reason: Why no further sample can be computed, or empty.
    """

    batch: Batch | None
    seconds: float
    stop_reason: str = ""

    def rest(self, request: Request) -> Request | None:
        """What is left of `request`."""
        done = 0 if self.batch is None else len(self.batch.numbers)
        rest = replace(request, start=request.start + done, count=request.count - done)
        return rest if rest.count else None


def compute(model: Model, request: Request, seed: int, limit: float) -> Outcome:
    """Compute samples in order: at least one, and no further once `limit` seconds have passed."""
    numbers = replace(request, count=min(request.count, MOST_SAMPLES)).numbers
    seeds = sample_seeds(seed, request.stream, numbers)
    samples, reason, start = [], "", time.monotonic()
    try:
        for number, sample_seed in zip(numbers.tolist(), seeds.tolist(), strict=True):
            samples.append(model.sample(request.stream, number, sample_seed))
            if time.monotonic() - start > limit:
                break
    except StopRunError as error:
        reason = str(error)
    batch = as_batch(request, samples) if samples else None
    return Outcome(batch, time.monotonic() - start, reason)


def as_batch(request: Request, samples: Sequence[Sample], worker: str | None = None) -> Batch:
    """The first samples of `request`, which this process computed unless `worker` is given."""
    numbers = replace(request, count=len(samples)).numbers
    return Batch.of(request.stream, numbers, samples, worker_name() if worker is None else worker)


def worker_name() -> str:
    """This process, as the store names it."""
    return f"{socket.gethostname()}:{os.getpid()}"


def failed_sample(problem: Problem, costs: Sequence[float], cause: str) -> Sample:
    """A sample without values, with one of `costs` for each corner."""
    values = np.full((len(costs), problem.width), np.nan)
    return Sample(values, np.array(costs, float), np.zeros(problem.controls), failure=cause)


def joined(batches: Sequence[Batch]) -> Batch:
    """The samples of several batches of one stream, without their extras."""
    if len(batches) == 1:
        return batches[0]
    numbers, values, costs, controls = (
        np.concatenate([getattr(batch, field) for batch in batches])
        for field in ("numbers", "values", "costs", "controls")
    )
    failures = {number: cause for batch in batches for number, cause in batch.failures.items()}
    return Batch(batches[0].stream, numbers, values, costs, controls, failures=failures)


def split(request: Request, size: int) -> list[Request]:
    """`request` in pieces of at most `size` samples."""
    end = request.start + request.count
    starts = range(request.start, end, size)
    return [replace(request, start=start, count=min(size, end - start)) for start in starts]
