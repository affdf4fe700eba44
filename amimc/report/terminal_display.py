"""A run's progress: a live table on a terminal, and plain lines anywhere else."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from amimc.estimator.results import Progress
from amimc.report.terminal_summary import estimate_line, index_table
from amimc.report.terminal_text import cost_text, duration, printable
from amimc.store import Header


class PlainLines:
    """A line every few seconds at first and every few minutes later, for a log."""

    def __init__(self, header: Header, file: TextIO) -> None:
        self._header, self._file = header, file
        self._start, self._next = time.monotonic(), 1.0

    def note(self, line: str) -> None:
        """Write a line. A log that cannot be written does not end the run."""
        with suppress(OSError):
            print(printable(line), file=self._file, flush=True)

    def show(self, progress: Progress, workers: int, seconds_left: float | None) -> None:
        """Write the progress, if it is time."""
        elapsed = time.monotonic() - self._start
        if elapsed >= self._next:
            self._next = elapsed + min(max(elapsed / 10, 2.5), 300)
            self.note(f"{estimate_line(progress)} | {self._work(progress, workers, seconds_left)}")

    def _work(self, progress: Progress, workers: int, seconds_left: float | None) -> str:
        done = sum(row.samples for row in progress.indices)
        parts = [
            f"{done:,} of {done + progress.remaining_samples:,} samples",
            *[f"{progress.failed:,} failed"] * bool(progress.failed),
            f"cost {cost_text(progress.cpu_seconds, self._header.cost_unit)}",
            f"{workers:,} worker{'s' * (workers != 1)}",
            f"{duration(max(time.monotonic() - self._start, 1))} gone",
        ]
        if seconds_left is not None:
            parts.append(f"about {duration(max(seconds_left, 1))} left")
        return " | ".join(parts)


class LiveTable(PlainLines):
    """A table that is redrawn in place, and gone when the run ends."""

    def __init__(self, header: Header, file: TextIO) -> None:
        from rich.console import Console
        from rich.live import Live

        super().__init__(header, file)
        self._console = Console(file=file, force_terminal=True, markup=False, highlight=False)
        self.live = Live(
            console=self._console, auto_refresh=False, transient=True, redirect_stdout=False
        )

    def note(self, line: str) -> None:
        """Write a line above the table."""
        with suppress(OSError):
            self._console.print(printable(line), emoji=False, soft_wrap=True)

    def show(self, progress: Progress, workers: int, seconds_left: float | None) -> None:
        """Redraw the table."""
        from rich.console import Group
        from rich.text import Text

        headings, *rows = index_table(self._header, progress).text().split("\n")
        if len(rows) > (room := max(self._console.height - 9, 1)):
            rows[room:] = [f"and {len(rows) - room} more"]
        screen = Group(
            Text(printable(f"{self._header.name} ({progress.method})"), "bold"),
            Text(headings, "dim", no_wrap=True, overflow="ellipsis"),
            *(Text(row, no_wrap=True, overflow="ellipsis") for row in rows),
            Text(),
            Text(printable(estimate_line(progress)), "bold"),
            Text(self._work(progress, workers, seconds_left)),
        )
        with suppress(OSError):
            self.live.update(screen, refresh=True)


@contextmanager
def display_on_stderr(header: Header, wanted: bool) -> Iterator[PlainLines | None]:
    """The display that suits standard error, if one is `wanted`."""
    if not wanted:
        yield None
    elif sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        table = LiveTable(header, sys.stderr)
        with table.live:
            yield table
    else:
        yield PlainLines(header, sys.stderr)
