"""A quantity's Sobol indices, as a table and in words."""

from collections.abc import Iterator, Mapping

import numpy as np

from amimc.core.problem import MICROSTRUCTURE, SENSITIVITY, Problem
from amimc.core.scale import Scale
from amimc.estimator.results import FunctionValue, QuantitySummary
from amimc.report.parameters.sweeps import functions_at, point_labels, point_text
from amimc.report.statistics import StatisticRow
from amimc.report.terminal_text import TextTable

_CLEAR = 2.0  # The errors by which an index must lead the next for advice to rest on it.
_ROUGH = 0.15  # An index with this error has a 95 % interval over most of its range.

Indices = dict[str, tuple[FunctionValue, FunctionValue]]


def indices_of(functions: Mapping[str, FunctionValue]) -> Indices:
    """The first-order and the total index of each factor, the largest first."""
    own = {
        k.removeprefix(SENSITIVITY): f for k, f in functions.items() if k.startswith(SENSITIVITY)
    }
    factors = dict.fromkeys(key.rpartition(".")[0] for key in own)
    pairs = ((factor, (own[f"{factor}.first"], own[f"{factor}.total"])) for factor in factors)
    return dict(sorted(pairs, key=lambda pair: -np.nan_to_num(pair[1][0].value).mean()))


def sensitivity_blocks(problem: Problem, result: QuantitySummary) -> Iterator[str | TextTable]:
    """The table of a quantity's indices at each point, and what to do about the largest."""
    if not (indices := indices_of(result.functions)):
        return
    for point in range(len(point_labels(problem))):
        name = " at ".join(filter(None, (result.name, point_text(problem, point))))
        yield from _blocks(name, indices_of(functions_at(problem, result, point)))
    if not all(np.max(index.rmse) < _ROUGH for pair in indices.values() for index in pair):
        yield (
            "These indices are rough. Each is estimated on its own, so one may lie outside 0 to 1, "
            "or a first-order index above its total. Run on with a tolerance of 0.1 or less."
        )


def _leads(index: FunctionValue, other: FunctionValue) -> bool:
    return bool(index.value - other.value > _CLEAR * np.hypot(index.rmse, other.rmse))


def _blocks(name: str, indices: Indices) -> Iterator[str | TextTable]:
    rows = []
    for factor, pair in indices.items():
        first, total = (StatisticRow(name, "", "", "", Scale.of(""), f) for f in pair)
        rows.append([factor, first.text, total.text, first.tolerance])
    yield TextTable([f"share in the variance of {name}", "first order", "total", "tolerance"], rows)
    (factor, (largest, _)), (_, (second, _)), *_ = indices.items()
    if np.ndim(largest.value) or not all(pair[0].resolved for pair in indices.values()):
        return
    if tied := [own for own, pair in indices.items() if own != MICROSTRUCTURE and _leads(*pair)]:
        yield (
            f"The first-order index of {', '.join(tied)} lies above the total. That happens if "
            "parameters are correlated: to know one is then to know much of the others."
        )
    if _leads(largest, second):
        share = f"{100 * min(float(largest.value), 1):.0f} % of the variance"
        if factor == MICROSTRUCTURE:
            yield f"The grains alone cause {share}, which no better parameter would remove."
        else:
            yield f"Measure {factor} first: to know it exactly would remove {share}."
