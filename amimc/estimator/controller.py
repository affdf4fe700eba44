"""The ask/tell state machine that decides which samples to take."""

import math

import numpy as np

from amimc.core.problem import Problem
from amimc.core.samples import Batch, Request, Stream, difference_stream
from amimc.core.settings import Settings
from amimc.estimator.results import (
    Estimate,
    History,
    IndexRow,
    Progress,
    QuantitySummary,
    Summary,
)


class Controller:
    """Multi-index Monte Carlo on the full ladder, for the mean of the first quantity."""

    def __init__(self, problem: Problem, settings: Settings, history: History | None = None):
        self.problem, self.settings, self.history = problem, settings, history or History()
        indices = np.ndindex(*(levels or 3 for levels in problem.shape))
        self._rows: dict[Stream, dict[int, tuple[float, float]]] = {
            difference_stream(index): {} for index in indices
        }
        self._asked = dict.fromkeys(self._rows, 0)
        self._reason = ""

    def ask(self, cost: float) -> Request | None:
        """The most urgent useful work, about `cost` in size. None when none is known."""
        for row in () if self.done else reversed(self.progress().indices):
            start = self._asked[row.stream]
            while start in self._rows[row.stream]:
                start += 1
            if start < row.wanted:
                each = row.cost if row.cost > 0 else None
                count = int(min(max(cost / each, 1), row.wanted - start)) if each else 1
                self._asked[row.stream] = start + count
                return Request(row.stream, start, count, each)
        return None

    def tell(self, batch: Batch) -> None:
        """Take in finished samples, in any order. A sample told before is ignored."""
        if batch.stream in self._rows:
            signs = [(-1) ** (sum(batch.stream[-1]) - sum(c)) for c in batch.stream]
            rows = zip(batch.values[:, :, 0] @ signs, batch.costs.sum(axis=1), strict=True)
            self._rows[batch.stream].update(zip(batch.numbers.tolist(), rows, strict=True))

    def stop(self, reason: str) -> None:
        """End the run short of its tolerance."""
        self._reason = reason

    @property
    def done(self) -> bool:
        """Whether the run has converged or stopped."""
        return bool(self._reason) or self.progress().converged

    def progress(self) -> Progress:
        """The state of the run."""
        tables = [np.array(list(rows.values())).reshape(-1, 2) for rows in self._rows.values()]
        tables = [table[np.isfinite(table[:, 0])] for table in tables]
        n = np.array([len(table) for table in tables])
        mean, variance, cost = np.array(
            [
                (t[:, 0].mean(), t[:, 0].var(ddof=1), t[:, 1].mean()) if len(t) > 1 else (0, 0, 0)
                for t in tables
            ],
            dtype=float,
        ).T
        target = next(t for t in self.settings.targets if t.tolerance)
        tolerance = (target.tolerance or 0) * (abs(mean.sum()) if target.relative else 1)
        wanted = np.full(len(n), 4)
        error = math.inf
        if n.min() >= 4:
            share = np.sqrt(variance / (cost + 1e-12)) * np.sqrt(variance * cost).sum()
            wanted = np.maximum(np.ceil(share / tolerance**2), 4).astype(int)
            error = math.sqrt((variance / n).sum())
        left = np.maximum(wanted - n, 0)
        columns = zip(self._rows, n.tolist(), wanted.tolist(), mean, variance, cost, strict=True)
        rows = tuple(IndexRow(s[-1], s, k, w, 0, m, v, c, v, 1.0) for s, k, w, m, v, c in columns)
        first = self.problem.quantities[0]
        return Progress(
            *(self.settings.method, first.name, first.unit, float(mean.sum()), error, error, 0.0),
            *(float(tolerance), bool(error <= tolerance), self._reason, float(n @ cost)),
            *(float(left @ cost), int(left.sum()), float(cost.max()), 0, rows),
        )

    def summary(self) -> Summary:
        """The complete result."""
        now = self.progress()
        unknown = Estimate(math.nan, math.inf, math.inf, math.inf)
        first = QuantitySummary(
            now.quantity, now.unit, now.mean, now.rmse, now.rmse, 0.0, now.tolerance, unknown
        )
        return Summary(
            **vars(now),
            quantities={first.name: first},
            monte_carlo_cost=None,
            failures={},
            warnings=(),
        )
