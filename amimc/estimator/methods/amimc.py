"""Adaptive multi-index Monte Carlo: the set grows by profit (the paper, section 2.5)."""

from dataclasses import replace

from amimc.estimator.algorithm import Plan
from amimc.estimator.diagonal import or_diagonal, stays_on_diagonal, with_trial
from amimc.estimator.methods import Method, mlblue
from amimc.estimator.mimc.costs import Costs
from amimc.estimator.mimc.design import Design, Study
from amimc.estimator.mimc.hierarchy import Hierarchy
from amimc.estimator.reduction.rungs import economical_design
from amimc.estimator.screening import with_screening


class Adaptive(Method):
    """Beyond the paper, it uses control variates, weights, and only the indices that pay."""

    controls = True

    def design(self, study: Study) -> Design:
        if not study.settings.fidelity_weights:
            return Design.on(Hierarchy.full(study.problem), study.ledger)
        if stays_on_diagonal(study):
            return Design.on(Hierarchy.multilevel(study.problem), study.ledger)
        return economical_design(study)

    def plan(self, study: Study, costs: Costs) -> Plan:
        if _is_ensemble(study):
            return mlblue.METHOD.plan(study, costs)
        plan = super().plan(study, costs)
        if plan.demand and plan.design.hierarchy.path:
            plan = replace(plan, demand=with_trial(study, plan.demand, costs))
        else:
            plan = or_diagonal(study, plan, self.next_indices)
        return with_screening(study, plan, self.next_indices)


METHOD = Adaptive()


def _is_ensemble(study: Study) -> bool:
    """Whether only means are wanted, of a ladder that is nothing but three or more models.

    A store that has begun on their differences goes on with those.
    """
    axes = [axis for axis in Hierarchy.full(study.problem).axes if axis.levels != 1]
    if len(axes) != 1 or not axes[0].direction.categorical or (axes[0].levels or 0) < 3:
        return False
    streams = [len(stream) for stream, log in study.ledger.logs.items() if log.told]
    means = not study.steering.needs_values
    return study.settings.fidelity_weights and means and max(streams, default=0) != 2
