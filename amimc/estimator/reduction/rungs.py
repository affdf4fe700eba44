"""The rungs that pay, and the weights between fidelities.

Each direction is judged on the differences along it: on its axis, and one level up each other
direction. A rung is left out when the tolerance costs less from here on without it. Samples
already taken count as free, which keeps the choice from wavering. Levels that are different models
are also weighted as in weighted MLMC (arXiv:2405.03453): the sum telescopes for any weights.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.problem import Index
from amimc.core.samples import Stream
from amimc.estimator.differences import Term
from amimc.estimator.mimc.design import FEWEST_SAMPLES, Design, Study, warm_up
from amimc.estimator.mimc.estimate import assess
from amimc.estimator.mimc.hierarchy import CORE_LEVELS, Axis, Hierarchy
from amimc.estimator.mimc.index_sets import shifted
from amimc.estimator.statistics.functions import FunctionOfMeans
from amimc.estimator.statistics.statistic import combine
from amimc.estimator.statistics.targets import Focus

# The share of the cost that a change must save. Leaving out one of a few distinct models needs
# less, since it calls for no new levels.
_LEAST_GAIN, _LEAST_GAIN_OF_MODELS = 0.1, 0.02
# Finer rungs always stay, or a ladder that does not converge could be climbed without end.
_OPTIONAL_RUNGS = 8


class _Part(NamedTuple):
    """A term's variance and cost per sample, and the samples that it has."""

    variance: float
    cost: float
    samples: int


@dataclass(frozen=True)
class _Step:
    """Two rungs on the same samples: variances, covariance and costs, coarse before fine."""

    coarse: float
    fine: float
    shared: float
    coarse_cost: float
    fine_cost: float
    count: int
    slopes: Floats | None = None

    def variance(self, weight: float) -> float:
        """The variance of fine − weight × coarse."""
        return max(self.fine - 2 * weight * self.shared + weight**2 * self.coarse, 0.0)

    @property
    def slope(self) -> float:
        """The weight of least variance."""
        return self.shared / self.coarse if self.coarse > 0 else 1.0

    @property
    def explained(self) -> float:
        """The squared correlation."""
        product = self.coarse * self.fine
        return min(self.shared**2 / product, 1.0) if product > 0 else 0.0

    def then(self, step: "_Step") -> "_Step":
        """This step and the next as one, if their differences are independent."""
        shared = step.shared - (self.fine - self.shared)
        coarse = self.variance(1) + step.variance(1) - step.fine + 2 * shared
        return _Step(max(coarse, 0), step.fine, shared, self.coarse_cost, step.fine_cost, 0)


class _Line:
    """The rungs of one direction at fixed levels of the others, for one column.

    Attributes:
        top: The finest rung that samples reach.
    """

    def __init__(
        self, study: Study, hierarchy: Hierarchy, direction: int, base: Index, focus: Focus
    ) -> None:
        self._ledger, self._direction, self._column = study.ledger, direction, focus.column
        self._moments = attrgetter("controlled" if focus.controlled else "plain")
        self._base = hierarchy.term(base)
        self._steps: dict[tuple[int, int], _Step] = {}
        self._starts: dict[int, _Part] = {}
        levels = hierarchy.axes[direction].levels or math.inf
        self.top = 0
        while self.top + 1 < levels and self._reaches(self.top + 1):
            self.top += 1

    def stream(self, *rungs: int) -> Stream:
        """The corners of the line at some rungs."""
        corners = (shifted(c, self._direction, rung) for c in self._base.stream for rung in rungs)
        return tuple(sorted(corners))

    def step(self, coarse: int, fine: int) -> _Step:
        """The step between two rungs: measured, or else composed of shorter ones."""
        if (coarse, fine) not in self._steps:
            if self._count(coarse, fine) >= FEWEST_SAMPLES or fine == coarse + 1:
                self._steps[coarse, fine] = self._measure(coarse, fine)
            else:
                self._steps[coarse, fine] = self.step(coarse, fine - 1).then(
                    self.step(fine - 1, fine)
                )
        return self._steps[coarse, fine]

    def start(self, rung: int) -> _Part:
        """A rung as the coarsest term."""
        if rung not in self._starts:
            pool = self._ledger.pool(self.stream(rung))
            step = self.step(max(rung - 1, 0), max(rung, 1))
            if pool.count > step.count:
                variances = combine(self._base.coefficients, *self._moments(pool))[1]
                variance, cost = float(variances[self._column]), pool.cost
            elif rung == 0:
                variance, cost = step.coarse, step.coarse_cost
            else:
                # The few samples of the step are corrected by the many of the rung before.
                surprise = self.start(rung - 1).variance / step.coarse if step.coarse > 0 else 1
                variance, cost = step.fine * (1 + step.explained * (surprise - 1)), step.fine_cost
            self._starts[rung] = _Part(variance, cost, pool.count)
        return self._starts[rung]

    def parts(self, rungs: list[int], weights: list[float]) -> list[_Part]:
        """The terms on `rungs` with `weights`, as far as samples reach."""
        reached = [(r, w) for r, w in zip(rungs, weights, strict=True) if r < self.top]
        reached.append((self.top, weights[len(reached)]))
        first = self.start(reached[0][0])
        parts = [first._replace(variance=first.variance * reached[0][1] ** 2)]
        for (coarse, low), (fine, high) in pairwise(reached):
            step = self.step(coarse, fine)
            variance = high**2 * step.variance(low / high) if high else 0.0
            parts.append(_Part(variance, step.coarse_cost + step.fine_cost, step.count))
        return parts

    def _count(self, *rungs: int) -> int:
        return self._ledger.pool(self.stream(*rungs)).count

    def _reaches(self, rung: int) -> bool:
        return self._count(rung - 1, rung) >= FEWEST_SAMPLES

    def _measure(self, coarse: int, fine: int) -> _Step:
        pool = self._ledger.pool(self.stream(coarse, fine))
        is_fine = np.array([corner[self._direction] == fine for corner in pool.stream])
        sides = np.zeros((len(self._base.coefficients), 2, len(is_fine)))
        sides[:, 0, ~is_fine] = sides[:, 1, is_fine] = self._base.coefficients
        pair = sides @ self._moments(pool)[1] @ sides.mT
        (low, shared), (_, high) = pair[self._column].tolist()
        slopes = np.where(pair[:, 0, 0] > 0, pair[:, 0, 1] / pair[:, 0, 0], 1.0)
        fine_cost = float(pool.corner_costs[is_fine].sum())
        coarse_cost = float(pool.corner_costs[~is_fine].sum())
        return _Step(max(low, 0), max(high, 0), shared, coarse_cost, fine_cost, pool.count, slopes)


class _RungChoice:
    """Compares the ways to use one direction. The first of `lines` is its axis."""

    def __init__(self, axis: Axis, lines: list[_Line], tolerance: float) -> None:
        self._axis, self._lines, self._tolerance = axis, lines, tolerance

    def rungs(self) -> list[int]:
        """The rungs to keep, up to the finest sampled. They are left out while that pays."""
        rungs = list(range(self._lines[0].top + 1))
        remaining = self._cost(rungs)[0]
        gain = _LEAST_GAIN_OF_MODELS if self._axis.distinct else _LEAST_GAIN
        while options := self._shorter(rungs):
            (left, total), shorter = min((self._cost(option), option) for option in options)
            if left >= remaining - gain * total:
                break
            rungs, remaining = shorter, left
        if self._variance(rungs) <= self._tolerance**2:
            # The samples already meet the tolerance, and may have been taken for a tighter one.
            best = self._most_precise()
            if self._variance(best) < self._variance(rungs) / 2 and self._cost(best)[0] == 0:
                return best
        return rungs

    def weights(self, rungs: list[int], width: int) -> Floats | None:
        """The weights (levels, W) of the rungs, or None if they should all be one."""
        if (shares := self._best_shares(rungs)) is None:
            return None
        weights = np.ones((len(rungs), width))
        for level in reversed(range(len(shares))):
            step = self._lines[0].step(rungs[level], rungs[level + 1])
            slopes = step.slope if step.slopes is None else step.slopes
            weights[level] = weights[level + 1] * shares[level] * slopes
        return weights

    def _most_precise(self) -> list[int]:
        """The rungs on which the samples taken give the least variance."""
        rungs = list(range(self._lines[0].top + 1))
        while (best := min([rungs, *self._shorter(rungs)], key=self._variance)) != rungs:
            rungs = best
        return rungs

    def _variance(self, rungs: list[int]) -> float:
        parts = self._parts(rungs, self._best_shares(rungs))
        return sum(variance / n if n else math.inf for variance, _, n in parts)

    def _shorter(self, rungs: list[int]) -> list[list[int]]:
        """The ladders without one rung or the first few that need no new levels to extrapolate."""
        complete = rungs[-1] + 1 == self._axis.levels
        if self._axis.spacing is None:
            fewest = 1 if complete else CORE_LEVELS + 1
        else:
            fewest = CORE_LEVELS if len(self._axis.spacing) >= CORE_LEVELS else 1
        optional = sum(rung < _OPTIONAL_RUNGS for rung in rungs[:-1])
        options = [rungs[k + 1 :] for k in range(optional)]
        options += [rungs[:k] + rungs[k + 1 :] for k in range(1, optional)]
        return [option for option in options if len(option) >= fewest]

    def _parts(self, rungs: list[int], shares: list[float] | None) -> list[_Part]:
        weights = [1.0] * len(rungs)
        for level in reversed(range(len(shares or ()))):
            slope = self._lines[0].step(rungs[level], rungs[level + 1]).slope
            weights[level] = weights[level + 1] * (shares or [])[level] * slope
        return [part for line in self._lines for part in line.parts(rungs, weights)]

    def _cost(self, rungs: list[int]) -> tuple[float, float]:
        """The cost of the tolerance beyond the samples taken, and from nothing."""
        parts = self._parts(rungs, self._best_shares(rungs))
        multiplier = _work(parts) / self._tolerance / self._tolerance
        remaining = sum(
            max(multiplier * math.sqrt(v * cost) - n * cost, (FEWEST_SAMPLES - n) * cost, 0)
            for v, cost, n in parts
        )
        return remaining, multiplier * _work(parts)

    def _best_shares(self, rungs: list[int]) -> list[float] | None:
        """Each step's weight as a share of its slope, or None if weights gain too little."""
        if not self._axis.distinct or len(rungs) == 1:
            return None
        axis = self._lines[0]
        work, shares = _work([axis.start(rungs[0])]), []
        for coarse, fine in pairwise(rungs):
            step = axis.step(coarse, fine)
            cost = step.coarse_cost + step.fine_cost
            shares.append(_share(step, work**2 / cost))
            weight = shares[-1] * step.slope
            work = math.sqrt(step.variance(weight) * cost) + abs(weight) * work
        weighted, plain = (_work(self._parts(rungs, option)) for option in (shares, None))
        return shares if weighted**2 < (1 - _LEAST_GAIN) * plain**2 else None


def _work(parts: list[_Part]) -> float:
    return sum(math.sqrt(part.variance * part.cost) for part in parts)


def _share(step: _Step, coarse_work: float) -> float:
    """The share of the slope that minimises √Var(fine − θ·coarse) + |θ|·√`coarse_work`."""
    explained = step.explained
    price = coarse_work / step.coarse if step.coarse > 0 else math.inf
    if price >= explained:
        return 0.0
    return 1 - math.sqrt(price * (1 - explained) / ((1 - price) * explained))


def economical_design(study: Study) -> Design:
    """The multi-index design on the rungs that pay, with weights where they pay."""
    hierarchy, ledger = Hierarchy.full(study.problem), study.ledger
    evidence: dict[Stream, int] = {}
    refinable = [j for j, axis in enumerate(hierarchy.axes) if axis.levels != 1]
    for j in sorted(refinable, key=lambda j: not hierarchy.axes[j].distinct):
        axis = hierarchy.axes[j]
        others = [k for k in refinable if k != j and hierarchy.axes[k].levels != 1]
        bases = [hierarchy.origin, *(shifted(hierarchy.origin, k, 1) for k in others)]
        needed = _evidence(study, hierarchy, j, bases) if axis.distinct else {}
        if not study.has(needed):
            return replace(Design.on(hierarchy, ledger), evidence=evidence | needed, undecided=True)
        if (focus := _focus(study, hierarchy.term(shifted(hierarchy.origin, j, 1)))) is None:
            continue
        lines = [_Line(study, hierarchy, j, bases[0], focus)]
        if axis.distinct or len(_RungChoice(axis, lines, focus.tolerance).rungs()) <= lines[0].top:
            lines += [_Line(study, hierarchy, j, base, focus) for base in bases[1:]]
            choice = _RungChoice(axis, [line for line in lines if line.top], focus.tolerance)
            rungs = choice.rungs()
            dropped = tuple(sorted(set(range(rungs[-1])) - set(rungs)))
            weights = choice.weights(rungs, study.problem.width)
            unweighted = hierarchy.with_axis(j, Axis(axis.direction, dropped), None)
            hierarchy = hierarchy.with_axis(j, Axis(axis.direction, dropped), weights)
            if weights is not None and _weights_harm(study, hierarchy, unweighted):
                hierarchy = unweighted
            evidence |= needed
    return replace(Design.on(hierarchy, ledger), evidence=evidence)


def _weights_harm(study: Study, weighted: Hierarchy, unweighted: Hierarchy) -> bool:
    """Each column has weights of its own, which a function whose means cancel may not bear."""
    if not any(isinstance(statistic, FunctionOfMeans) for statistic in study.steering.statistics):
        return False

    def work(hierarchy: Hierarchy) -> float:
        state = assess(Design.on(hierarchy, study.ledger), study.ledger, study.steering.statistics)
        costs = np.array([study.ledger.pool(term.stream).cost for term in state.table.terms])
        works = np.sqrt(costs) @ np.sqrt(state.table.variances)
        return float(
            np.nan_to_num(works / study.steering.tolerances(state.value), nan=np.inf).max()
        )

    return work(unweighted) < work(weighted)


def _evidence(
    study: Study, hierarchy: Hierarchy, direction: int, bases: list[Index]
) -> dict[Stream, int]:
    """The streams on which a direction of distinct models is judged, with their warm-up."""
    levels = range(1, hierarchy.axes[direction].core)
    indices = [shifted(base, direction, level) for base in bases for level in levels]
    return {
        hierarchy.stream(index): warm_up(hierarchy, index, study.fitting_samples)
        for index in indices
    }


def _focus(study: Study, term: Term) -> Focus | None:
    """What to judge by, from a term's finest corner, if it has samples."""
    pool = study.ledger.pool(term.stream)
    if pool.count < study.fitting_samples:
        return None
    mean, covariance = pool.plain
    if not np.isfinite(covariance[study.steering.columns]).all():
        return None
    return study.steering.hardest(mean[:, -1], covariance[:, -1, -1])
