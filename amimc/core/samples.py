"""Streams, their seeds, and samples on their way from a worker to the store."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from numpy.typing import NDArray

from amimc.core.problem import Index
from amimc.core.screening import Screened, split_mix

Stream = tuple[Index, ...]
"""The corners that a sample evaluates on one microstructure, in ascending order."""


def difference_stream(index: Index) -> Stream:
    """The corners of the multi-index difference at `index`."""
    return tuple(product(*(range(max(level - 1, 0), level + 1) for level in index)))


def sample_seeds(seed: int, stream: Stream, numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    """The seeds of a stream's samples: a pure function of (campaign seed, stream, number).

    Each is `split_mix` at position `number`, from a start that hashes the campaign seed and the
    stream.
    """
    name = f"{seed}/" + ";".join(",".join(str(int(level)) for level in c) for c in stream)
    if isinstance(stream, Screened):
        name += f"/{stream.screen.digest}"
    start = int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), "little")
    return split_mix(np.uint64(start), numbers)


@dataclass(frozen=True)
class Request:
    """Samples ``start`` to ``start + count - 1`` of a stream, and the expected cost of each.

    The cost is None while nothing is known of it.
    """

    stream: Stream
    start: int
    count: int
    cost: float | None = None

    @property
    def numbers(self) -> NDArray[np.int64]:
        """The samples' numbers."""
        return np.arange(self.start, self.start + self.count, dtype=np.int64)


@dataclass
class Sample:
    """What a model returns for one random input.

    Attributes:
        values: Shape (corners, width). NaN in a failed sample.
        costs: Shape (corners,). CPU seconds, or a given cost. Work that the corners share is
            divided evenly among them.
        controls: Shape (controls,). Each has a mean of exactly zero over the random inputs.
            In a `Screened` stream they would not, and its tally takes their place.
        extras: Arrays kept for reports, each of one shape throughout a stream.
        failure: The cause of a failure, or empty.
    """

    values: NDArray[np.float64]
    costs: NDArray[np.float64]
    controls: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    extras: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    failure: str = ""


@dataclass
class Batch:
    """Finished samples of one stream: the fields of `Sample`, with one row a sample.

    `failures` maps the number of each failed sample to its cause. Numbers may come in any order.
    """

    stream: Stream
    numbers: NDArray[np.int64]
    values: NDArray[np.float64]
    costs: NDArray[np.float64]
    controls: NDArray[np.float64]
    extras: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    worker: str = ""

    @classmethod
    def of(
        cls, stream: Stream, numbers: NDArray[np.int64], samples: Sequence[Sample], worker: str = ""
    ) -> "Batch":
        """Stack samples. An extra that a sample lacks is NaN in its row."""
        blanks = {k: np.full_like(v, np.nan) for s in samples for k, v in s.extras.items()}
        return cls(
            stream,
            numbers,
            np.array([sample.values for sample in samples], dtype=float),
            np.array([sample.costs for sample in samples], dtype=float),
            np.array([sample.controls for sample in samples], dtype=float),
            {k: np.array([s.extras.get(k, blank) for s in samples]) for k, blank in blanks.items()},
            {int(k): s.failure for k, s in zip(numbers, samples, strict=True) if s.failure},
            worker,
        )
