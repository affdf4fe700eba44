"""A result as lines and tables, for a terminal or a notebook."""

import math
from collections.abc import Iterator

from amimc.core.problem import SENSITIVITY
from amimc.core.scale import UNKNOWN, Scale, number
from amimc.estimator.results import FunctionValue, Progress, QuantitySummary, Summary
from amimc.report.angles import angle_blocks
from amimc.report.parameters.sensitivity import sensitivity_blocks
from amimc.report.parameters.sweeps import sweep_blocks
from amimc.report.statistics import NOT_RESOLVED, StatisticRow, statistics
from amimc.report.terminal_text import (
    TextTable,
    blocks_html,
    blocks_text,
    cost_text,
    index_heading,
    stream_label,
)
from amimc.store import Header

MOST_CAUSES = 5


def summary_text(header: Header, summary: Summary) -> str:
    """The result, for a terminal."""
    return blocks_text(list(_blocks(header, summary)))


def summary_html(header: Header, summary: Summary) -> str:
    """The result, for a notebook."""
    return blocks_html(list(_blocks(header, summary)))


def estimate_line(progress: Progress) -> str:
    """The first quantity's estimate, with its tolerance."""
    scale = Scale.of(progress.unit, progress.mean)
    line = f"{progress.quantity} = {scale.estimate(progress.mean, progress.rmse)}"
    known = progress.tolerance is not None and progress.tolerance > 0
    return f"{line} (tolerance {scale.error(progress.tolerance)})" if known else line


def index_table(header: Header, progress: Progress) -> TextTable:
    """For each index: the samples done and wanted, and the difference's mean, variance and cost."""
    scale = Scale.of(progress.unit, progress.mean)
    failures = any(row.failed for row in progress.indices)
    screened = any(row.screened_wanted for row in progress.indices)
    headings = [index_heading(header.problem), "samples", "wanted", *["failed"] * failures]
    headings += ["screened", "wanted"] * screened
    headings += [scale.heading("mean"), scale.heading("variance", 2), "cost each"]
    rows = [
        [
            stream_label(header.problem, row.stream),
            f"{row.samples:,}",
            f"{row.wanted:,}" if row.weight else "left out",
            *[f"{row.failed:,}"] * failures,
            *[f"{row.screened:,}", f"{row.screened_wanted:,}"] * screened,
            scale.number(row.mean if row.samples else None),
            scale.number(row.variance if row.samples > 1 else None, 2),
            cost_text(row.cost if row.samples else None, header.cost_unit),
        ]
        for row in progress.indices
    ]
    return TextTable(headings, rows)


def _blocks(header: Header, summary: Summary) -> Iterator[str | TextTable]:
    yield f"{header.name} ({summary.method}): {_state(summary)}"
    if summary.indices:
        yield index_table(header, summary)
    rows = [
        [
            f"{row.quantity}: mean" if row.kind == "mean" else f"  {row.name}",
            row.text,
            row.tolerance,
        ]
        for row in statistics(summary)
        if not _stands_apart(row, bool(header.problem.sweep))
    ]
    yield TextTable(["statistic", "estimate ± RMSE", "tolerance"], rows, left=2)
    if any(NOT_RESOLVED in text for _, text, _ in rows):
        yield f"What is {NOT_RESOLVED} needs more samples: give it a tolerance of its own."
    for quantity in summary.quantities.values():
        yield from angle_blocks(quantity)
        yield from sweep_blocks(header.problem, quantity)
        yield from sensitivity_blocks(header.problem, quantity)
    yield _error_budget(summary.quantities[summary.quantity])
    yield from _failures(summary)
    yield from (f"Warning: {warning}" for warning in summary.warnings)
    yield estimate_line(summary) + ("" if summary.converged else ", not converged")
    yield _cost_line(summary, header.cost_unit)


def _stands_apart(row: StatisticRow, swept: bool) -> bool:
    """Whether a table of its own has all that the row would say."""
    pointwise = swept and isinstance(row.estimate, FunctionValue) and not row.tolerance
    return pointwise or row.kind.startswith(SENSITIVITY)


def _state(summary: Summary) -> str:
    if summary.converged:
        return "converged"
    if summary.stop_reason:
        return f"stopped short of the tolerance: {summary.stop_reason}"
    return "not finished: it is still running, or was killed"


def _error_budget(quantity: QuantitySummary) -> TextTable:
    scale = Scale.of(quantity.unit, quantity.mean)
    rows = [
        ["sampling", scale.error(quantity.standard_error)],
        ["indices not visited", scale.error(quantity.bias)],
    ]
    rows += [
        [f"finest {name} (extrapolated, not in the RMSE)", scale.error(error)]
        for name, error in quantity.finest_error.items()
    ]
    return TextTable(["error of the mean from", "size"], rows)


def _failures(summary: Summary) -> Iterator[str | TextTable]:
    causes = sorted(summary.failures.items(), key=lambda item: -item[1])
    rows = [[f"{count:,}", cause[:200]] for cause, count in causes[:MOST_CAUSES]]
    if others := causes[MOST_CAUSES:]:
        rows.append([f"{sum(count for _, count in others):,}", f"{len(others):,} other causes"])
    if rows:
        yield TextTable(["failed", "cause (these samples are left out)"], rows, left=2)


def _cost_line(summary: Summary, unit: str) -> str:
    line = f"Cost: {cost_text(summary.cpu_seconds, unit)}{' of CPU time' * bool(unit)}"
    plain = summary.monte_carlo_cost
    terms = [(len(r.stream), r.reduced_variance == r.variance) for r in summary.indices if r.weight]
    if cost_text(plain, unit) == UNKNOWN or terms == [(1, True)]:  # It is plain Monte Carlo itself.
        return f"{line}."
    line += f". Plain Monte Carlo would need about {cost_text(plain, unit)}"
    ratio = (plain or 0.0) / (summary.cpu_seconds or math.nan)
    if not summary.converged or not ratio >= 1.1:
        return f"{line} for the tolerance."
    return f"{line}, {f'{ratio:,.0f}' if ratio >= 10 else number(ratio, 2)} times as much."
