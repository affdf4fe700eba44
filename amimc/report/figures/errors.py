"""The error of the answer: where it comes from, and how it fell."""

import math
from collections.abc import Iterator

import numpy as np

from amimc.report.figures import style
from amimc.report.figures.style import Plate
from amimc.report.findings import Findings


def error_budget(findings: Findings) -> Iterator[Plate]:
    """The parts of the error of the first quantity's mean, beside the tolerance."""
    result = findings.summary.quantities[findings.summary.quantity]
    scale = findings.scale(result.name)
    parts = [
        ("sampling", result.standard_error, style.SKY, ""),
        ("indices not visited", result.bias, style.SKY, ""),
        ("both: the RMSE", result.rmse, style.BLUE, ""),
    ]
    parts += [
        (f"finest {style.literal(name.replace('_', ' '))}", error, style.ORANGE, "////")
        for name, error in result.finest_error.items()
    ]
    sizes = [float(np.max(error)) / scale.size for _, error, _, _ in parts]
    if not any(map(math.isfinite, sizes)):
        return
    figure, axes = style.column_figure()
    for row, ((_, _, colour, hatch), size) in enumerate(zip(parts, sizes, strict=True)):
        known = math.isfinite(size)
        bar = axes.barh(row, size if known else 0, 0.6, color=colour, hatch=hatch, ec="white", lw=0)
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.bar_label(bar, [f"{size:.3g}" if known else "not yet known"], padding=3, bbox=box)
    if result.tolerance:
        limit = result.tolerance / scale.size
        axes.axvline(limit, color=style.INK, linestyle="--", linewidth=0.8, zorder=0)
        axes.text(limit, 1.01, "tolerance", ha="center", transform=axes.get_xaxis_transform())
    axes.set_yticks(range(len(parts)), [name for name, *_ in parts])
    axes.tick_params(axis="y", length=0)
    axes.invert_yaxis()
    axes.set_xlim(0, 1.15 * axes.get_xlim()[1])
    axes.set_xlabel(scale.heading("error of the mean"))
    caption = "Sampling and the indices not visited add in squares to the root-mean-square error."
    if result.finest_error:
        caption += " A hatched bar is the extrapolated error of the finest rung, and no part of it."
    if np.ndim(result.mean):
        caption += " Each bar is the largest over the quantity's entries."
    yield Plate("error-budget", f"Error budget of {result.name}", caption, figure)


def convergence(findings: Findings) -> Iterator[Plate]:
    """The estimate and its error against the cost so far."""
    name, scale = findings.summary.quantity, findings.scale(findings.summary.quantity)
    points = [p for p in findings.history.checkpoints if p.cost > 0 and math.isfinite(p.mean)]
    bounded = [point for point in points if math.isfinite(point.rmse)]
    if not (points := bounded or points):
        return
    costs = [point.cost for point in points]
    means, errors = np.array([(point.mean, point.rmse) for point in points]).T / scale.size
    figure, axes = style.column_figure()
    axes.plot(costs, means, ".-", color=style.BLUE, label="estimate")
    if bounded:
        band = (means - errors, means + errors)
        axes.fill_between(costs, *band, color=style.SKY, alpha=0.4, lw=0, label="± RMSE")
        axes.errorbar(costs[-1], means[-1], errors[-1], color=style.BLUE, capsize=2)
    style.logarithmic(axes, "x")
    axes.set_xlabel(style.cost_label(findings.header, "total {}"))
    axes.set_ylabel(f"mean {style.quantity_label(name, scale)}")
    axes.margins(y=0.15)
    axes.legend(loc="upper right", ncols=2, borderaxespad=0)
    caption = "The estimate as samples arrived"
    caption += (
        ", from when its error was first bounded." if bounded else ". Its error is unbounded."
    )
    if np.ndim(findings.summary.mean):
        caption += " This is the quantity's first entry."
    yield Plate("convergence", "Convergence", caption, figure)
