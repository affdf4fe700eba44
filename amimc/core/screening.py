"""Screening: draw many random inputs, and solve mostly those that bear on the scatter or a tail.

A *preview* is what a model can tell of an input's controls without a solve. A regression turns it
into a *score*, and the score into the *chance* of being solved. One screened sample draws inputs
until one is chosen. So each sample is a solve, which stands for 1/chance inputs (Horvitz and
Thompson), and its *tally* keeps what the estimator needs of those that were passed over.
"""

import hashlib
import json
import math
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from amimc.core.arrays import Floats, Integers
from amimc.core.problem import Index, with_tuples

TALLY = ("chance", "score", "draws", "score_sum", "score_square_sum")
"""A screened sample has these in place of its controls: two of the input solved, three of all."""
DRAWS = TALLY.index("draws")

_WIDEST_SCORE = 5.0  # Where a standard deviation's chance is 1. Titanium costs alike from 4 to 8.
_DECIMALS = 6  # Of a score, so that it does not depend on which others were computed with it.


def split_mix(starts: Any, positions: Any) -> Integers:
    """The top 63 bits of SplitMix64 (doi:10.1145/2660193.2660195), for arrays of either."""
    steps = np.atleast_1d(positions).astype(np.uint64) + np.uint64(1)
    z = np.asarray(starts).astype(np.uint64) + steps * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((z ^ (z >> np.uint64(31))) >> np.uint64(1)).astype(np.int64)


def bearing(scores: Floats, aim: float | None, correlation: float) -> Floats:
    """In proportion to the mean square of what a solve at each score adds to a statistic.

    That is a tail which begins `aim` standard deviations from the mean, or with None the standard
    deviation. The value is taken to be normal, with some `correlation` with the score.
    """
    expected, missed = correlation * scores, 1 - correlation**2
    if aim is None:
        return (expected**2 + missed / 2) / _WIDEST_SCORE**2
    beyond = (expected - aim) * math.copysign(missed**-0.5, aim)
    return 1 + np.tanh(0.8 * beyond + 0.036 * beyond**3)  # Near 2Φ: twice the chance of the tail.


@dataclass(frozen=True)
class Screen:
    """The chance that an input is solved, as a function of its preview.

    Attributes:
        column: Of the values: the one that the score predicts.
        slopes: The score is slopes · preview, with a mean of 0 and a variance near 1.
        correlation: Of the score with the value.
        cuts: Where tails begin, in standard deviations from the mean. Lower ones are negative.
        spread: It also serves the standard deviation.
        least: The smallest chance.
    """

    column: int
    slopes: tuple[float, ...]
    correlation: float
    cuts: tuple[float, ...]
    spread: bool
    least: float

    @property
    def aims(self) -> tuple[float | None, ...]:
        """The `cuts`, and None for the standard deviation."""
        return self.cuts + (None,) * self.spread

    @property
    def digest(self) -> str:
        """A short name."""
        return hashlib.sha256(json.dumps(asdict(self)).encode()).hexdigest()[:8]

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Screen":
        """The inverse of `dataclasses.asdict`."""
        return cls(**with_tuples(data))

    def chances(self, scores: Floats) -> Floats:
        """In proportion to the root of `bearing`, which is Neyman's allocation."""
        most = np.max([bearing(scores, aim, self.correlation) for aim in self.aims], axis=0)
        return np.clip(np.sqrt(most), self.least, 1)

    def choose(
        self, previews: Callable[[Integers], Floats], seeds: Integers
    ) -> tuple[Integers, Floats]:
        """For each sample's seed: that of the input to solve, and the tally (n, `TALLY`).

        `previews` gives a row for each of some seeds. Each result depends on its own seed alone.
        """
        chosen, tallies = np.empty_like(seeds), np.zeros((len(seeds), len(TALLY)))
        waiting, draw = np.arange(len(seeds)), 0
        while len(waiting):
            chosen[waiting] = split_mix(seeds[waiting], 2 * draw)
            scores = np.round(previews(chosen[waiting]) @ np.array(self.slopes), _DECIMALS)
            chances = self.chances(scores)
            tallies[waiting, 0], tallies[waiting, 1] = chances, scores
            tallies[waiting, 2:] += scores[:, None] ** np.arange(3)
            waiting = waiting[split_mix(seeds[waiting], 2 * draw + 1) >= chances * 2.0**63]
            draw += 1
        return chosen, tallies


class Screened(tuple[Index, ...]):
    """A stream whose inputs pass a screen. It never equals the plain stream of the same corners."""

    screen: Screen

    def __new__(cls, corners: Iterable[Index], screen: Screen) -> Self:
        """The stream of these corners."""
        stream = super().__new__(cls, corners)
        stream.screen = screen
        return stream

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self), self.screen

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Screened) and self.__getnewargs__() == other.__getnewargs__()

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.__getnewargs__())
