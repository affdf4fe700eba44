"""Numbers, durations and tables as text for people."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from amimc.core.problem import Problem
from amimc.core.samples import Stream

UNKNOWN = "–"
_DURATIONS = ((172800, 86400, "days"), (7200, 3600, "h"), (120, 60, "min"), (1, 1, "s"))


@dataclass(frozen=True)
class Scale:
    """The unit in which a quantity is shown, and the SI value of one."""

    unit: str
    size: float

    @classmethod
    def of(cls, unit: str, typical: ArrayLike) -> "Scale":
        """A unit that suits values like `typical`, which are in the SI `unit`."""
        if unit != "Pa":
            return cls(unit, 1.0)
        return cls("GPa", 1e9) if np.any(np.abs(typical) >= 1e10) else cls("MPa", 1e6)

    def number(self, value: float | None, power: int = 1) -> str:
        """A value without its unit, to four figures. A variance has the `power` 2."""
        return UNKNOWN if value is None else number(value / self.size**power, 4)

    def error(self, error: ArrayLike | None) -> str:
        """An error or a tolerance with its unit. Of an array, the largest."""
        size = math.inf if error is None else float(np.max(error))
        return f"{size / self.size:.3g} {self.unit}".strip() if math.isfinite(size) else UNKNOWN

    def estimate(self, value: ArrayLike, error: ArrayLike) -> str:
        """``613.6 ± 4.7 MPa``. Of a long array, its range and its largest error."""
        values, size = np.ravel(value) / self.size, float(np.max(error)) / self.size
        if not np.isfinite(values).any():
            return UNKNOWN
        if np.ndim(value) == 0:
            text = _rounded(values[0], size)
        elif len(values) <= 4:
            text = f"[{', '.join(_rounded(entry, size) for entry in values)}]"
        else:
            ends = (_rounded(end, size) for end in (np.nanmin(values), np.nanmax(values)))
            text = f"{len(values)} values, {' to '.join(ends)}"
        return f"{text} ± {_rounded(size, size)} {self.unit}".strip()

    def heading(self, name: str, power: int = 1) -> str:
        """A column's heading, with the unit."""
        return f"{name} ({self.unit}{'²' * (power == 2)})" if self.unit else name


@dataclass(frozen=True)
class Table:
    """Rows of text under headings. The first `left` columns align left, and the others right."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1

    def text(self) -> str:
        """With aligned columns."""
        rows = [[printable(cell) for cell in row] for row in (self.headings, *self.rows) if row]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        aligns = [str.ljust if k < self.left else str.rjust for k in range(len(widths))]
        return "\n".join(
            "  ".join(f(c, w) for f, c, w in zip(aligns, row, widths, strict=True)).rstrip()
            for row in rows
        )

    def html(self) -> str:
        """For a notebook."""
        rows = [self._html_row("th", self.headings), *(self._html_row("td", r) for r in self.rows)]
        return f"<table>{''.join(rows)}</table>"

    def _html_row(self, tag: str, cells: Sequence[str]) -> str:
        sides = ["left" if k < self.left else "right" for k in range(len(cells))]
        content = "".join(
            f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{content}</tr>" if cells else ""


def blocks_text(blocks: Sequence[str | Table]) -> str:
    """Lines and tables, with an empty line around each table."""
    parts = [f"\n{b.text()}\n" if isinstance(b, Table) else printable(b) for b in blocks]
    return "\n".join(parts).replace("\n\n\n", "\n\n").strip()


def printable(text: str) -> str:
    """One line that cannot steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def number(value: float | None, figures: int = 3) -> str:
    """A number to some significant figures, if it is known."""
    return UNKNOWN if value is None or not math.isfinite(value) else f"{value:.{figures}g}"


def duration(seconds: float) -> str:
    """A time in the unit that suits it."""
    for least, size, unit in _DURATIONS:
        if seconds >= least:
            return f"{seconds / size:,.{int(seconds < 10 * size)}f} {unit}"
    return f"{seconds * 1e3:.3g} ms"


def cost_text(cost: float | None, unit: str) -> str:
    """A cost in CPU seconds, or without a `unit` in the user's own."""
    if cost is None or not math.isfinite(cost):
        return UNKNOWN
    return duration(cost) if unit else number(cost, 4)


def stream_label(problem: Problem, stream: Stream) -> str:
    """The finest corner's levels, by name where they have names."""
    pairs = list(zip(problem.directions, stream[-1], strict=True))
    return ", ".join(
        direction.labels[level] if level < len(direction.labels) else str(level)
        for direction, level in [pair for pair in pairs if pair[0].levels != 1] or pairs[:1]
    )


def index_heading(problem: Problem) -> str:
    """The heading of a column of `stream_label`."""
    varying = [d for d in problem.directions if d.levels != 1] or problem.directions[:1]
    named = any(direction.labels for direction in varying)
    return ", ".join(direction.name for direction in varying) if named else "index"


def _rounded(value: float, error: float) -> str:
    """`value` to the second figure of `error`."""
    if not math.isfinite(value):
        return "?"
    if not 0 < error < math.inf:
        return f"{value:.6g}"
    decimals = 1 - math.floor(math.log10(error))
    if -4 <= decimals <= 8 and abs(value) < 1e15:
        return f"{value:.{max(decimals, 0)}f}"
    return f"{value:.{min(max(math.floor(math.log10(abs(value) or error)) + decimals, 1), 15)}e}"
