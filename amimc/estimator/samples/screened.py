"""Plain and screened samples of the same corners, as one weighted sample.

A screened sample has the weight 1/chance. The weights are then calibrated (Deville and Särndal) so
that the solved inputs have the count, and the sum and square sum of the scores, of all that were
drawn. That makes the regression a coarsest level, which costs a preview and no solve:

    E[u] ≈ mean over all drawn of û(score)  +  Σ (u − û(score)) / chance / drawn

for any u, with û its best parabola in the score. Like any ratio it has a bias of order 1/n.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.screening import Screen, bearing
from amimc.estimator.samples.stream_log import StreamLog

_SCORES = np.linspace(-6, 6, 481)
_DENSITY = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_RIDGE = np.diag([1e-9, 3.0, 9.0])  # Three samples' worth of 1, z and z², against a wild parabola.
_MOST_LEVERAGE = 0.5
_FARTHEST_CUT = 5.0
_FEWEST_TO_CHECK = 10  # The samples that show whether a score is as good as the pilot promised.


@lru_cache(maxsize=2**10)
def worth(screen: Screen | None, aim: float | None, single: bool, correlation: float) -> float:
    """One draw through a screen, in plain samples, if the scores are normal.

    `aim` and `correlation` are as in `bearing`. Of a standard deviation, the scores give most on a
    `single` corner, and nothing of a difference.
    """
    if screen is None:
        return 1.0
    cut = aim and float(np.clip(aim, -_FARTHEST_CUT, _FARTHEST_CUT))
    focus = _DENSITY * (bearing(_SCORES, cut, correlation) + 1e-12)
    excess = focus @ (1 / screen.chances(_SCORES) - 1) / focus.sum()
    return float(1 / (1 + excess * (1 - correlation**4 if single and aim is None else 1)))


@lru_cache(maxsize=2**6)
def solved_share(screen: Screen | None) -> float:
    """The share of the draws that a screen passes, if the scores are normal."""
    return 1.0 if screen is None else float(_DENSITY @ screen.chances(_SCORES))


@dataclass(frozen=True)
class Source:
    """The good samples of one stream.

    Attributes:
        values: Shape (K, n).
        tallies: Shape (n, `TALLY`).
    """

    screen: Screen | None
    values: Floats
    tallies: Floats

    @classmethod
    def plain(cls, values: Floats) -> "Source":
        """Samples that were each solved at the first draw."""
        return cls(None, values, np.tile([1.0, 0, 1, 0, 0], (values.shape[-1], 1)))

    @classmethod
    def screened(cls, screen: Screen, log: StreamLog) -> "Source":
        """A screened stream's."""
        return cls(screen, log.values(np.inf)[:, :, screen.column].T, log.controls(np.inf)[0])

    @cached_property
    def draws(self) -> float:
        """The inputs drawn."""
        return float(self.tallies[:, 2].sum())

    @cached_property
    def correlation(self) -> float:
        """Of the finest corner with the score, over all inputs: the choice changes no slope."""
        if self.screen is None:
            return 0.0
        scores, finest = self.tallies[:, 1], self.values[-1]
        if len(scores) < _FEWEST_TO_CHECK or not np.ptp(scores) or not np.ptp(finest):
            return self.screen.correlation
        (spread, shared), (_, own) = np.cov(scores, finest)
        slope = shared / spread
        measured = slope / np.sqrt(slope**2 + max(own - slope * shared, 0))
        return float(np.clip(measured.round(2), -self.screen.correlation, self.screen.correlation))

    def worth(self, aim: float | None) -> float:
        """One draw, in plain samples."""
        return worth(self.screen, aim, len(self.values) == 1, self.correlation)

    @cached_property
    def weights(self) -> Floats:
        """The inputs that each sample stands for."""
        powers, fit = self._parabola
        lack = self.tallies[:, 2:].sum(axis=0) - (1 / self.tallies[:, 0]) @ powers
        return np.maximum(1 / self.tallies[:, 0] + lack @ fit, 1)

    def parts(self, influence: Floats) -> Floats:
        """What each sample adds to the weighted sum of a centred `influence` (n,).

        Each residual is that of the parabola through the other samples.
        """
        powers, fit = self._parabola
        leverage = np.minimum((powers * fit.T).sum(axis=1), _MOST_LEVERAGE)
        slopes = fit @ influence
        residuals = (influence - powers @ slopes) / (1 - leverage)
        return self.weights * residuals + self.tallies[:, 2:] @ slopes

    @cached_property
    def _parabola(self) -> tuple[Floats, Floats]:
        """The scores' powers (n, 3), and the map (3, n) from values to their coefficients.

        A sample counts for the inputs that were passed over in its favour.
        """
        powers, passed = self.tallies[:, 1:2] ** np.arange(3), 1 / self.tallies[:, 0] - 1
        normal = powers.T * passed @ powers + _RIDGE * max(passed.mean(), 1)
        return powers, np.linalg.solve(normal, powers.T * passed)


class WeightedSample:
    """Several sources, each weighted by its `worth` for one statistic.

    Attributes:
        weights: Shape (n,). They sum to one.
        size: The plain samples that would be as good.
        heaviest: The weight of a sample that has the least chance.
    """

    def __init__(self, sources: list[Source], aim: float | None) -> None:
        worths = [source.worth(aim) for source in sources]
        self._sources, self._worths = sources, worths
        weights = np.concatenate([w * s.weights for w, s in zip(worths, sources, strict=True)])
        self._total = weights.sum()
        self.weights = weights / self._total
        self.size = max(sum(w * s.draws for w, s in zip(worths, sources, strict=True)), 2.0)
        chances = (source.screen.least if source.screen else 1 for source in sources)
        self.heaviest = max(w / p for w, p in zip(worths, chances, strict=True)) / self._total

    def parts(self, influence: Floats) -> Floats:
        """Independent parts (n,) of the error of the weighted mean of `influence` (n,)."""
        ends = np.cumsum([len(source.tallies) for source in self._sources])[:-1]
        pieces = np.split(influence - self.weights @ influence, ends)
        each = zip(self._worths, self._sources, pieces, strict=True)
        return np.concatenate([w * source.parts(piece) for w, source, piece in each]) / self._total
