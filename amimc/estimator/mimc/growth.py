"""The growth of the index set, until the bias fits a tolerance (the paper, Algorithm 1).

The paper samples every active index to learn its profit. Here the profit is extrapolated, so a dear
index costs nothing until it is chosen.
"""

import math

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.problem import Index
from amimc.core.settings import Settings
from amimc.estimator.mimc.costs import Costs
from amimc.estimator.mimc.design import Design, warm_up
from amimc.estimator.mimc.estimate import Assessment
from amimc.estimator.mimc.hierarchy import Hierarchy
from amimc.estimator.mimc.index_sets import IndexSet, shifted
from amimc.estimator.mimc.profit import Candidate, Choice, Rule
from amimc.estimator.mimc.variance import expected_variance

BIAS_SHARE = math.sqrt(0.5)
"""The largest share of the tolerance that the bias may take: the paper's B ≤ ε/√2."""

# An axis of unknown spacing may end in a surprise, so seeing more of it is worth this much cost.
_INSURANCE = 1.1


def _prospects(sizes: Floats, hierarchy: Hierarchy) -> Floats:
    """Each size, raised to any larger one ahead of it in the core, where sizes need not decay."""
    prospects = sizes.copy()
    for j, axis in enumerate(hierarchy.axes):
        backwards = prospects.swapaxes(0, j)[axis.core - 1 :: -1]
        np.maximum.accumulate(backwards, out=backwards)
    return prospects


class GrowingSet:
    """An index set that grows on predictions, by at most one level beyond those sampled.

    Attributes:
        added: The expected variance (C,) of each index added.
        bias: Shape (C,). What the bias is expected to be once they have samples.
    """

    def __init__(self, design: Design, state: Assessment, costs: Costs, settings: Settings) -> None:
        assert state.extrapolation is not None
        self.added: dict[Index, Floats] = {}
        self.bias = state.bias
        self._hierarchy, self._costs, self._settings = design.hierarchy, costs, settings
        self._sizes, self._table = state.extrapolation.sizes, state.differences
        self._prospects = _prospects(self._sizes, design.hierarchy)
        self._variances = dict(zip(design.indices, self._table.variances, strict=True))
        self._set = IndexSet.largest(design.hierarchy.shape, self._variances.__contains__)
        self._reach = [max(levels) + 1 for levels in zip(*design.indices, strict=True)]
        self._forecasts: dict[Index, tuple[Floats, float]] = {}
        cost = np.array([costs.of_stream(term.stream) for term in design.differences])
        self._works = np.sqrt(self._table.variances * cost[:, None])
        self._work = self._works.sum(axis=0)

    def grow(self, rule: Rule, tolerances: Floats) -> None:
        """Add what `rule` picks until it picks nothing, or something out of reach."""
        while self._set.active:
            column = int((self.bias / tolerances).argmax())
            picked = rule(self._choice(column, float(tolerances[column])), self._settings)
            if not picked or not all(map(self._in_reach, picked)):
                return
            for index in picked:
                variance, cost = self._forecast(index)
                self._set.retire(index)
                self.added[index] = self._variances[index] = variance
                self.bias = np.maximum(self.bias - self._sizes[index], 0)
                self._work = self._work + np.sqrt(variance * cost)

    def _in_reach(self, index: Index) -> bool:
        """Whether an index is at most one level beyond those sampled, on its line if it has one."""
        beyond = [j for j, axis in enumerate(self._hierarchy.axes) if index[j] >= axis.core]
        if len(beyond) == 1:
            return shifted(index, beyond[0], -1) not in self.added
        return all(level <= reach for level, reach in zip(index, self._reach, strict=True))

    def _forecast(self, index: Index) -> tuple[Floats, float]:
        if index not in self._forecasts:
            cost = self._costs.of_stream(self._hierarchy.stream(index))
            self._forecasts[index] = expected_variance(index, self._variances), cost
        return self._forecasts[index]

    def _choice(self, column: int, tolerance: float) -> Choice:
        bias, work = float(self.bias[column]) / tolerance, float(self._work[column])

        def pays(size: float, extra: float, allowance: float = 1.0) -> bool:
            """The cost of a tolerance is proportional to work² / (1 − bias²)."""
            after = 1 - max(bias - size / tolerance, 0) ** 2
            return (work + extra) ** 2 * (1 - bias**2) < allowance * work**2 * after

        multiplier = max(work, 1e-100) / tolerance / tolerance / (1 - min(bias, BIAS_SHARE) ** 2)
        candidates = []
        for index in sorted(self._set.active):
            variances, cost = self._forecast(index)
            variance, size = float(variances[column]), float(self._prospects[index][column])
            least = warm_up(self._hierarchy, index, self._settings.warm_up)
            samples = max(least, multiplier * math.sqrt(variance / cost))
            extra = (samples * cost / multiplier + multiplier * variance / samples) / 2
            allowance = _INSURANCE if self._is_blind(index) else 1.0
            candidates.append(Candidate(index, size, extra, pays(size, extra, allowance)))
        origin = abs(float(self._table.values[0, column])), float(self._works[0, column])
        return Choice(
            candidates, bias > BIAS_SHARE, origin, pays, len(self._set.old), list(self.added)
        )

    def _is_blind(self, index: Index) -> bool:
        """Whether an index is on a bounded axis of unknown spacing."""
        axis = self._hierarchy.axis_through(index)
        return axis is not None and axis.levels is not None and axis.spacing is None
