"""The Sobol indices of each quantity that has them."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from amimc.core.problem import Problem
from amimc.estimator.results import QuantitySummary
from amimc.report.figures import style
from amimc.report.figures.style import Plate
from amimc.report.findings import Findings
from amimc.report.parameters.sensitivity import Indices, indices_of, sensitivity_blocks
from amimc.report.parameters.sweeps import point_labels
from amimc.report.sections import Section
from amimc.store.layout import array_name

_MEANING = (
    "A first-order index is the share of the variance that knowing the factor exactly would "
    "remove. A total index is the share that would be left if all other factors were known. The "
    "error bars are one root-mean-square error long each way."
)
_MOST_LINES = 8


def sections(findings: Findings) -> Iterator[Section]:
    """One, if a quantity has indices."""
    results = [
        result for result in findings.summary.quantities.values() if indices_of(result.functions)
    ]
    if results:
        problem = findings.header.problem
        plates = [plate for result in results for plate in _plates(problem, result)]
        content = [block for result in results for block in sensitivity_blocks(problem, result)]
        yield Section("sensitivity", "Sensitivity", plates, content)


def _plates(problem: Problem, result: QuantitySummary) -> Iterator[Plate]:
    indices = indices_of(result.functions)
    if any(np.isfinite(index.value).any() for pair in indices.values() for index in pair):
        figure = _lines(problem, result, indices) if np.ndim(result.mean) else _bars(indices)
        name = f"sensitivity-{array_name(result.name)}"
        yield Plate(name, f"Sobol indices of {result.name}", _MEANING, figure)


def _bars(indices: Indices) -> Figure:
    figure, axes = style.column_figure(1.1 + 0.4 * len(indices))
    rows, looks = np.arange(len(indices)), ((style.BLUE, ""), (style.ORANGE, "////"))
    for order, (label, (colour, hatch)) in enumerate(
        zip(("first order", "total"), looks, strict=True)
    ):
        values, errors = np.array([(p[order].value, p[order].rmse) for p in indices.values()]).T
        places = rows + 0.36 * (order - 0.5)
        axes.barh(places, values, 0.36, color=colour, hatch=hatch, ec="white", lw=0, label=label)
        axes.errorbar(
            values, places, xerr=style.positive(errors), fmt="none", c=style.INK, capsize=2, lw=0.8
        )
    axes.set_yticks(rows, [style.literal(factor, 18) for factor in indices])
    low, high = axes.get_xlim()
    axes.set(xlabel="share of the variance", xlim=(min(low, 0), max(high, 1)))
    axes.invert_yaxis()
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def _lines(problem: Problem, result: QuantitySummary, indices: Indices) -> Figure:
    """For an array: the leading factors' indices along its strains, points or entries."""
    figure = Figure(figsize=(style.PAGE, 2.8))
    pair, x = figure.subplots(1, 2, sharey=True), np.arange(np.size(result.mean), dtype=float)
    if result.strains and not problem.sweep:
        x = 100 * np.array(result.strains)
    colours = style.ordered_colours(min(len(indices), _MOST_LINES))[::-1]
    for order, (axes, title) in enumerate(zip(pair, ("first order", "total"), strict=True)):
        for (factor, own), colour, marker in zip(
            indices.items(), colours, style.MARKERS, strict=False
        ):
            values, errors = np.ravel(own[order].value), style.positive(np.ravel(own[order].rmse))
            label = None if order else style.literal(factor, 18).lstrip("_")
            axes.errorbar(x, values, errors, c=colour, marker=marker, ms=3, label=label)
        axes.set_title(title)
        if problem.sweep and problem.quantity(result.name).single:
            labels = [style.literal(", ".join(labels), 18) for labels in point_labels(problem)]
            style.label_ticks(axes.xaxis, x, labels)
            axes.set_xlabel(", ".join(style.literal(axis.name) for axis in problem.sweep))
        elif result.strains and not problem.sweep:
            axes.set_xlabel("equivalent strain (%)")
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.set_xlabel("entry, point after point" if problem.sweep else "entry")
    pair[0].set_ylabel("share of the variance")
    figure.legend(loc="outside right upper")
    return figure
