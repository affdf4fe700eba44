"""The data that the campaign's page shows."""

import math
from time import monotonic
from typing import Any

import numpy as np

from amimc.core.problem import Problem
from amimc.estimator.results import Progress

MAX_POINTS = 400


class CampaignPage:
    """The latest progress, and a thinned trace of the estimate since its first value."""

    def __init__(self, name: str, problem: Problem | None = None) -> None:
        self.name = name
        self._problem = problem
        self._started = 0.0
        self._latest: tuple[Progress, int] | None = None
        self._trace: list[tuple[float, float, float]] = []
        self._spacing = 0.5

    def publish(self, progress: Progress, workers: int) -> None:
        """Replace what the page shows. Of an array, the trace follows the first entry."""
        self._latest = progress, workers
        now = monotonic()
        if not self._trace:
            self._started = now
        seconds = now - self._started
        mean, rmse = (float(np.ravel(value)[0]) for value in (progress.mean, progress.rmse))
        due = not self._trace or seconds - self._trace[-1][0] >= self._spacing
        if due and math.isfinite(mean):
            self._trace.append((seconds, mean, rmse))
        if len(self._trace) > MAX_POINTS:
            self._trace = self._trace[::2]
            self._spacing = 2 * seconds / MAX_POINTS

    def to_json(self) -> dict[str, Any]:
        """All that the page draws, as strict JSON data in SI units."""
        data: dict[str, Any] = {"name": self.name}
        if self._latest is not None:
            progress, workers = self._latest
            data |= {
                "progress": progress.to_json(),
                "workers": workers,
                "directions": self._problem.to_json()["directions"] if self._problem else [],
                "trace": [(t, m, e if math.isfinite(e) else None) for t, m, e in self._trace],
            }
        return data
