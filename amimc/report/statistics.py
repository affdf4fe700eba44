"""The statistics of a summary as rows, for the terminal, the report and the export."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from amimc.core.scale import Scale
from amimc.estimator.results import Estimate, FunctionValue, QuantitySummary, Summary

NOT_RESOLVED = "not resolved"
PARTS = ("value", "rmse", "standard_error", "bias")
_MOST_LISTED = 8  # Of numbers without errors, which must fit a cell of a table.


@dataclass(frozen=True)
class StatisticRow:
    """One estimate of a summary.

    Attributes:
        kind: ``mean``, ``std``, ``quantile``, ``below``, ``above``, or a function's name.
        name: For people, such as ``10 % quantile``.
        unit: The SI unit.
    """

    quantity: str
    kind: str
    name: str
    unit: str
    scale: Scale
    estimate: Estimate

    @property
    def text(self) -> str:
        """The estimate with its error, where the samples resolve it."""
        value, error = self.estimate.value, self.estimate.rmse
        if isinstance(self.estimate, FunctionValue) and self.estimate.bare:
            if not np.isfinite(value).all():
                return NOT_RESOLVED
            if np.size(value) <= _MOST_LISTED:
                return ", ".join(map(self.scale.text, np.ravel(value).tolist()))
            low, high = (self.scale.text(float(end(value))) for end in (np.min, np.max))
            return f"{np.size(value)} values, {low} to {high}"
        if self.estimate.resolved:
            return self.scale.estimate(value, error)
        if not (known := np.isfinite(value)).any():
            return NOT_RESOLVED
        text = self.scale.estimate(value, np.asarray(error)[known])
        return f"{text}, {np.count_nonzero(~known)} {NOT_RESOLVED}"

    @property
    def tolerance(self) -> str:
        """The tolerance, or nothing."""
        return "" if self.estimate.tolerance is None else self.scale.error(self.estimate.tolerance)


def statistics(summary: Summary) -> Iterator[StatisticRow]:
    """Every statistic of every quantity, the mean first."""
    for quantity in summary.quantities.values():
        yield from _of_samples(quantity)
        for name, function in quantity.functions.items():
            yield from function_rows(quantity.name, name, function)


def _of_samples(q: QuantitySummary) -> Iterator[StatisticRow]:
    scale, mean = (
        Scale.of(q.unit, q.mean),
        Estimate(q.mean, q.rmse, q.standard_error, q.bias, q.tolerance),
    )
    yield StatisticRow(q.name, "mean", "mean", q.unit, scale, mean)
    yield StatisticRow(q.name, "std", "standard deviation", q.unit, scale, q.std)
    for quantile in q.quantiles:
        name = f"{100 * quantile.probability:g} % quantile"
        yield StatisticRow(q.name, "quantile", name, q.unit, scale, quantile)
    for side, chances in (("below", q.below), ("above", q.above)):
        for chance in chances:
            name = f"probability {side} {scale.text(chance.threshold, 6)}"
            yield StatisticRow(q.name, side, name, "", Scale.of(""), chance)


def function_rows(quantity: str, name: str, function: FunctionValue) -> Iterator[StatisticRow]:
    """A row for the function, or one for each of its entries if they have labels."""
    entries = {name: function}
    if function.labels:
        parts = {part: function.labelled(getattr(function, part)) for part in PARTS}
        entries = {
            f"{name}.{label}": replace(
                function,
                **{part: own[label] for part, own in parts.items()},
                resolved=bool(np.isfinite(parts["value"][label]).all()),
            )
            for label in function.labels
        }
    for key, entry in entries.items():
        scale, words = Scale.of(function.unit, function.value), name.replace(".", " ")
        words += key[len(name) :].replace(".", " ", 1)
        yield StatisticRow(quantity, key, words, function.unit, scale, entry)
