"""The probability that a quantity lies below or above a threshold. The paper has none.

    P(Q < t) = Σ E[Δ 1(Q < t)]

It is the mean of an indicator, so it telescopes without bias. A difference of indicators is zero
but where the corners straddle t, and a short stream may hold no such sample. So its variance is
at least 1/(n + 1/s), the chance of the next sample being one if a share s is expected to be.

A coarser corner may be compared with any threshold, and the sum still telescopes. It follows the
finest best when the threshold moves with its mean, which matters where it is another model.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from amimc.core.arrays import Flags, Floats
from amimc.estimator.differences import Term
from amimc.estimator.samples.ledger import JointPool, Ledger, Pool
from amimc.estimator.statistics.statistic import (
    NORMAL_KURTOSIS,
    Sensitivity,
    Statistic,
    kurtosis,
    weighted_values,
)
from amimc.estimator.statistics.weighted import WeightedTerm


@dataclass(frozen=True)
class Probability(Statistic):
    """P(Q < threshold) for each column, or P(Q > threshold) if `above`.

    Attributes:
        shape: Of the ladder.
        shifts: By direction and level, what the columns lack of their mean at its last level.
    """

    threshold: float
    above: bool
    shape: tuple[int | None, ...]
    shifts: dict[tuple[int, int], Floats] = field(default_factory=dict, compare=False)

    smooth = False

    @property
    def screenable(self) -> bool:
        return len(self.columns) == 1

    def about(self, terms: list[Term], ledger: Ledger) -> "Probability":
        columns = np.array(self.columns)
        shifts = {(j, n - 1): np.zeros(self.size) for j, n in enumerate(self.shape) if n}
        for term in reversed(terms):
            if (pool := ledger.pool(term.stream)).count < 2:
                continue
            means = term.weighted(pool.plain[0][columns, :, None], columns)[..., 0].T
            steps = zip(pairwise(term.stream), np.diff(means, axis=0), strict=True)
            for (coarse, fine), step in reversed(list(steps)):
                spans = np.ptp([terms[0].stream[0], coarse, fine], axis=0)
                j, *others = np.flatnonzero(spans).tolist()
                if not others and (j, fine[j]) in shifts:
                    shifts.setdefault((j, coarse[j]), shifts[j, fine[j]] + np.nan_to_num(step))
        return replace(self, shifts=shifts)

    def measured(self, pool: Pool, term: Term) -> Floats:
        return self.measure(pool, term)  # The shifts change with the other streams.

    def measure(self, pool: Pool, term: Term) -> Floats:
        if isinstance(pool, JointPool):
            return self.measure_screened(pool, term)[:3]
        values = self._excess(weighted_values(pool, term, np.array(self.columns)), term)
        count = values.shape[-1]
        samples = term.factors @ np.where(np.isnan(values), np.nan, self._beyond(values))
        unseen = 1 / (count + 1 / _straddling(values, term.factors))
        variance = np.maximum(samples.var(axis=-1, ddof=1), unseen) * (pool.count / count)
        tails = np.nan_to_num(kurtosis(samples), nan=count)
        return np.array([samples.mean(axis=-1), variance, np.maximum(tails, NORMAL_KURTOSIS)])

    def measure_screened(self, pool: JointPool, term: Term) -> Floats:
        whole = WeightedTerm.of(pool, term, None)
        values = self._excess(whole.values[None], term)
        score = -(values[0, -1] @ whole.sample.weights) / np.sqrt(whole.moments(values[0, -1])[1])
        weighted = WeightedTerm.of(pool, term, float(score.round(1)) if np.isfinite(score) else 0.0)
        samples, size = term.factors @ self._beyond(values[0]), weighted.sample.size
        measured, tails, unmet = weighted.error(samples, 1.0)
        unseen = weighted.dilution / (size + 1 / _straddling(values, term.factors)[0])
        tails = max(np.nan_to_num(tails, nan=pool.count), NORMAL_KURTOSIS)
        return np.c_[[samples @ weighted.sample.weights, max(measured, unseen), tails, unmet]]

    def sensitivity(self, mean: Floats, variance: Floats) -> Sensitivity:
        from scipy.special import ndtr

        columns = np.array(self.columns)
        score = (self.threshold - mean[columns]) / np.sqrt(variance[columns])
        chance = np.clip(np.nan_to_num(ndtr(-score if self.above else score)), 0.01, 0.99)
        return Sensitivity(chance, columns, chance * (1 - chance) / variance[columns])

    def plain_variances(self, pool: Pool, values: Floats) -> Floats:
        return np.maximum(values * (1 - values), 0)

    def discrete(self, pool: Pool) -> Flags:
        return np.ones(self.size, dtype=bool)

    def _excess(self, values: Floats, term: Term) -> Floats:
        """Values (columns, K, n), less the threshold of their corner."""
        values = values - self.threshold
        for k, corner in enumerate(term.stream):
            for place in filter(self.shifts.__contains__, enumerate(corner)):
                values[:, k] += self.shifts[place][:, None]
        return values

    def _beyond(self, values: Floats) -> Flags:
        return values > 0 if self.above else values < 0


def _straddling(values: Floats, factors: Floats) -> Floats:
    """The share of samples whose corners (C, K, n) are expected to straddle zero.

    It is the size of their difference times the density at zero, taken from a Cauchy distribution
    so as not to make light of a tail. A single corner may lie on either side.
    """
    finest = values[:, -1]
    if len(factors) == 1 or not math.isclose(factors.sum(), 0, abs_tol=1e-9):
        return np.full(len(values), 0.5)
    gap = np.sqrt(((factors @ values) ** 2).mean(axis=-1))
    spread = np.hypot(finest.std(axis=-1, ddof=1), gap)
    density = spread / (math.pi * (spread**2 + finest.mean(axis=-1) ** 2))
    return np.nan_to_num(gap * density)
