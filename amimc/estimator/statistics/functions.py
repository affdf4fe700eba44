"""Functions of several means, such as a ratio or the coefficients of a fit. The paper has none.

By the delta method, near the estimate m̂ of the means

    g(m) ≈ g(m̂) + G·(m − m̂),      G = ∂g/∂m

G·m is a mean like any other, so its variance, its bias and its allocation follow from the terms.
What the straight line misses is measured at a few points as far from m̂ as its errors, and is added
to the variance.

Each mean has control variates of its own, whose errors do not cancel where the means do, as in
E[x²] − E[x]². A function that they harm is taken of the plain means.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from amimc.core.arrays import Flags, Floats
from amimc.core.problem import CHANGE, MeanFunction
from amimc.estimator.differences import Term
from amimc.estimator.samples.ledger import Ledger, Pool
from amimc.estimator.statistics.statistic import (
    NORMAL_KURTOSIS,
    Sensitivity,
    Statistic,
    combine,
    kurtosis,
    remembered,
)

_PROBES = 4  # Pairs of opposite points, which give the remainder to about a third.
_STEP = 0.05  # Of `_own_errors`: small beside the function's scale, large beside a fit's noise.
_LEAST_OWN = 0.01  # Of a mean's error, however well the other means predict it.
_SMALLEST_STEP = 1e-7  # Of the mean, against rounding.
_UNDEFINED = 4.0  # The remainder, in errors, at a point where the function has no value.
_DISTINCT = 0.3  # The least singular value, over the largest, at which entries move apart.
_HARM = 3.0  # The factor by which controls may raise an entry's variance. Less may be noise.


@dataclass(frozen=True)
class FunctionOfMeans(Statistic):
    """A function's entries.

    Attributes:
        shapes: Of its arguments, which `columns` hold in turn.
        controlled: Whether the means are those with control variates.
    """

    function: MeanFunction
    shapes: tuple[tuple[int, ...], ...]
    controlled: bool = field(default=True, kw_only=True)

    @property
    def size(self) -> int:
        return self.function.size

    def about(self, terms: list[Term], ledger: Ledger) -> Statistic:
        pools = [(pool, term) for term in terms if (pool := ledger.pool(term.stream)).count > 1]
        tangent = self._tangent(pools)
        fitted = self.function.name == CHANGE  # A sweep's slopes are fitted to its changes.
        if fitted or self.function.bare or all(p.controlled is p.plain for p, _ in pools):
            return tangent
        plain = replace(self, controlled=False)
        ours, theirs = (_variances(tangent.gradient, s._estimate(pools)[1]) for s in (self, plain))
        known = (ours > 0) & (theirs > 0)
        ratios = np.r_[ours[known] / theirs[known], 1.0]
        if ratios.max() > max(_HARM, 1 / ratios.min()):
            return plain._tangent(pools)
        if tangent.undefined and (other := plain._tangent(pools)).undefined < tangent.undefined:
            return other
        return tangent

    def _estimate(self, pools: list[tuple[Pool, Term]]) -> tuple[Floats, Floats]:
        """The means, and their covariance."""
        means, covariance = np.zeros(len(self.columns)), np.zeros((len(self.columns),) * 2)
        for pool, term in pools:
            means += self._means(pool, term)
            covariance += self._covariance(pool, term) / pool.count
        return means, covariance

    def _tangent(self, pools: list[tuple[Pool, Term]]) -> "_Tangent":
        means, covariance = self._estimate(pools)
        value, variances = self._at(means), np.diag(covariance)
        gradient, missed = np.zeros((self.size, len(means))), np.zeros((1, self.size))
        if not self.function.bare:
            gradient = self._gradient(means, _own_errors(covariance))
            missed = self._missed(means, covariance, value, gradient)
        intercept, linear = value - gradient @ means, _variances(gradient, covariance)
        squares = np.where(np.isnan(missed), _UNDEFINED**2 * linear, missed**2)
        remainder = np.maximum(squares[:2].mean(axis=0), squares.mean(axis=0))
        follows = remainder <= linear + (_SMALLEST_STEP * intercept) ** 2
        follows &= ~np.isnan(missed).any(axis=0)
        shares = np.where(variances > 0, 1 / variances, 0) / max(np.count_nonzero(variances), 1)
        line = intercept, gradient, remainder, shares, follows
        return _Tangent(self.columns, self.function, self.shapes, *line, controlled=self.controlled)

    def sensitivity(self, mean: Floats, variance: Floats) -> Sensitivity:
        columns = np.array(self.columns)
        gains = np.nan_to_num(self._gradient(mean[columns], np.sqrt(variance[columns]) / 10) ** 2)
        leading = (gains * variance[columns]).argmax(axis=1)
        chosen = gains[np.arange(self.size), leading]
        return Sensitivity(self._at(mean[columns]), columns[leading], chosen)

    def _means(self, pool: Pool, term: Term) -> Floats:
        moments = pool.controlled if self.controlled else pool.plain
        return combine(term.coefficients, *moments)[0][np.array(self.columns)]

    def _samples(self, pool: Pool, term: Term) -> Floats:
        def compute(pool: Pool, term: Term) -> Floats:
            samples = pool.residuals if self.controlled else pool.samples
            return samples(term, np.array(self.columns))

        return remembered(("samples", self.columns, self.controlled), pool, term, compute)

    def _covariance(self, pool: Pool, term: Term) -> Floats:
        def compute(pool: Pool, term: Term) -> Floats:
            return np.atleast_2d(np.cov(self._samples(pool, term)))

        return remembered(("covariance", self.columns, self.controlled), pool, term, compute)

    def _arguments(self, means: Floats) -> list[Floats | float]:
        parts = np.split(means.copy(), np.cumsum([int(np.prod(s)) for s in self.shapes])[:-1])
        return [p.reshape(s) if s else p[0] for p, s in zip(parts, self.shapes, strict=True)]

    def _at(self, means: Floats) -> Floats:
        """The function's entries, which are NaN where it has no value."""
        try:
            if np.isfinite(means).all():
                value = np.asarray(self.function.function(*self._arguments(means)), dtype=float)
                return np.where(np.isfinite(value), value, np.nan).reshape(self.size)
        except (ArithmeticError, ValueError):
            pass
        return np.full(self.size, np.nan)

    def _gradient(self, means: Floats, errors: Floats) -> Floats:
        """Shape (size, columns): the function's own, or central differences."""
        if self.function.jacobian is not None:
            if np.isnan(self._at(means)).all():
                return np.full((self.size, len(means)), np.nan)
            given = self.function.jacobian(*self._arguments(means))
            return np.asarray(given, dtype=float).reshape(self.size, len(means))
        steps = np.maximum(_STEP * errors, _SMALLEST_STEP * np.abs(means))
        slopes = [
            (self._at(means + move) - self._at(means - move)) / (2 * step)
            if step
            else np.zeros(self.size)
            for step, move in zip(steps, np.diag(steps), strict=True)
        ]
        return np.array(slopes).T

    def _missed(self, means: Floats, covariance: Floats, at: Floats, gradient: Floats) -> Floats:
        """What the tangent misses (probes, size) over the distribution of the estimate.

        The first two probes move every entry by √2 of its error. The others, which are random, may
        all pass an entry by, but find what has no slope.
        """
        errors = np.sqrt(np.diag(covariance))
        if not np.isfinite(covariance).all() or not errors.any():
            return np.zeros((1, self.size))
        units = np.where(errors > 0, errors, 1)
        sizes, axes = np.linalg.eigh(covariance / np.outer(units, units))
        root = errors[:, None] * (axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T)
        draws = np.random.default_rng(0).standard_normal((_PROBES, len(means)))
        draws *= np.sqrt(2 / (draws**2).mean(axis=0))  # Wide, so that a pole nearby is felt.
        slopes = np.nan_to_num(gradient @ root)
        lengths = np.linalg.norm(slopes, axis=1)
        slopes = slopes[lengths > 0] / lengths[lengths > 0, None]
        aimed = np.linalg.lstsq(slopes, np.full(len(slopes), np.sqrt(2)), _DISTINCT)[0]
        moves = np.vstack([aimed, -aimed, draws, -draws]) @ root.T
        return np.array([self._at(means + move) - at - gradient @ move for move in moves])


@dataclass(frozen=True, eq=False)
class _Tangent(FunctionOfMeans):
    """The function as a straight line.

    Attributes:
        gradient: Shape (size, columns).
        remainder: Shape (size,). The mean square of what it misses.
        shares: Shape (columns,). The share of that which a unit of each column's variance bears.
        follows: Shape (size,). The function has a value at every probe, and the line misses less
            of it than the line's own error.
    """

    intercept: Floats
    gradient: Floats
    remainder: Floats
    shares: Floats
    follows: Flags

    @property
    def undefined(self) -> int:
        """How many entries have no value."""
        return int(np.isnan(self.intercept).sum())

    def measured(self, pool: Pool, term: Term) -> Floats:
        means, samples = self._means(pool, term), self.gradient @ self._samples(pool, term)
        curved = self.remainder * (self.shares @ np.diag(self._covariance(pool, term)))
        tails = np.fmax(kurtosis(samples), NORMAL_KURTOSIS)
        return np.array([self.gradient @ means, samples.var(axis=-1, ddof=1) + curved, tails])

    def holds(self) -> Flags:
        return self.follows

    def fixed(self) -> Flags:
        return np.count_nonzero(self.gradient, axis=1) == 0

    def offset(self) -> Floats:
        return self.intercept

    def plain_variances(self, pool: Pool, values: Floats) -> Floats:
        return (self.gradient @ pool.values(np.array(self.columns))[:, -1]).var(axis=-1, ddof=1)


def _own_errors(covariance: Floats) -> Floats:
    """Each mean's error if the others were known. A larger step may leave the domain."""
    errors = np.sqrt(np.diag(covariance))
    if not np.isfinite(covariance).all():
        return errors
    units = np.where(errors > 0, errors, 1)
    correlation = covariance / np.outer(units, units) + _LEAST_OWN**2 * np.eye(len(errors))
    return np.asarray(errors / np.sqrt(np.diag(np.linalg.inv(correlation))))


def _variances(gradient: Floats, covariance: Floats) -> Floats:
    return np.asarray(((gradient @ covariance) * gradient).sum(axis=1))
