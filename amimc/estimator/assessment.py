"""The estimate of a design, and its error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from amimc.core.problem import Index
from amimc.estimator.arrays import Floats
from amimc.estimator.design import FEWEST_SAMPLES, Design
from amimc.estimator.extrapolation import Outlook, extrapolate
from amimc.estimator.grids import Term
from amimc.estimator.index_sets import shifted
from amimc.estimator.ledger import Ledger
from amimc.estimator.measures import Statistics, measure

_PRIOR_SAMPLES = 2
# A first difference may owe its variance to rare samples, as large as the coarse term's spread.
_FIRST_RATIO = 1 / 8
_SECOND_RATIO = 1 / 2


@dataclass(frozen=True)
class Table:
    """T terms measured for C statistics.

    Attributes:
        counts: Shape (T,).
        values: Shape (T, C).
        variances: Shape (T, C). Per sample, and raised towards their prior where samples are few.
        kurtoses: Shape (T, C).
    """

    terms: list[Term]
    counts: Floats
    values: Floats
    variances: Floats
    kurtoses: Floats

    @cached_property
    def margin(self) -> Floats:
        """One plus the relative standard error of the estimated variance of the sum, shape (C,).

        A run stops when its variance looks small enough, which favours underestimates. This factor
        makes up for that, and tends to one as samples grow.
        """
        parts = self.variances / self.counts[:, None]
        doubt = np.sqrt((parts**2 * (self.kurtoses - 1) / (self.counts[:, None] - 1)).sum(axis=0))
        total = parts.sum(axis=0)
        return 1 + np.where(total > 0, doubt / total, 0)

    @cached_property
    def errors(self) -> Floats:
        """The standard error of each value."""
        return np.sqrt(self.variances / self.counts[:, None])


@dataclass(frozen=True)
class Assessment:
    """Estimates and errors of C statistics, each of shape (C,).

    Attributes:
        table: The terms that have samples.
        differences: The design's differences. The same table, unless they have substitutes.
        outlook: None until the grid's core has samples.
    """

    value: Floats
    standard_error: Floats
    bias: Floats
    table: Table
    differences: Table
    outlook: Outlook | None

    @property
    def rmse(self) -> Floats:
        """The root-mean-square error."""
        return np.hypot(self.standard_error, self.bias)


def assess(design: Design, ledger: Ledger, statistics: Statistics) -> Assessment:
    """Estimate some statistics. While terms lack samples, errors are infinite."""
    table = differences = _measure(design.differences, ledger, statistics)
    known: dict[Index, Floats] = {}
    for row, index in enumerate(design.indices):
        if any(index):
            _shrink(table, row, expected_variance(index, known))
        known[index] = table.variances[row]
    if design.substitutes is not None:
        table = _measure(design.substitutes, ledger, statistics)
        for row, term in enumerate(table.terms):
            if len(term.stream) > 1:
                spread = ledger.pool(term.stream).plain[1][statistics.columns, -1, -1]
                _shrink(table, row, _FIRST_RATIO * term.coefficients[0, -1] ** 2 * spread)

    unknown = np.full(len(statistics.columns), np.inf)
    outlook, bias = None, unknown
    if known.keys() >= set(design.grid.core()):
        outlook = extrapolate(design.grid, design.indices, differences.values, differences.errors)
        bias = outlook.bias
    if not table.terms:
        return Assessment(unknown * np.nan, unknown, unknown, table, differences, None)
    if len(table.terms) < len(design.terms):
        value, error = differences.values.sum(axis=0), unknown
    else:
        value = table.values.sum(axis=0)
        error = np.sqrt(table.margin * (table.errors**2).sum(axis=0))
    error, bias = (np.where(np.isfinite(value + part), part, np.inf) for part in (error, bias))
    return Assessment(value, error, bias, table, differences, outlook)


def expected_variance(index: Index, known: dict[Index, Floats]) -> Floats:
    """The variance of a difference, extrapolated from the `known` ones that are coarser."""
    guesses = []
    for direction, level in enumerate(index):
        if level:
            previous = known[shifted(index, direction, -1)]
            ratio: Floats | float = _FIRST_RATIO if level == 1 else _SECOND_RATIO
            if level > 2:
                ratio = np.fmax(np.fmin(previous / known[shifted(index, direction, -2)], 1), 1 / 16)
            guesses.append(previous * ratio)
    return guesses[0] if len(guesses) == 1 else np.minimum.reduce(guesses)


def _measure(terms: list[Term], ledger: Ledger, statistics: Statistics) -> Table:
    ready = [term for term in terms if ledger.pool(term.stream).count >= FEWEST_SAMPLES]
    pools = [ledger.pool(term.stream) for term in ready]
    rows = [measure(pool, term, statistics) for pool, term in zip(pools, ready, strict=True)]
    numbers = np.array(rows).reshape(len(ready), 3, len(statistics.columns))
    return Table(ready, np.array([pool.count for pool in pools], float), *numbers.swapaxes(0, 1))


def _shrink(table: Table, row: int, prior: Floats) -> None:
    """Raise a variance towards its prior, as in continuation MLMC (doi:10.1007/s10543-014-0511-3).

    It is never lowered: a variance above its prior is news.
    """
    measured = table.variances[row]
    weight = _PRIOR_SAMPLES / (_PRIOR_SAMPLES + table.counts[row] - 1)
    measured += weight * np.maximum(prior - measured, 0)
