"""The report's tables."""

from collections import Counter

import numpy as np

from amimc.core.samples import Stream
from amimc.core.scale import UNKNOWN, number
from amimc.report.findings import Findings
from amimc.report.statistics import statistics
from amimc.report.terminal_summary import index_table
from amimc.report.terminal_text import TextTable
from amimc.store import Store
from amimc.store.layout import group_name

MOST_CAUSES = 20
_LONGEST_CAUSE = 1000


def statistics_table(findings: Findings) -> TextTable:
    """Every statistic with its error budget."""
    quantities = findings.summary.quantities
    finest = list(dict.fromkeys(name for q in quantities.values() for name in q.finest_error))
    headings = ["quantity", "statistic", "estimate ± RMSE", "tolerance", "sampling"]
    headings += ["indices not visited", *(f"finest {name.replace('_', ' ')}" for name in finest)]
    rows = []
    for row in statistics(findings.summary):
        scale, estimate, first = row.scale, row.estimate, row.kind == "mean"
        rungs = quantities[row.quantity].finest_error
        rows.append(
            [
                row.quantity if first else "",
                row.name,
                row.text,
                row.tolerance,
                scale.error(estimate.standard_error),
                scale.error(estimate.bias),
                *(scale.error(rungs.get(name)) if first else "" for name in finest),
            ]
        )
    return TextTable(headings, rows, left=2)


def indices_table(findings: Findings) -> TextTable:
    """The terminal's table of indices, with where the samples are and the checks on them."""
    table, diagnosis = index_table(findings.header, findings.summary), findings.diagnosis
    checked = {row.stream: row for row in diagnosis.indices} if diagnosis else {}
    rows, store = [], findings.store
    for (label, *cells), row in zip(table.rows, findings.summary.indices, strict=True):
        checks = [UNKNOWN, UNKNOWN]
        if found := checked.get(row.stream):
            checks = [number(found.kurtosis), number(found.consistency, 2)]
        stored = [s for s in store.streams + store.screened if s[-1] == row.index]
        rows.append([label, " ".join(map(group_name, stored)), *cells, *checks])
    first, *others = table.headings
    return TextTable([first, "stored as", *others, "kurtosis", "consistency"], rows, left=2)


def failures_table(store: Store) -> TextTable:
    """The commonest causes of failure, each with the first sample that it struck."""
    counts: Counter[str] = Counter()
    first: dict[str, tuple[Stream, int]] = {}
    for stream, sample, cause in store.failures():
        counts[cause] += 1
        first.setdefault(cause, (stream, sample))
    rows = []
    for cause, count in counts.most_common(MOST_CAUSES):
        stream, sample = first[cause]
        (place,) = np.flatnonzero(store.read(stream, "number") == sample)
        seed = store.read(stream, "seed")[place]
        rows.append(
            [cause[:_LONGEST_CAUSE], f"{count:,}", group_name(stream), f"{sample}", f"{seed}"]
        )
    if others := counts.most_common()[MOST_CAUSES:]:
        failed = sum(count for _, count in others)
        rows.append([f"{len(others):,} other causes", f"{failed:,}", "", "", ""])
    return TextTable(["cause", "failed", "first: stream", "sample", "seed"], rows)


def provenance_table(store: Store) -> TextTable:
    """What identifies the run: its ladder, its settings and the software."""
    header = store.header
    rows = [["fingerprint", header.fingerprint]]
    rows += [["digest of the model", header.model_digest]] if header.model_digest else []
    for direction in header.problem.directions:
        levels = f"{direction.levels} levels" if direction.levels else "levels without bound"
        rows.append([direction.name, ", ".join(direction.labels) or levels])
    for target in header.settings.targets:
        if target.tolerance is not None:
            own = target.statistic in ("mean", "std", "quantile")
            unit = header.problem.quantity(target.quantity).unit if own else ""
            size = (
                f"{100 * target.tolerance:g} %"
                if target.relative
                else f"{target.tolerance:g} {unit}"
            )
            which = (target.statistic, target.probability, target.threshold, target.function)
            what = " ".join(str(part) for part in which if part is not None)
            rows.append([f"tolerance on the {what} of {target.quantity}", size])
    settings = header.settings.to_json()
    chosen = (f"{key} = {v}" for key, v in settings.items() if key != "targets" and v is not None)
    rows.append(["settings", ", ".join(chosen)])
    rows.append(["software", ", ".join(f"{name} {v}" for name, v in store.versions.items())])
    return TextTable([], rows, left=2)
