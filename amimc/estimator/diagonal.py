"""Whether to refine unbounded directions together, as multilevel Monte Carlo does, or apart.

Multi-index differences pay only where a mixed difference is about as small as the product of the
single ones (Haji-Ali, Nobile and Tempone, doi:10.1007/s00211-015-0734-5). Where it is not, as when
a mesh must resolve the terms of a series, they cost far more than the diagonal. So a run starts on
the diagonal, and tries the mixed differences once that costs little beside the work ahead. The
rule is our own.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from amimc.core.samples import Stream
from amimc.estimator.algorithm import Plan, adaptive_step
from amimc.estimator.mimc.allocation import optimal_samples
from amimc.estimator.mimc.costs import Costs
from amimc.estimator.mimc.design import FEWEST_SAMPLES, Design, Study
from amimc.estimator.mimc.growth import BIAS_SHARE
from amimc.estimator.mimc.hierarchy import CORE_LEVELS, Hierarchy
from amimc.estimator.mimc.profit import Rule
from amimc.estimator.mimc.quotas import Demand, quotas

_TRIAL_SAMPLES = 12
_TRIAL_SHARE = 0.02  # Of the cost that lies ahead on the diagonal's finer levels.
# The work of the differences that make up the diagonal's second step, over that of the step. The
# coverage table's models have 0.4 to 1.3 where refining apart pays, and the resistance 2 to 11.
_MOST_WORK = 1.5
_MOST_FURTHER_LEVELS = 12  # Far dearer than any one step apart.


def stays_on_diagonal(study: Study) -> bool:
    """Whether the diagonal is, on the samples so far, the cheaper way."""
    if not _has_diagonal(study):
        return False
    full = Hierarchy.full(study.problem)
    if set(Design.on(full, study.ledger).indices).issuperset(full.core()):
        return False
    pool = study.ledger.pool(_trial_stream(study))
    if pool.count < _TRIAL_SAMPLES or not study.steering.smooth:
        return True
    box = [len({*levels}) for levels in zip(*pool.stream, strict=True)]
    values = pool.values(study.steering.columns, _TRIAL_SAMPLES)
    before = pool.stream.index(Hierarchy.multilevel(study.problem).corner((CORE_LEVELS - 2,)))
    step = values[:, -1] - values[:, before]
    values = values.reshape(-1, *box, _TRIAL_SAMPLES)
    for axis in range(len(box)):
        values = np.diff(values, axis=axis + 1, prepend=0)
    sizes = np.abs(values).mean(axis=-1).reshape(len(step), -1)
    outer = np.indices(box).max(axis=0).ravel() == CORE_LEVELS - 1
    work = sizes @ (outer * np.sqrt(pool.corner_costs / pool.corner_costs[-1]))
    return bool((work > _MOST_WORK * np.abs(step).mean(axis=-1)).any())


def with_trial(study: Study, demand: Demand, costs: Costs) -> Demand:
    """A demand on the diagonal, with a trial of the mixed differences if it is worth its cost."""
    if not study.steering.smooth or len(demand.variances) < CORE_LEVELS:
        return demand
    each = np.array([costs.of_stream(stream) for stream in demand.variances])
    counts = np.array([study.ledger.pool(stream).count for stream in demand.variances])
    wanted = optimal_samples(np.array([*demand.variances.values()]), each, demand.budgets)
    ahead, trial = np.maximum(wanted - counts, 0) * each, _trial_stream(study)
    # Refining apart saves nothing on the first step.
    coarse, fine = ahead[: CORE_LEVELS - 1].sum(), ahead[CORE_LEVELS - 1 :].sum()
    if fine < max(coarse, _TRIAL_SAMPLES * costs.of_stream(trial) / _TRIAL_SHARE):
        return demand
    return replace(demand, least=demand.least | {trial: _TRIAL_SAMPLES})


def or_diagonal(study: Study, apart: Plan, rule: Rule) -> Plan:
    """A plan that refines apart, unless its next step costs more than the diagonal's last ones.

    The bias of a multi-index set adds up the sizes and the noise of many differences, so the set
    may go on growing where the trial promised well.
    """
    if apart.demand is None or not _has_diagonal(study):
        return apart
    design = Design.on(Hierarchy.multilevel(study.problem), study.ledger)
    if len(design.indices) < CORE_LEVELS:
        return apart
    diagonal = adaptive_step(study, design, apart.costs, rule)
    if diagonal.stop_reason or not np.isfinite(diagonal.state.bias).all():
        return apart
    cheaper = _cost_ahead(study, diagonal) + _further_levels(diagonal) < _cost_ahead(study, apart)
    return diagonal if cheaper else apart


def _cost_ahead(study: Study, plan: Plan) -> float:
    """The cost of a plan's tolerance on the indices that it knows of."""
    work = quotas(study, plan.design, plan.demand, plan.costs, {}) if plan.demand else ()
    return sum((quota.wanted - quota.finished) * quota.cost for quota in work)


def _further_levels(plan: Plan) -> float:
    """The cost of the warm-ups that the diagonal's bias will need beyond its next level."""
    assert plan.state.extrapolation is not None
    bias, first = plan.state.bias, len(plan.design.indices)
    decay = np.nan_to_num(1 - plan.state.extrapolation.sizes[first] / bias)
    levels = np.log(BIAS_SHARE * plan.tolerances / bias) / np.log(decay)
    last = first + math.ceil(np.nan_to_num(levels).clip(0, _MOST_FURTHER_LEVELS).max())
    streams = (plan.design.hierarchy.stream((level,)) for level in range(first + 1, last))
    return FEWEST_SAMPLES * sum(map(plan.costs.of_stream, streams))


def _has_diagonal(study: Study) -> bool:
    shape, settings = study.problem.shape, study.settings
    # Whoever tunes the choice of indices means them to be chosen.
    if not settings.fidelity_weights or settings.zeta is not None or settings.acceptance < 1:
        return False
    return len(shape) > 1 and shape.count(None) >= (2 if study.steering.smooth else 1)


def _trial_stream(study: Study) -> Stream:
    """The corners of the box that the diagonal's first two steps span."""
    diagonal = Hierarchy.multilevel(study.problem)
    corners = [diagonal.corner((level,)) for level in range(CORE_LEVELS)]
    return tuple(product(*(sorted({*levels}) for levels in zip(*corners, strict=True))))
