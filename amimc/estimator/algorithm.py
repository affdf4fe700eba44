"""The adaptive loop (the paper, Algorithm 2).

The paper's loop takes its samples itself. Here `adaptive_step` is one pass that says which samples
it wants, and the controller calls it again when they have come. So whether a run has converged is a
function of its samples alone: a rerun asks for nothing, and a store needs no other state.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.problem import Index
from amimc.core.samples import Stream
from amimc.estimator.mimc import stopping
from amimc.estimator.mimc.costs import Costs
from amimc.estimator.mimc.design import Design, Study
from amimc.estimator.mimc.estimate import Assessment, assess
from amimc.estimator.mimc.growth import BIAS_SHARE, GrowingSet
from amimc.estimator.mimc.profit import Rule
from amimc.estimator.mimc.quotas import Demand, Quota
from amimc.estimator.mimc.warm_up import least_samples, missing_indices, warm_ups
from amimc.estimator.samples.ledger import Ledger

# The set grows for a tolerance only when the standard error is within this factor of it, since
# noise in the differences looks like bias.
_GROWTH_LEAD = 1.3


def adaptive_step(study: Study, design: Design, costs: Costs, rule: Rule | None) -> "Plan":
    """One pass of the loop, in which `rule` grows the index set."""
    plan = Plan.of(study, design, costs)  # The estimate E, the variances V and the bias B.
    new = missing_indices(design, plan.state)
    least = least_samples(study, design, plan.state, new)  # The warm-up of every index.
    if reason := stopping.hopeless(study, least, plan.state.table):
        return replace(plan, stop_reason=reason)
    if design.undecided:
        return plan.taking(least)
    if np.isnan(plan.state.table.variances).any():  # A function of the means has no value yet.
        return plan.taking({s: max(n, 2 * study.ledger.pool(s).count) for s, n in least.items()})
    if not new and study.has(least) and plan.accurate:  # Until B ≤ ε/√2 and error ≤ ε.
        return _converged_but_for_failures(study, plan, least)

    table = plan.state.table
    variances = {t.stream: v for t, v in zip(table.terms, table.cautious_variances, strict=True)}
    if rule and not new:
        grown = _grow_index_set(study, plan, rule)  # By profit, or by the method's own rule.
        new = list(grown)
        least |= warm_ups(design.hierarchy, new, study.settings.warm_up)
        variances |= {design.hierarchy.stream(index): grown[index] for index in new}
    # `mimc.quotas` turns the variances into the optimal number of samples at each index.
    return _diverging(study, plan, new) or plan.taking(least, variances, settled=not new)


@dataclass(frozen=True)
class Plan:
    """The state of a run, and the work that follows from it.

    Attributes:
        state: The statistics that steer.
        tolerances: Their absolute tolerances.
        demand: What further samples must achieve. None once the run is over.
        quotas: The demand in samples, which the controller works out.
        stop_reason: Why the tolerances cannot be reached, or empty.
        joined: The view of the ledger in which screened samples have steered, if they have.
    """

    design: Design
    state: Assessment
    tolerances: Floats
    costs: Costs
    demand: Demand | None = None
    quotas: tuple[Quota, ...] = ()
    converged: bool = False
    stop_reason: str = ""
    joined: Ledger | None = None

    @classmethod
    def of(cls, study: Study, design: Design, costs: Costs) -> "Plan":
        """What the samples say under a design, with no work yet."""
        state = assess(design, study.ledger, study.steering.statistics)
        return cls(design, state, study.steering.tolerances(state.value), costs)

    @property
    def accurate(self) -> bool:
        """Whether every error is within its tolerance, and every bias within its share."""
        state, tolerances = self.state, self.tolerances
        share = BIAS_SHARE if self.design.substitutes is None else 1  # Their level is chosen.
        return bool(((state.rmse <= tolerances) & (state.bias <= share * tolerances)).all())

    def taking(
        self,
        least: dict[Stream, int],
        variances: dict[Stream, Floats] | None = None,
        settled: bool = False,
    ) -> "Plan":
        """The plan to take `least` samples, and those that `variances` call for.

        What the bias leaves of the tolerance goes to the variance. Until the index set has
        `settled` the bias counts as zero, so that no sample is taken that may prove needless.
        """
        share = np.fmin(self.state.bias / self.tolerances, BIAS_SHARE) if settled else 0
        budgets = self.tolerances**2 * (1 - share**2)
        return replace(self, demand=Demand(least, variances or {}, budgets, settled))


def _grow_index_set(study: Study, plan: Plan, rule: Rule) -> dict[Index, Floats]:
    """The indices to add, with their expected variances."""
    indices = GrowingSet(plan.design, plan.state, plan.costs, study.settings)
    lag = max((plan.state.standard_error / plan.tolerances).max() / _GROWTH_LEAD, 1)
    indices.grow(rule, lag * plan.tolerances)
    return indices.added


def _diverging(study: Study, plan: Plan, new: list[Index]) -> Plan | None:
    """If a direction seems not to converge: the plan to make sure of that, or to stop."""
    column = int((plan.state.bias / plan.tolerances).argmax())
    reason, ends = stopping.no_decay(plan.design, plan.state, column, new)
    if not (streams := [plan.design.hierarchy.stream(index) for index in ends]):
        return None
    fewest = min(study.ledger.pool(stream).count for stream in streams)
    if reason and fewest >= study.settings.warm_up:
        return replace(plan, stop_reason=reason)
    return plan.taking(dict.fromkeys(streams, max(2 * fewest, study.settings.warm_up)))


def _converged_but_for_failures(study: Study, plan: Plan, least: dict[Stream, int]) -> Plan:
    """The plan once the error is small enough. Only failures can stand in the way."""
    limit, streams = study.settings.max_failures, [term.stream for term in plan.design.terms]
    if not (reason := stopping.too_many_failures(study, streams, limit, 1)):
        return replace(plan, converged=True)
    # One failure in a short stream says little of the rate, so take more if that is cheap.
    extra = 0.0
    for pool in map(study.ledger.pool, streams):
        needed = math.ceil(pool.failed / max(limit, 1e-12)) - pool.failed
        least[pool.stream] = max(least[pool.stream], needed)
        extra += max(needed - pool.count, 0) * pool.cost
    cheap = 0 < extra < study.ledger.cost / 2
    return plan.taking(least) if cheap else replace(plan, stop_reason=reason)
