"""The plan of a pilot run: a few samples of enough differences to give every rate."""

from collections.abc import Mapping
from dataclasses import replace

from amimc.core.samples import Stream
from amimc.estimator import stopping
from amimc.estimator.assessment import assess
from amimc.estimator.costs import Costs
from amimc.estimator.design import Design, Study
from amimc.estimator.grids import CORE_LEVELS, Grid
from amimc.estimator.index_sets import shifted
from amimc.estimator.plan import Plan
from amimc.estimator.quotas import Demand, quotas

_FINISHED = "the pilot run is complete"
_FEWEST = 4


def pilot_plan(study: Study, costs: Costs, asked: Mapping[Stream, int], samples: int) -> Plan:
    """Warm up the grid's core and one more level of each axis, with fewer samples when fine."""
    grid = Grid.full(study.problem)
    beyond = [
        shifted(grid.origin, j, CORE_LEVELS)
        for j, levels in enumerate(grid.shape)
        if levels is None or levels > CORE_LEVELS
    ]
    least = {
        grid.stream(index): max(samples >> max(sum(index) - 2, 0), min(samples, _FEWEST))
        for index in grid.core() + beyond
    }
    design = Design.on(grid, study.ledger)
    state = assess(design, study.ledger, study.steering.statistics)
    plan = Plan(design, state, study.steering.tolerances(state.value), costs)
    if reason := stopping.too_many_failures(study, least, 0.5, _FEWEST):
        return replace(plan, stop_reason=reason)
    if all(study.ledger.pool(stream).count >= count for stream, count in least.items()):
        return replace(plan, stop_reason=_FINISHED)
    demand = Demand(least, {}, plan.tolerances**2, True)
    return replace(plan, quotas=quotas(study, design, demand, costs, asked))
