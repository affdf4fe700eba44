"""The functions that run on workers. Each takes the token of a shipped model."""

import time
from collections.abc import Sequence
from typing import Any

from amimc.core.problem import Index
from amimc.core.samples import Request, sample_seeds
from amimc.execution.batches import Outcome, as_batch, compute
from amimc.execution.clusters.machine import usable_cores
from amimc.execution.shipping import unpacked

Timed = tuple[Any, float]
"""A stage's result, and its wall time."""


def batch(token: str, request: Request, seed: int, limit: float) -> Outcome:
    """Cheap samples, one after another."""
    return compute(unpacked(token), request, seed, limit)


def generate(token: str, request: Request, seed: int) -> Timed:
    """The random input of one costly sample."""
    model, start = unpacked(token), time.monotonic()
    (sample_seed,) = sample_seeds(seed, request.stream, request.numbers).tolist()
    return model.generate(request.stream, request.start, sample_seed), time.monotonic() - start


def solve(token: str, drawn: Any, index: Index, threads: int) -> Timed:
    """One of its corners, on no more threads than this worker may use cores."""
    model, start = unpacked(token), time.monotonic()
    threads = min(threads, usable_cores()) if threads > 1 else 1
    return model.solve(drawn, index, threads), (time.monotonic() - start) * threads


def combine(token: str, request: Request, drawn: Any, corners: Sequence[Any]) -> Outcome:
    """The sample."""
    model, start = unpacked(token), time.monotonic()
    sample = model.combine(drawn, corners)
    return Outcome(as_batch(request, [sample]), time.monotonic() - start)
