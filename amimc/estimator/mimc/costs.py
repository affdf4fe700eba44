"""The cost of a sample: given, measured, or extrapolated from the corners measured."""

import copy
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.problem import Index, Problem
from amimc.core.samples import Stream
from amimc.estimator.mimc.hierarchy import Hierarchy
from amimc.estimator.samples.ledger import SMALLEST_COST, Ledger

GivenCost = Callable[[Index], float]

_PRIOR_GROWTH = 2.0  # Doublings of the cost for each halving of the spacing.
_PRIOR_WEIGHT = 1e-3


class Costs:
    """The costs that a ledger shows now. Valid until it takes in more samples."""

    def __init__(self, problem: Problem, ledger: Ledger, given: GivenCost | None) -> None:
        self._axes = Hierarchy.full(problem).axes
        self._shape, self._ledger, self._given = problem.shape, ledger, given

    def on(self, ledger: Ledger) -> "Costs":
        """The same for a view of the ledger."""
        costs = copy.copy(self)
        costs._ledger = ledger
        return costs

    @property
    def known(self) -> bool:
        """Whether anything is known of the costs."""
        return self._given is not None or bool(self._measured)

    def of_stream(self, stream: Stream) -> float:
        """The cost of one sample of a stream."""
        pool = self._ledger.pool(stream)
        return pool.cost if pool.count or pool.failed else sum(map(self.of_corner, stream))

    def of_corner(self, index: Index) -> float:
        """The cost of one evaluation. While nothing is known it is only good for ranking."""
        if self._given is not None:
            return max(float(self._given(index)), SMALLEST_COST)
        if index in self._measured:
            return self._measured[index]
        if not self._measured:
            return 2 ** (_PRIOR_GROWTH * sum(index))
        positions, logarithms, growth = self._fit
        steps = self._position(index) - positions
        nearest = np.abs(steps).sum(axis=1).argmin()
        return float(2 ** (logarithms[nearest] + steps[nearest] @ growth))

    @cached_property
    def _measured(self) -> dict[Index, float]:
        totals: dict[Index, list[float]] = {}
        for stream, log in sorted(self._ledger.logs.items()):
            if log.finished and on_ladder(stream, self._shape):
                for corner, cost in zip(stream, log.corner_costs().tolist(), strict=True):
                    total = totals.setdefault(corner, [0.0, 0.0])
                    total[0] += cost
                    total[1] += log.finished
        return {c: max(cost / count, SMALLEST_COST) for c, (cost, count) in totals.items()}

    @cached_property
    def _fit(self) -> tuple[Floats, Floats, Floats]:
        """The measured corners' halvings and log₂ costs, and the growth along each direction.

        Dear corners count for more, since overheads hide the growth of cheap ones.
        """
        positions = np.array([self._position(corner) for corner in self._measured])
        logarithms = np.log2(list(self._measured.values()))
        weights = 2 ** ((logarithms - logarithms.max()) / 2)
        x = positions - weights @ positions / weights.sum()
        normal = x.T * weights @ x + _PRIOR_WEIGHT * np.eye(x.shape[1])
        growth = np.linalg.solve(normal, x.T * weights @ logarithms + _PRIOR_WEIGHT * _PRIOR_GROWTH)
        return positions, logarithms, np.maximum(growth, 0)

    def _position(self, index: Index) -> Floats:
        return np.array([axis.halvings(k) for axis, k in zip(self._axes, index, strict=True)])


def on_ladder(stream: Stream, shape: tuple[int | None, ...]) -> bool:
    """Whether a stream's corners are on the ladder. A store may hold rungs beyond it."""
    top = stream[-1]
    return len(top) == len(shape) and all(
        level < (levels or math.inf) for level, levels in zip(top, shape, strict=True)
    )
