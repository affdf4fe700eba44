"""The variance of each term: measured, and raised where its samples are few.

    V_ℓ = Σ (ΔQ_ℓ − E_ℓ)² / (N_ℓ − 1)                     (the paper, section 2.6)

The paper trusts this from two samples on. A run stops when V looks small, so that favours
underestimates, and the corrections here are our own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from amimc.core.arrays import Flags, Floats
from amimc.core.problem import Index
from amimc.estimator.differences import Term
from amimc.estimator.mimc.design import FEWEST_SAMPLES
from amimc.estimator.mimc.index_sets import backward_neighbours, shifted
from amimc.estimator.samples.ledger import Ledger
from amimc.estimator.statistics.statistic import Statistics

# A first difference may owe its variance to rare samples, as large as the coarse term's spread.
FIRST_RATIO = 1 / 8
_SECOND_RATIO = 1 / 2
_SMALLEST_RATIO = 1 / 16
_TREND_LEVELS = 3
_MISSED_JUMPS = 8  # Two jumps, each of twice the standard deviation.
_LARGEST_UNCERTAINTY = 3.0
_LEVERAGE = 1.5  # A slope takes so many degrees of freedom, since few samples may decide it.
_WIDEST = 16.0  # Beyond this factor, more samples are needed anyway.


@dataclass(frozen=True)
class TermTable:
    """T terms measured for C statistics.

    Attributes:
        counts: Shape (T,).
        values: Shape (T, C).
        variances: Shape (T, C). Per sample, and raised towards their prior where samples are few.
        kurtoses: Shape (T, C). Of what each variance averages.
    """

    terms: list[Term]
    statistics: Statistics
    counts: Floats
    values: Floats
    variances: Floats
    kurtoses: Floats

    @cached_property
    def cautious_variances(self) -> Floats:
        """The variances, raised so that the estimate's variance gains its own standard error.

        A run stops when its variance looks small enough, which favours underestimates. This makes
        up for that, and fades as samples grow. Each term bears its share of the uncertainty.
        """
        counts = self.counts[:, None]
        relative = np.minimum((self.kurtoses - 1) / (counts - 1), _LARGEST_UNCERTAINTY**2)
        parts = self.variances / counts
        shares = np.where(parts > 0, parts / parts.sum(axis=0), 0)
        uncertainty = np.sqrt((shares**2 * relative).sum(axis=0))
        return self.variances * (1 + np.where(uncertainty > 0, shares * relative / uncertainty, 0))

    @cached_property
    def linear(self) -> Flags:
        """Shape (C,). The entries that are means of samples."""
        return np.repeat([s.linear for s in self.statistics], [s.size for s in self.statistics])

    @cached_property
    def errors(self) -> Floats:
        """The standard error of each value."""
        return np.sqrt(self.variances / self.counts[:, None])


def expected_variance(index: Index, known: dict[Index, Floats]) -> Floats:
    """The variance of a difference, extrapolated from the `known` ones that are coarser."""
    guesses = []
    for direction, level in enumerate(index):
        # A line's own differences say more than a term that is no difference along it.
        if level >= min(max(index), 2):
            previous = known[shifted(index, direction, -1)]
            ratio: Floats | float = FIRST_RATIO if level == 1 else _SECOND_RATIO
            if level > 2:
                span = min(level - 2, _TREND_LEVELS)
                trend = (previous / known[shifted(index, direction, -1 - span)]) ** (1 / span)
                ratio = np.fmax(np.fmin(trend, 1), _SMALLEST_RATIO)
            guesses.append(previous * ratio)
    return guesses[0] if len(guesses) == 1 else np.minimum.reduce(guesses)


def measure_terms(terms: list[Term], ledger: Ledger, statistics: Statistics) -> TermTable:
    """The terms that have a variance, as their samples show them."""
    ready = [term for term in terms if ledger.pool(term.stream).count >= FEWEST_SAMPLES]
    pools = [ledger.pool(term.stream) for term in ready]
    rows = [
        np.hstack([statistic.measured(pool, term) for statistic in statistics])
        for pool, term in zip(pools, ready, strict=True)
    ]
    offsets = np.concatenate([statistic.offset() for statistic in statistics])
    counts = np.array([pool.count for pool in pools], dtype=float)
    numbers = np.array(rows).reshape(len(ready), 3, len(offsets))
    numbers[:1, 0] += offsets
    return TermTable(ready, statistics, counts, *numbers.swapaxes(0, 1))


def discrete_entries(table: TermTable, ledger: Ledger) -> Flags:
    """The entries whose differences are zero but for jumps."""
    pool = ledger.pool(table.terms[0].stream)
    return np.concatenate([statistic.discrete(pool) for statistic in table.statistics])


def error_ceilings(table: TermTable) -> Floats:
    """The largest standard errors that the samples themselves allow, before any shrinkage.

    A prior makes room for rare events. It must not hide a trend that the samples show plainly.
    """
    counts = table.counts[:, None]
    return np.sqrt(table.variances / counts) * (table.kurtoses / 2 + 30 / (counts - 1) ** 2)


def fitting_loss(count: float, fitted: Floats) -> Floats:
    """The true variance of a regression's residuals, over that on the samples that it has seen.

    With p slopes, the residuals have lost p of their n − 1 degrees of freedom, and the noise of the
    slopes adds about as much again.
    """
    return ((count - 1) / np.maximum(count - 1 - _LEVERAGE * fitted, 1)) ** 2


def allow_for_fits(table: TermTable) -> None:
    """Raise the variance of each term whose weights are a regression on its own samples."""
    columns = np.concatenate([statistic.entry_columns for statistic in table.statistics])
    for term, count, variances in zip(table.terms, table.counts, table.variances, strict=True):
        if term.fitted is not None:
            variances *= fitting_loss(count, term.fitted[columns])


def widen_to_range(table: TermTable, rows: Flags, ledger: Ledger) -> None:
    """Raise the variance of some terms by the share of a model's variance that their samples miss.

    Samples that happen to cover a narrow range fit any weight, and hide what lies outside it. The
    longer stream before them shows the range of the corner that the two share.
    """
    columns = np.concatenate([statistic.entry_columns for statistic in table.statistics])
    for row in np.flatnonzero(rows[: len(table.terms)]).tolist():
        own = ledger.pool(table.terms[row].stream)
        for term in table.terms[:row]:
            before = ledger.pool(term.stream)
            if (corner := term.stream[-1]) in own.stream and before.count > own.count:
                k = own.stream.index(corner)
                ratio = before.plain[1][columns, -1, -1] / own.plain[1][columns, k, k]
                table.variances[row] *= np.clip(np.nan_to_num(ratio, nan=1), 1, _WIDEST)
                break


def inherit_kurtoses(table: TermTable, indices: list[Index], entries: Flags) -> None:
    """Raise each difference's kurtosis to that of the coarser ones, for some entries.

    A sample's kurtosis cannot exceed its size, and tails seldom thin out with refinement.
    """
    kurtoses = dict(zip(indices, table.kurtoses, strict=True))
    for index in indices:
        for coarser in backward_neighbours(index):
            np.maximum(kurtoses[index], kurtoses[coarser], out=kurtoses[index], where=entries)


def shrink_differences(table: TermTable, indices: list[Index], discrete: Flags) -> None:
    """Let each difference's variance lean on the coarser ones."""
    variances = dict(zip(indices, table.variances, strict=True))
    jumps = _jumps(table, discrete)
    for row, index in enumerate(indices[1:], start=1):
        _shrink(table, row, expected_variance(index, variances), jumps)


def shrink_substitutes(table: TermTable, ledger: Ledger) -> None:
    """Let the terms of several corners lean on the first term, which has one."""
    discrete = discrete_entries(table, ledger)
    jumps = _jumps(table, discrete)
    known: dict[Index, Floats] = {(row,): each for row, each in enumerate(table.variances)}
    for row, term in enumerate(table.terms[1:], start=1):
        np.maximum(table.kurtoses[row], table.kurtoses[row - 1], out=table.kurtoses[row])
        # A regression may leave one term far below the rest, which sets no trend.
        prior = np.minimum(expected_variance((row,), known), _SECOND_RATIO * known[row - 1,])
        _shrink(table, row, term.factors[-1] ** 2 * prior, jumps)


def _jumps(table: TermTable, discrete: Flags) -> Floats | None:
    """For a discrete quantity, the sum of squares of the jumps that samples may have missed."""
    return _MISSED_JUMPS * table.variances[0] * discrete if discrete.any() else None


def _shrink(table: TermTable, row: int, prior: Floats, jumps: Floats | None) -> None:
    """Raise a variance towards its prior, as in continuation MLMC (doi:10.1007/s10543-014-0511-3).

    The prior counts for two samples of a normal variable, and for more where rare samples carry
    the variance. A variance is never lowered: one above its prior is news.
    """
    measured, weight = table.variances[row], table.kurtoses[row] - 1
    if jumps is not None:
        weight = np.fmax(weight, np.where(prior > 0, jumps / prior, 0))
    measured += weight / (weight + table.counts[row] - 1) * np.maximum(prior - measured, 0)
