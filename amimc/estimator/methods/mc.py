"""Plain Monte Carlo: the mean of N = V/ε² samples of the finest index (the paper, section 2.2)."""

from dataclasses import replace

import numpy as np

from amimc.core.problem import Index
from amimc.core.settings import Settings
from amimc.estimator.algorithm import Plan, adaptive_step
from amimc.estimator.differences import Term
from amimc.estimator.methods import Method
from amimc.estimator.mimc.costs import Costs
from amimc.estimator.mimc.design import FEWEST_SAMPLES, Design, Study
from amimc.estimator.mimc.hierarchy import Axis, Hierarchy
from amimc.estimator.mimc.profit import Choice
from amimc.estimator.samples.ledger import Pool


class MonteCarlo(Method):
    """Estimates one index. Where the ladder has no end, multilevel differences first find it."""

    def design(self, study: Study) -> Design:
        hierarchy = Hierarchy.multilevel(study.problem)
        if (levels := (axis := hierarchy.axes[0]).levels) is not None:
            hierarchy = hierarchy.with_axis(0, Axis(axis.direction, tuple(range(levels - 1))))
        return Design.on(hierarchy, study.ledger)

    def next_indices(self, choice: Choice, settings: Settings) -> list[Index]:
        return [choice.candidates[0].index] if choice.forced else []

    def plan(self, study: Study, costs: Costs) -> Plan:
        design = self.design(study)
        if None in design.hierarchy.shape:
            search = adaptive_step(study, design, costs, self.next_indices)
            if not search.converged:
                return search
        level = design.hierarchy.axes[0].rung(max(len(design.indices) - 1, 0))
        return adaptive_step(study, self.on_level(study, design, level), costs, None)

    def on_level(self, study: Study, design: Design, level: int) -> Design:
        """A design with the substitutes that estimate a level of the multilevel hierarchy."""
        corner = Hierarchy.multilevel(study.problem).corner((level,))
        return replace(design, substitutes=[Term.plain((corner,))])

    def predicted_cost(self, study: Study, plan: Plan) -> float | None:
        return monte_carlo_cost(study, plan)


METHOD = MonteCarlo()


def finest_index(study: Study, plan: Plan) -> Index:
    """The end of the ladder or, in a direction without one, the finest level sampled."""
    tops = zip(*(term.stream[-1] for term in plan.state.table.terms), strict=True)
    shape = study.problem.shape
    return tuple(max(t) if n is None else n - 1 for t, n in zip(tops, shape, strict=True))


def finest_pool(study: Study, plan: Plan) -> Pool | None:
    """The samples that best show the finest index: those of a corner of the same model."""
    finest = finest_index(study, plan)
    distinct = [j for j, axis in enumerate(Hierarchy.full(study.problem).axes) if axis.distinct]
    pools = [
        study.ledger.pool(term.stream)
        for term in plan.state.table.terms
        if all(term.stream[-1][j] == finest[j] for j in distinct)
    ]
    # A finer corner is nearer the target, if it has the samples to give a variance.
    return max(pools, key=lambda pool: (min(pool.count, 100), sum(pool.stream[-1])), default=None)


def monte_carlo_cost(study: Study, plan: Plan, looser: float = 1.0) -> float | None:
    """The cost of the tolerances times `looser` by samples of the finest index alone."""
    if not plan.state.table.terms or (pool := finest_pool(study, plan)) is None:
        return None
    parts = zip(plan.state.table.statistics, study.steering.places.values(), strict=True)
    variances = np.concatenate([s.plain_variances(pool, plan.state.value[at]) for s, at in parts])
    need = (variances / (looser * plan.tolerances) ** 2).max()
    cost = max(need, FEWEST_SAMPLES) * plan.costs.of_corner(finest_index(study, plan))
    return float(cost) if np.isfinite(cost) else None
