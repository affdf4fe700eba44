"""A calibration's progress and its result, as lines and tables."""

import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from amimc.calibration.result import Fit, FittedParameter
from amimc.core.scale import UNKNOWN, Scale
from amimc.estimator.results import Progress
from amimc.report.terminal_text import TextTable, duration, printable

_CAUSES = ("specimens", "misfit", "sampling")


def fit_blocks(fit: Fit) -> Iterator[str | TextTable]:
    """The state, the parameters, their correlation, the curves and the warnings."""
    state = "calibrated" if fit.converged else f"stopped: {fit.stop_reason}"
    yield f"{fit.name}: {state if fit.converged or fit.stop_reason else 'searching'}"
    if fit.parameters:
        headings = ("parameter", "value ± std", *(f"from {cause}" for cause in _CAUSES))
        yield TextTable(headings, [_row(name, found) for name, found in fit.parameters.items()])
    if len(fit.parameters) > 1:
        rows = [[a, *(f"{r:.2f}" for r in row.values())] for a, row in fit.correlation.items()]
        yield TextTable(("correlation", *fit.correlation), rows)
    if fit.measurements:
        rows = [
            [
                curve.file,
                curve.load,
                f"{100 * min(curve.strain):.3g} to {100 * max(curve.strain):.3g} %",
                f"{curve.rows:,}",
                f"{100 * curve.misfit:.2f} %",
            ]
            for curve in fit.measurements
        ]
        yield TextTable(("curve", "load", "strain", "rows", "misfit"), rows, left=2)
    yield from (f"{c.file}: {'; '.join(c.notes)}." for c in fit.measurements if c.notes)
    yield from (f"Warning: {warning}" for warning in fit.warnings)
    if fit.cpu_seconds:
        yield f"CPU time of all solves: {duration(fit.cpu_seconds)}"


def _row(name: str, found: FittedParameter) -> list[str]:
    scale = Scale(found.written_unit, found.written_size)
    remark = f" (at its {found.at_bound} bound)" if found.at_bound else ""
    remark = remark or " (not determined)" * (not found.determined)
    parts = [_two_figures(scale, found.causes[c]) if found.causes else UNKNOWN for c in _CAUSES]
    return [name + remark, scale.estimate(found.value, found.std), *parts]


def _two_figures(scale: Scale, value: float) -> str:
    """160 MPa, and not 1.6e+02 MPa."""
    return scale.text(float(f"{value / scale.size:.2g}") * scale.size, 6)


class SearchLines:
    """Shows a search on standard error: a line every few seconds at first, and fewer later.

    Args:
        text: Writes parameters for people.
        solves: Gives how many the search has used.
        wanted: Whether to show anything.

    Attributes:
        searching: The best parameters so far are worth showing.
    """

    def __init__(
        self, text: Callable[[Mapping[str, float]], str], solves: Callable[[], int], wanted: bool
    ) -> None:
        self._text, self._solves, self._wanted = text, solves, wanted
        self.searching = True
        self._best: tuple[float, Mapping[str, float]] = math.inf, {}
        self._start, self._next, self._said = time.monotonic(), 1.0, set[str]()

    def tried(self, values: Mapping[str, float], gap: float) -> None:
        """Learn of the coarse model's relative gap to the curves at some parameters."""
        if gap < self._best[0]:
            self._best = gap, values

    def note(self, line: str) -> None:
        """Write a line, unless it has been written before."""
        if self._wanted and self._is_new(line):
            with suppress(OSError):
                print(printable(line), file=sys.stderr, flush=True)

    def show(self, progress: Progress, workers: int, seconds_left: float | None) -> None:
        """Write the state of the search, if it is time."""
        if (elapsed := time.monotonic() - self._start) >= self._next:
            self._next = elapsed + min(max(elapsed / 10, 2.5), 300)
            gap, values = self._best
            best = [f"{self._text(values)} misses by {100 * gap:.2f} %"] if values else []
            best *= self.searching
            work = f"{self._solves():,} solves", f"{workers:,} worker{'s' * (workers != 1)}"
            self.note(" | ".join([*best, *work, f"{duration(elapsed)} gone"]))

    def once(self, display: Any) -> Any:
        """Another display, which leaves out the notes that have been written."""
        return SimpleNamespace(
            note=lambda line: self._is_new(line) and display.note(line), show=display.show
        )

    def _is_new(self, line: str) -> bool:
        new = line not in self._said
        self._said.add(line)
        return new
