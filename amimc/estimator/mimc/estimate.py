"""The estimate of a design, and its error (the paper, section 2.4).

    E = Σ E_ℓ,      error² = Σ V_ℓ / N_ℓ + B²

E_ℓ and V_ℓ are the mean and the variance of the N_ℓ samples of a term, and B is the bias.
"""

from dataclasses import dataclass

import numpy as np

from amimc.core.arrays import Floats
from amimc.estimator.mimc.bias import Extrapolation, extrapolate
from amimc.estimator.mimc.design import Design
from amimc.estimator.mimc.variance import (
    TermTable,
    allow_for_fits,
    discrete_entries,
    error_ceilings,
    inherit_kurtoses,
    measure_terms,
    shrink_differences,
    shrink_substitutes,
    widen_to_range,
)
from amimc.estimator.samples.ledger import Ledger
from amimc.estimator.statistics.statistic import Statistics


@dataclass(frozen=True)
class Assessment:
    """Estimates and errors of C statistics, each of shape (C,).

    Attributes:
        table: The terms that have samples.
        differences: The design's differences. The same table, unless they have substitutes.
        trend_errors: Shape (T, C). The errors by which their decay is judged.
        extrapolation: None until the hierarchy's core has samples.
    """

    value: Floats
    standard_error: Floats
    bias: Floats
    table: TermTable
    differences: TermTable
    trend_errors: Floats
    extrapolation: Extrapolation | None

    @property
    def rmse(self) -> Floats:
        """The root-mean-square error."""
        return np.hypot(self.standard_error, self.bias)


def assess(design: Design, ledger: Ledger, statistics: Statistics) -> Assessment:
    """Estimate some statistics. While terms lack samples, errors are infinite."""
    statistics = tuple(statistic.about(design.terms, ledger) for statistic in statistics)
    table = differences = measure_terms(design.differences, ledger, statistics)
    # Of a screened tail, the kurtosis is that of each term's own screen.
    heirs = [s.smooth or ledger.column is None for s in statistics for _ in range(s.size)]
    inherit_kurtoses(table, design.indices, np.array(heirs))
    ceilings = error_ceilings(table)
    if len(design.indices) > 1:
        discrete = discrete_entries(table, ledger)
        ceilings[:, discrete] = np.inf
        shrink_differences(table, design.indices, discrete)
    trend_errors = np.minimum(differences.errors, ceilings)
    if design.substitutes is not None:
        table = measure_terms(design.substitutes, ledger, statistics)
        allow_for_fits(table)
        if len(table.terms) > 1:
            shrink_substitutes(table, ledger)

    widen_to_range(table, design.unrelated, ledger)

    unknown = np.full(table.values.shape[1], np.inf)
    extrapolation, bias = None, unknown
    if set(design.indices).issuperset(design.hierarchy.core()):
        extrapolation = extrapolate(
            design.hierarchy, design.indices, differences.values, trend_errors
        )
        bias = extrapolation.bias
    if not table.terms:
        return Assessment(
            unknown * np.nan, unknown, unknown, table, differences, trend_errors, None
        )
    if len(table.terms) < len(design.terms):
        value, error = differences.values.sum(axis=0), unknown
    else:
        value = table.values.sum(axis=0)
        error = np.sqrt((1 / table.counts) @ table.cautious_variances)
    error, bias = (np.where(np.isfinite(value + part), part, np.inf) for part in (error, bias))
    return Assessment(value, error, bias, table, differences, trend_errors, extrapolation)
