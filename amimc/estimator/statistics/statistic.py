"""What the estimator asks of a statistic, and the measures of a term that all statistics share."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from amimc.core.arrays import Flags, Floats, Integers
from amimc.estimator.differences import Term
from amimc.estimator.samples.ledger import JointPool, Ledger, Pool

NORMAL_KURTOSIS = 3.0
_KURTOSIS_SAMPLES = 2**16
_DISCRETE_SAMPLES = 64
_ROUNDING = 1e-14


class Sensitivity(NamedTuple):
    """Roughly, for each entry of a statistic of one corner.

    Attributes:
        values: The statistic.
        columns: The column on which it depends most.
        gains: Its variance per sample, over the variance of that column.
    """

    values: Floats
    columns: Integers
    gains: Floats


@dataclass(frozen=True)
class Statistic:
    """Numbers that describe the distribution of some columns, and telescope over the terms.

    Attributes:
        columns: Of a sample's values.
    """

    columns: tuple[int, ...]

    linear: ClassVar[bool] = True
    """Whether a term's part is a mean of its samples, and so has no bias however few they are."""

    smooth: ClassVar[bool] = True
    """Whether a sample's part changes little when its value does."""

    @property
    def screenable(self) -> bool:
        """Whether it is of one column, and can `measure_screened`."""
        return False

    @property
    def size(self) -> int:
        """The number of entries."""
        return len(self.columns)

    @property
    def entry_columns(self) -> Integers:
        """For each entry, a column on which it depends."""
        return np.array(self.columns)[np.arange(self.size) * len(self.columns) // self.size]

    def measure(self, pool: Pool, term: Term) -> Floats:
        """A term's part of each entry, on a pool of at least two samples.

        Returns:
            Shape (3, size): the value, its variance times the pool's samples, and the kurtosis
            of what that variance averages.
        """
        raise NotImplementedError

    def measure_screened(self, pool: JointPool, term: Term) -> Floats:
        """The same with a pool's screened samples, and a fourth row.

        That is the part of the second which allows for outliers, and falls as 1/samples.
        """
        raise NotImplementedError

    def sensitivity(self, mean: Floats, variance: Floats) -> Sensitivity:
        """For a corner of this mean and variance (W,), if it is normal."""
        raise NotImplementedError

    def about(self, terms: list[Term], ledger: Ledger) -> "Statistic":
        """The statistic in a form that telescopes, near the estimate that `terms` give."""
        return self

    def fixed(self) -> Flags:
        """The entries that no sample can move, such as a sweep's change at its first point."""
        return np.zeros(self.size, dtype=bool)

    def offset(self) -> Floats:
        """What the statistic has beyond the sum of its terms."""
        return np.zeros(self.size)

    def holds(self) -> Flags:
        """Whether the form that `about` gave is good as far as the errors reach."""
        return np.ones(self.size, dtype=bool)

    def measured(self, pool: Pool, term: Term) -> Floats:
        """`measure`, computed once."""
        return remembered(self, pool, term, self.measure)

    def plain_variances(self, pool: Pool, values: Floats) -> Floats:
        """The variance per sample of plain Monte Carlo on a pool's finest corner."""
        mean, covariance = pool.plain
        _, columns, gains = self.sensitivity(mean[:, -1], covariance[:, -1, -1])
        return gains * covariance[columns, -1, -1]

    def discrete(self, pool: Pool) -> Flags:
        """Whether an entry rests on a few values alone, as an indicator does."""
        values = np.sort(pool.values(np.array(self.columns), _DISCRETE_SAMPLES)[:, -1], axis=-1)
        few = (values[:, 1:] == values[:, :-1]).sum(axis=-1) >= 0.7 * values.shape[-1]
        return few if len(few) == self.size else np.full(self.size, few.any())


Statistics = tuple[Statistic, ...]
"""Results list the entries of each in turn."""


@dataclass(frozen=True)
class Means(Statistic):
    """The mean of each column, with what the controls explain taken out."""

    def measure(self, pool: Pool, term: Term) -> Floats:
        columns = np.array(self.columns)
        value, variance = combine(term.coefficients, *pool.controlled)
        tails = kurtosis(pool.residuals(term, columns, _KURTOSIS_SAMPLES))
        return np.array([value[columns], variance[columns], np.fmax(tails, NORMAL_KURTOSIS)])

    def sensitivity(self, mean: Floats, variance: Floats) -> Sensitivity:
        columns = np.array(self.columns)
        return Sensitivity(mean[columns], columns, np.ones(self.size))


def remembered(
    key: Hashable, pool: Pool, term: Term, compute: Callable[[Pool, Term], Floats]
) -> Floats:
    """What `compute` gives, kept in the pool until its samples or the term's weights change."""
    key = key, term.weights is None  # A pool may serve a plain difference and a weighted term.
    weights = term.factors.tobytes(), term.weights is None or term.weights.tobytes()
    if key not in pool.memo or pool.memo[key][0] != weights:
        pool.memo[key] = weights, compute(pool, term)
    return pool.memo[key][1]


def combine(coefficients: Floats, mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The mean and variance (W,) of a combination of corners. Rounding errors count as zero."""
    parts = coefficients * mean
    value, noise = parts.sum(axis=-1), _ROUNDING * np.abs(parts).sum(axis=-1)
    variance = (coefficients[:, None] @ covariance @ coefficients[..., None])[:, 0, 0]
    value[np.abs(value) < noise] = 0
    variance[variance < noise**2] = 0
    return value, variance


def kurtosis(samples: Floats) -> Floats:
    """The fourth central moment over the squared variance, along the last axis. NaN if constant."""
    count = samples.shape[-1]
    squares = (samples - samples.sum(axis=-1, keepdims=True) / count) ** 2
    return count * (squares**2).sum(axis=-1) / squares.sum(axis=-1) ** 2


def weighted_values(pool: Pool, term: Term, columns: Integers) -> Floats:
    """The values (columns, K, n) that are kept, as the term weights them."""
    return term.weighted(pool.values(columns), columns)
