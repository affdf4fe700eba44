"""The standard deviation and the quantiles of a term, with the variance of each.

A statistic of the finest index telescopes like the mean: it is the statistic of the coarsest
corner, plus the differences between the statistics of corners on the same samples. The variance
comes from each sample's influence on the statistic. Where few samples bear on it, that variance is
shrunk towards what a normal variable would give.
"""

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from amimc.core import normal
from amimc.core.arrays import Floats, Integers
from amimc.estimator.differences import Term
from amimc.estimator.samples.ledger import Pool
from amimc.estimator.statistics.statistic import (
    NORMAL_KURTOSIS,
    Sensitivity,
    Statistic,
    kurtosis,
    weighted_values,
)

_PRIOR_SAMPLES = 4
_CHUNK_NUMBERS = 2**16
_WINDOW = 8  # Ranks further than this many standard deviations from a quantile have no weight.
_NORMAL = NormalDist()


@dataclass(frozen=True)
class Deviations(Statistic):
    """The standard deviation of each column."""

    linear = False

    def measure(self, pool: Pool, term: Term) -> Floats:
        values = weighted_values(pool, term, np.array(self.columns))
        value, variance = standard_deviation(values, term.factors)
        tails = np.fmax(kurtosis(term.factors @ values), NORMAL_KURTOSIS)
        # A square has the kurtosis 15 if it is that of a normal variable, and far more otherwise.
        return np.array([value, variance * (pool.count / values.shape[-1]), 4 * (tails - 1) ** 2])

    def sensitivity(self, mean: Floats, variance: Floats) -> Sensitivity:
        columns = np.array(self.columns)
        return Sensitivity(np.sqrt(variance[columns]), columns, np.full(self.size, 0.5))


@dataclass(frozen=True)
class Quantiles(Statistic):
    """Each column's quantiles at some probabilities, a column after the other."""

    probabilities: tuple[float, ...]

    linear = smooth = False

    @property
    def size(self) -> int:
        return len(self.columns) * len(self.probabilities)

    def measure(self, pool: Pool, term: Term) -> Floats:
        values, chances = weighted_values(pool, term, np.array(self.columns)), self.probabilities
        value, variance = np.hstack([quantiles(v, term.factors, np.array(chances)) for v in values])
        # That of the indicator of the tail, on which a quantile rests.
        tails = np.tile([1 / (p * (1 - p)) - 1 for p in chances], len(values))
        return np.array([value, variance * (pool.count / values.shape[-1]), tails])

    def sensitivity(self, mean: Floats, variance: Floats) -> Sensitivity:
        columns = np.repeat(self.columns, len(self.probabilities))
        scores, gains = np.tile(normal_scores(self.probabilities), len(self.columns))
        return Sensitivity(mean[columns] + scores * np.sqrt(variance[columns]), columns, gains)


def standard_deviation(values: Floats, factors: Floats) -> tuple[Floats, Floats]:
    """Σ factors × the corners' standard deviations, and its variance per sample.

    The shapes are values (C, K, n), factors (K,), and (C,) for each result.
    """
    count = values.shape[-1]
    deviations, spread = _deviations(values)
    influence = (deviations**2 / np.where(spread > 0, 2 * spread, 1)[..., None]).mT @ factors
    prior = (deviations.mT @ factors).var(axis=-1, ddof=1) * (0.5 if len(factors) == 1 else 1)
    return spread @ factors / _normal_shortfall(count), _shrunk(influence, prior, count - 2)


def quantiles(values: Floats, factors: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
    """Σ factors × the corners' quantiles, and its variance per sample.

    A quantile is a mean of the order statistics under the weights of Harrell and Davis
    (doi:10.1093/biomet/69.3.635). Where the samples do not reach, it is continued as a normal tail.
    The shapes are values (K, n), factors (K,), and (Q,) for the probabilities and each result.
    """
    count = values.shape[-1]
    deviations, spread = _deviations(values)
    order = np.argsort(deviations, axis=-1)
    ranks = np.empty_like(order)
    np.put_along_axis(ranks, order, np.arange(count), axis=-1)
    ordered = np.take_along_axis(deviations, order, axis=-1)
    scores, gains = normal_scores(tuple(probabilities))
    tail = np.minimum(probabilities, 1 - probabilities)
    # Whatever the distribution, a tail's mean is within 1/√tail standard deviations of the mean.
    prior = (factors @ deviations).var(ddof=1) * np.maximum(
        gains, 1 / tail / (1 + count * tail / 4)
    )
    informative = count * tail - 1

    estimate, variance = np.empty((2, len(probabilities)))
    chunks = min(values.size * len(probabilities) // _CHUNK_NUMBERS + 1, len(probabilities))
    for part in np.array_split(np.arange(len(probabilities)), chunks):
        window = _window(count, probabilities[part])
        weights, near = _rank_weights(window, count, probabilities[part]), ordered[:, window]
        unreached = scores[part] - weights @ _expected_scores(window, count)
        estimate[part] = weights @ (factors @ near) + unreached * (factors @ spread)
        influence = _influence(weights, near, ranks - window[0], factors)
        variance[part] = _shrunk(influence, prior[part], informative[part])
    return estimate + factors @ values.mean(axis=-1), variance


def _deviations(values: Floats) -> tuple[Floats, Floats]:
    """The deviations from the mean along the last axis, and the standard deviation."""
    deviations = values - values.mean(axis=-1, keepdims=True)
    return deviations, np.sqrt((deviations**2).sum(axis=-1) / (values.shape[-1] - 1))


def _shrunk(influence: Floats, prior: Floats, informative: Floats | int) -> Floats:
    weight = np.maximum(informative, 0)
    measured = influence.var(axis=-1, ddof=1)
    return np.maximum(
        measured, (weight * measured + _PRIOR_SAMPLES * prior) / (weight + _PRIOR_SAMPLES)
    )


def _normal_shortfall(count: int) -> float:
    """The mean sample standard deviation of `count` standard normal samples."""
    ratio = math.exp(math.lgamma(count / 2) - math.lgamma((count - 1) / 2))
    return ratio * math.sqrt(2 / (count - 1))


@cache
def normal_scores(probabilities: tuple[float, ...]) -> tuple[Floats, Floats]:
    """The standard normal quantiles, and the variance per sample of their estimates."""
    scores = [_NORMAL.inv_cdf(p) for p in probabilities]
    gains = [p * (1 - p) / _NORMAL.pdf(z) ** 2 for p, z in zip(probabilities, scores, strict=True)]
    return np.array(scores), np.array(gains)


def _window(count: int, probabilities: Floats) -> Integers:
    """The consecutive ranks that bear on some quantiles."""
    reach = _WINDOW * (np.sqrt(count * probabilities * (1 - probabilities)) + 2)
    first, last = (count * probabilities - reach).min(), (count * probabilities + reach).max()
    return np.arange(max(int(first), 0), min(int(last), count))


def _expected_scores(ranks: Integers, count: int) -> Floats:
    """The expected normal order statistics, by Blom's approximation."""
    return normal.quantiles((ranks + 0.625) / (count + 0.25))


def _rank_weights(ranks: Integers, count: int, probabilities: Floats) -> Floats:
    """Beta densities (Q, ranks) over some of `count` ranks, each summing to one."""
    position = (ranks + 0.5) / count
    below = (count + 1) * probabilities[:, None]
    logarithm = (below - 1) * np.log(position) + (count - below) * np.log1p(-position)
    weights = np.exp(np.maximum(logarithm - logarithm.max(axis=-1, keepdims=True), -60))
    return weights / weights.sum(axis=-1, keepdims=True)


def _influence(weights: Floats, ordered: Floats, ranks: Integers, factors: Floats) -> Floats:
    """Each sample's influence (Q, n) on the combined quantiles, up to a constant.

    `ranks` (K, n) count from the start of the window that `weights` and `ordered` cover.
    """
    count = ranks.shape[-1]
    density = (weights[:, 1:] + weights[:, :-1]) * (count / 2)
    influence, by_rank = np.zeros((len(weights), count)), np.zeros(weights.shape)
    for factor, corner, rank in zip(factors, ordered, ranks, strict=True):
        np.cumsum(density * (factor * np.diff(corner)), axis=-1, out=by_rank[:, 1:])
        influence += by_rank.take(rank, axis=1, mode="clip")
    return influence
