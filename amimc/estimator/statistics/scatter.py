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
from amimc.estimator.samples.ledger import JointPool, Pool
from amimc.estimator.statistics.statistic import (
    NORMAL_KURTOSIS,
    Sensitivity,
    Statistic,
    kurtosis,
    weighted_values,
)
from amimc.estimator.statistics.weighted import WeightedTerm

_PRIOR_SAMPLES = 4
_CHUNK_NUMBERS = 2**16
_WINDOW = 8  # Ranks further than this many standard deviations from a quantile have no weight.
_NORMAL = NormalDist()


@dataclass(frozen=True)
class Deviations(Statistic):
    """The standard deviation of each column."""

    linear = False

    @property
    def screenable(self) -> bool:
        return len(self.columns) == 1

    def measure(self, pool: Pool, term: Term) -> Floats:
        if isinstance(pool, JointPool):
            return self.measure_screened(pool, term)[:3]
        values = weighted_values(pool, term, np.array(self.columns))
        value, variance = standard_deviation(values, term.factors)
        tails = np.fmax(kurtosis(term.factors @ values), NORMAL_KURTOSIS)
        # A square has the kurtosis 15 if it is that of a normal variable, and far more otherwise.
        return np.array([value, variance * (pool.count / values.shape[-1]), 4 * (tails - 1) ** 2])

    def measure_screened(self, pool: JointPool, term: Term) -> Floats:
        weighted = WeightedTerm.of(pool, term, None)
        value, influence, outlier = weighted.deviation()
        measured, tails, unmet = weighted.error(influence, outlier)
        samples = term.factors @ weighted.values
        prior = weighted.moments(samples)[1] * (0.5 if len(term.factors) == 1 else 1)
        variance = _shrunk(measured, prior * weighted.dilution, pool.count - 2)
        # The screen evens out the samples' parts, but not the tails of the values themselves.
        tails = np.fmax(tails, (np.fmax(kurtosis(samples), NORMAL_KURTOSIS) - 1) ** 2)
        return np.c_[[value / _normal_shortfall(weighted.sample.size), variance, tails, unmet]]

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

    @property
    def screenable(self) -> bool:
        return len(self.columns) == 1

    def measure(self, pool: Pool, term: Term) -> Floats:
        if isinstance(pool, JointPool):
            return self.measure_screened(pool, term)[:3]
        values, chances = weighted_values(pool, term, np.array(self.columns)), self.probabilities
        value, variance = np.hstack([quantiles(v, term.factors, np.array(chances)) for v in values])
        # That of the indicator of the tail, on which a quantile rests.
        tails = np.tile([1 / (p * (1 - p)) - 1 for p in chances], len(values))
        return np.array([value, variance * (pool.count / values.shape[-1]), tails])

    def measure_screened(self, pool: JointPool, term: Term) -> Floats:
        return np.array([_weighted_quantile(pool, term, p) for p in self.probabilities]).T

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
    measured = influence.var(axis=-1, ddof=1)
    prior = (deviations.mT @ factors).var(axis=-1, ddof=1) * (0.5 if len(factors) == 1 else 1)
    return spread @ factors / _normal_shortfall(count), _shrunk(measured, prior, count - 2)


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
    prior = (factors @ deviations).var(ddof=1) * _prior_gains(gains, tail, count)
    informative = count * tail - 1

    estimate, variance = np.empty((2, len(probabilities)))
    chunks = min(values.size * len(probabilities) // _CHUNK_NUMBERS + 1, len(probabilities))
    for part in np.array_split(np.arange(len(probabilities)), chunks):
        window = _window(count, probabilities[part])
        weights, near = _rank_weights(window, count, probabilities[part]), ordered[:, window]
        unreached = scores[part] - weights @ _expected_scores(window, count)
        estimate[part] = weights @ (factors @ near) + unreached * (factors @ spread)
        influence = _influence(weights, near, ranks - window[0], factors)
        variance[part] = _shrunk(influence.var(axis=-1, ddof=1), prior[part], informative[part])
    return estimate + factors @ values.mean(axis=-1), variance


def _weighted_quantile(pool: JointPool, plain: Term, probability: float) -> Floats:
    """`Quantiles.measure_screened` for one probability."""
    scores, gains = normal_scores((probability,))
    term, tail = WeightedTerm.of(pool, plain, scores.item()), min(probability, 1 - probability)
    value, influence, outlier = term.quantile(probability)
    size, chances = round(term.sample.size), np.array([probability])
    window = _window(size, chances)
    unreached = scores - _rank_weights(window, size, chances) @ _expected_scores(window, size)
    value += unreached.item() * float(term.factors @ np.sqrt(term.moments(term.values)[1]))
    measured, _, unmet = term.error(influence, outlier)
    prior = term.moments(term.factors @ term.values)[1] * _prior_gains(gains, tail, size)
    variance = _shrunk(measured, prior * term.dilution, size * tail - 1).item()
    tails = max(term.dilution / (tail * (1 - tail)) - 1, NORMAL_KURTOSIS)
    return np.array([value, variance, tails, unmet])


def _deviations(values: Floats) -> tuple[Floats, Floats]:
    """The deviations from the mean along the last axis, and the standard deviation."""
    deviations = values - values.mean(axis=-1, keepdims=True)
    return deviations, np.sqrt((deviations**2).sum(axis=-1) / (values.shape[-1] - 1))


def _prior_gains(gains: Floats, tail: Floats | float, count: float) -> Floats:
    """In any distribution, a tail's mean is within 1/√tail standard deviations of the mean."""
    return np.maximum(gains, 1 / tail / (1 + count * tail / 4))


def _shrunk(measured: Floats | float, prior: Floats, informative: Floats | float) -> Floats:
    weight = np.maximum(informative, 0)
    return np.maximum(
        measured, (weight * measured + _PRIOR_SAMPLES * prior) / (weight + _PRIOR_SAMPLES)
    )


def _normal_shortfall(count: float) -> float:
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
