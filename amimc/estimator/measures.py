"""The statistics to estimate, and their measurement on the samples of one term."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from amimc.estimator import scatter
from amimc.estimator.arrays import Floats, Integers
from amimc.estimator.grids import Term
from amimc.estimator.ledger import Pool

_KURTOSIS_SAMPLES = 2**16
_NORMAL_KURTOSIS = 3.0
# The kurtosis of the squared deviations of a normal variable, which a standard deviation averages.
_SCATTER_KURTOSIS = 15.0
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Statistics:
    """Statistics of the columns of a sample's values. Results list them in this order.

    Attributes:
        means: Columns.
        deviations: Columns whose standard deviation is wanted.
        quantiles: Columns, each with its probabilities.
    """

    means: tuple[int, ...]
    deviations: tuple[int, ...] = ()
    quantiles: tuple[tuple[int, tuple[float, ...]], ...] = ()

    @cached_property
    def columns(self) -> Integers:
        """The column of each statistic."""
        repeated = (column for column, probabilities in self.quantiles for _ in probabilities)
        return np.array([*self.means, *self.deviations, *repeated], dtype=np.int64)


class Measurement(NamedTuple):
    """A term's part of each statistic, shape (C,).

    Attributes:
        variance: Of the value, times the number of samples.
        kurtosis: Of what the value averages. It tells how well the variance is known.
    """

    value: Floats
    variance: Floats
    kurtosis: Floats


def measure(pool: Pool, term: Term, statistics: Statistics) -> Measurement:
    """Measure a term on a pool of at least two samples."""
    key = (statistics, term.factors.tobytes(), term.scales is None or term.scales.tobytes())
    if key not in pool.memo:
        parts = [_means(pool, term, statistics.columns[: len(statistics.means)])]
        if statistics.deviations:
            values = _weighted_values(pool, term, np.array(statistics.deviations))
            parts.append(_scatter(pool, values, scatter.standard_deviation(values, term.factors)))
        for column, probabilities in statistics.quantiles:
            values = _weighted_values(pool, term, np.array([column]))[0]
            result = scatter.quantiles(values, term.factors, np.array(probabilities))
            parts.append(_scatter(pool, values, result))
        joined = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        pool.memo[key] = Measurement(*joined)
    return pool.memo[key]


def combine(coefficients: Floats, mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The mean and variance (W,) of a combination of corners. Rounding errors count as zero."""
    parts = coefficients * mean
    value, noise = parts.sum(axis=-1), _ROUNDING * np.abs(parts).sum(axis=-1)
    variance = (coefficients[:, None] @ covariance @ coefficients[..., None])[:, 0, 0]
    value[np.abs(value) < noise] = 0
    variance[variance < noise**2] = 0
    return value, variance


def kurtosis(pool: Pool, term: Term, columns: Integers) -> Floats:
    """The kurtosis of a term in some columns. NaN where it does not vary."""
    samples = term.factors @ _weighted_values(pool, term, columns, _KURTOSIS_SAMPLES)
    count = samples.shape[-1]
    squares = (samples - samples.sum(axis=-1, keepdims=True) / count) ** 2
    return count * (squares**2).sum(axis=-1) / squares.sum(axis=-1) ** 2


def _means(pool: Pool, term: Term, columns: Integers) -> Measurement:
    value, variance = combine(term.coefficients, *pool.controlled)
    tails = np.fmax(kurtosis(pool, term, columns), _NORMAL_KURTOSIS)
    return Measurement(value[columns], variance[columns], tails)


def _scatter(pool: Pool, values: Floats, result: tuple[Floats, Floats]) -> Measurement:
    """A statistic of the kept `values`, which may be fewer than the pool's samples."""
    value, variance = result
    tails = np.full(len(value), _SCATTER_KURTOSIS)
    return Measurement(value, variance * (pool.count / values.shape[-1]), tails)


def _weighted_values(pool: Pool, term: Term, columns: Integers, limit: float = np.inf) -> Floats:
    values = pool.values(columns, limit)
    return values if term.scales is None else values * term.scales[columns, :, None]
