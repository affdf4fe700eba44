"""Computing the samples of a request one after another, here or on a worker."""

import os
import socket
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from amimc.core.arrays import Integers
from amimc.core.errors import StopRunError
from amimc.core.model import Model, PreviewingModel
from amimc.core.problem import Problem
from amimc.core.samples import Batch, Request, Sample, sample_seeds
from amimc.core.screening import DRAWS, TALLY, Screened

MOST_SAMPLES = 50_000
"""The samples of one batch, which bounds the memory that a very cheap model takes."""
_SCREENED_TOGETHER = 128  # Samples whose previews are asked for at once, which is far quicker.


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
    samples, reason, start = list[Sample](), "", time.monotonic()
    try:
        if isinstance(request.stream, Screened):
            size = 1
            while not samples or (len(samples) < len(seeds) and time.monotonic() - start <= limit):
                group = slice(len(samples), len(samples) + size)
                samples += _screened(model, request.stream, numbers[group], seeds[group])
                # A group is solved to its end, or its previews would be wasted.
                left = limit / max(time.monotonic() - start, 1e-9) - 1
                size = int(np.clip(left * len(samples), 1, min(8 * size, _SCREENED_TOGETHER)))
        else:
            for number, sample_seed in zip(numbers.tolist(), seeds.tolist(), strict=True):
                samples.append(model.sample(request.stream, number, sample_seed))
                if time.monotonic() - start > limit:
                    break
    except StopRunError as error:
        reason = str(error)
    batch = as_batch(request, samples) if samples else None
    return Outcome(batch, time.monotonic() - start, reason)


def _screened(model: Model, stream: Screened, numbers: Integers, seeds: Integers) -> list[Sample]:
    """Samples of a screened stream. Each bears the cost of its own draws."""
    chosen, tallies, cost = cast(PreviewingModel, model).choose(stream.screen, seeds)
    draws, samples = tallies[:, DRAWS], []
    shares = cost / draws.sum() * draws / len(stream)
    for number, seed, tally, share in zip(
        numbers.tolist(), chosen.tolist(), tallies, shares, strict=True
    ):
        sample = model.sample(tuple(stream), number, seed)
        samples.append(Sample(sample.values, sample.costs + share, tally, failure=sample.failure))
    return samples


def as_batch(request: Request, samples: Sequence[Sample], worker: str | None = None) -> Batch:
    """The first samples of `request`, which this process computed unless `worker` is given."""
    numbers = replace(request, count=len(samples)).numbers
    if isinstance(request.stream, Screened):  # A failure needs no tally, and may have none.
        samples = [replace(s, controls=np.zeros(len(TALLY))) if s.failure else s for s in samples]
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
