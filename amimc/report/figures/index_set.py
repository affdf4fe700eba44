"""The growth of the index set, in any number of directions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from amimc.core.problem import Direction, Index
from amimc.estimator.results import Growth
from amimc.report.figures import style
from amimc.report.figures.style import Plate
from amimc.report.findings import Findings

MOST_PANELS = 12
_PANELS_ACROSS = 3


class _Cell(NamedTuple):
    text: str
    fill: str
    ink: str


def growth(findings: Findings) -> Iterator[Plate]:
    """A map of the indices, with the step at which each joined the set and the cost by then."""
    steps = [step for step in findings.history.growth if step.cost > 0]
    if not steps:
        return
    problem = findings.header.problem
    colours = ScalarMappable(LogNorm(steps[0].cost / 1.5, steps[-1].cost * 1.5), "viridis")
    cells = _cells(findings, steps, colours)
    plane, beyond = style.varying(problem)[:2], style.varying(problem)[2:]
    layers = sorted({tuple(index[j] for j in beyond) for index in cells})
    extents = [_extent(problem.shape[j], max(index[j] for index in cells)) for j in plane]
    figure, panels = _panels(len(layers[:MOST_PANELS]), *extents)
    for layer, axes in zip(layers, panels, strict=False):
        _empty_map(axes, [problem.directions[j] for j in plane], extents)
        held = [(problem.directions[j], level) for j, level in zip(beyond, layer, strict=True)]
        titles = (f"{style.direction_label(d)}: {style.level_label(d, k)}" for d, k in held)
        axes.set_title("\n".join(titles))
        axes.yaxis.set_visible(panels.index(axes) % _PANELS_ACROSS == 0)
        for index, cell in cells.items():
            if tuple(index[j] for j in beyond) == layer:
                _draw_cell(axes, (*(index[j] for j in plane), 0)[:2], cell)
    label = style.cost_label(findings.header, "total {} on joining")
    bar = figure.colorbar(colours, ax=panels, label=label, location="bottom", aspect=35, shrink=0.8)
    style.plain_log_ticks(bar.ax.xaxis)
    caption = "Numbers give the order in which indices joined the set. Empty cells never did."
    if not all(cell.text.isdecimal() for cell in cells.values()):
        caption += (
            " Brackets or a cross mark an index that was sampled, and is not in the estimate."
        )
    if len(layers) > MOST_PANELS:
        caption += f" These are the first {MOST_PANELS} of {len(layers)} layers."
    yield Plate("index-set", "Growth of the index set", caption, figure)


def _extent(levels: int | None, top: int) -> int:
    """The levels to show: those sampled, and a few beyond."""
    return top + 2 if levels is None else min(levels, top + 6)


def _cells(findings: Findings, steps: list[Growth], colours: ScalarMappable) -> dict[Index, _Cell]:
    used = {row.index for row in findings.summary.indices if row.weight}
    cells = {index: _Cell("×", style.PALE, style.INK) for index in findings.costs}
    for number, step in enumerate(steps, start=1):
        (rgba,) = colours.to_rgba(np.array([step.cost]))
        fill, ink = to_hex(rgba), "white" if rgba[1] < 0.6 else style.INK
        for index in step.added:
            cells[index] = _Cell(str(number) if index in used else f"({number})", fill, ink)
    return cells


def _panels(count: int, columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    across = min(count, _PANELS_ACROSS)
    down, width = -(-count // across), style.PAGE if count > 1 else style.COLUMN
    side = min((width / across - 0.6) / columns, 0.5)
    margin = 0.65 if count > 1 else 0.4
    figure = Figure(figsize=(width, 0.8 + down * (margin + min(rows * side, 2.5))))
    return figure, [figure.add_subplot(down, across, place + 1) for place in range(count)]


def _empty_map(axes: Axes, directions: list[Direction], extents: list[int]) -> None:
    width, height = (*extents, 1)[:2]
    for x in range(width):
        for y in range(height):
            axes.add_patch(_square((x, y), "none", style.PALE))
    axes.set(xlim=(-0.5, width - 0.5), ylim=(-0.5, height - 0.5), yticks=[], frame_on=False)
    axes.set_aspect("equal")
    axes.tick_params(length=0)
    for axis, direction, extent in zip((axes.xaxis, axes.yaxis), directions, extents, strict=False):
        levels = range(0, extent, extent // 12 + 1)
        labels = [style.level_label(direction, level) for level in levels]
        style.label_ticks(axis, levels, labels, 30 if axis is axes.xaxis else 1000)
        axis.set_label_text(style.direction_label(direction))


def _draw_cell(axes: Axes, place: Index, cell: _Cell) -> None:
    axes.add_patch(_square(place, cell.fill, cell.fill))
    axes.text(place[0], place[1], cell.text, color=cell.ink, ha="center", va="center", fontsize=7)


def _square(centre: Index, fill: str, edge: str) -> Rectangle:
    return Rectangle((centre[0] - 0.46, centre[1] - 0.46), 0.92, 0.92, fc=fill, ec=edge, lw=0.6)
