"""How many samples each stream should have: now, at most for now, and in the end.

The tolerance is approached in stages (continuation), so that the allocation for each stage rests on
the samples of the one before.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.samples import Stream
from amimc.estimator.mimc.allocation import optimal_samples
from amimc.estimator.mimc.costs import Costs
from amimc.estimator.mimc.design import Design, Study

STAGE_RATIO = 2.0
"""Each stage of the continuation divides the error by this."""

_LAST_BUT_ONE = 1.15  # The error at which the last stage starts, over the final one.
_OVERSHOOT = 0.95  # Of the final variance, so that noise in it rarely calls for another round.
_SPECULATION = 16  # Idle workers may multiply a stream's samples by this,
_SPECULATION_SHARE = 0.8  # but while most are still to come, only up to this share of them.
_SAFE_SHARE = 0.15  # Of the predicted samples: needed even if the prediction is far off.
_WARM_UP_SHARE = 0.1  # Of the cost, for warm-ups beyond the fewest samples.
_STEP_SHARE = 0.05  # Of a stage's cost: what a short stream may add at once.
_EVIDENCE_SHARE, _MOST_EVIDENCE = 0.005, 100
_MOST_SAMPLES = 1e15


@dataclass(frozen=True)
class Demand:
    """What the samples must achieve.

    Attributes:
        least: The fewest good samples of every stream in play, coarse first.
        variances: The variances (C,) per sample of those that enter the estimate.
        budgets: Shape (C,). The variance that the estimate may have.
        settled: The index set is not expected to grow.
    """

    least: dict[Stream, int]
    variances: dict[Stream, Floats]
    budgets: Floats
    settled: bool


@dataclass(frozen=True)
class Quota:
    """Sample numbers of a stream, each the end of a range that starts at zero.

    Attributes:
        cost: Of one sample.
        finished: The unbroken run at the time of the plan.
        asked: Handed out by then.
        least: The warm-up.
        goal: For the present stage.
        limit: For workers that would otherwise be idle.
        wanted: For the final tolerance, as far as it can be predicted.
    """

    stream: Stream
    cost: float
    finished: int
    asked: int
    least: int
    goal: int
    limit: int
    wanted: int


def quotas(
    study: Study, design: Design, demand: Demand, costs: Costs, asked: Mapping[Stream, int]
) -> tuple[Quota, ...]:
    """The quota of each stream in play. Some stream always has work."""
    work = _quotas(study, design, demand, costs, asked)
    if any(quota.goal > quota.finished for quota in work):
        return work
    # The prediction is met and the tolerance is not.
    more = {s: math.ceil(1.1 * study.ledger.pool(s).count) for s in demand.least}
    return _quotas(study, design, replace(demand, least=more), costs, asked)


def _quotas(
    study: Study, design: Design, demand: Demand, costs: Costs, asked: Mapping[Stream, int]
) -> tuple[Quota, ...]:
    streams, ledger = list(demand.least), study.ledger
    cost = np.array([costs.of_stream(stream) for stream in streams])
    count = np.array([ledger.pool(stream).count for stream in streams], dtype=float)
    finished = np.array([ledger.log(stream).finished for stream in streams])
    handed = np.maximum([asked.get(stream, 0) for stream in streams], finished)
    least = np.array(list(demand.least.values()), dtype=float)
    floor = np.maximum(least, count + handed - finished)
    goal = wanted = floor
    if demand.variances:
        blank = np.zeros_like(demand.budgets)
        variances = np.array([demand.variances.get(stream, blank) for stream in streams])
        goal, wanted = _allocate(variances, cost, count, floor, demand)
        goal = np.minimum(goal, np.maximum(floor, _next_steps(study, count, goal, cost)))
        goal = np.maximum(goal, _affordable_warm_ups(study, design, streams, goal, cost))
    far = np.where(wanted > 2 * count, _SPECULATION_SHARE * wanted, wanted)
    reach = np.maximum(_SPECULATION * count, _SAFE_SHARE * wanted * (count > 1))
    limit = np.maximum(goal, np.minimum(far, reach))
    totals = np.minimum([least, goal, limit, np.maximum(wanted, goal)], _MOST_SAMPLES)
    numbers = (np.ceil(totals) - count + finished).astype(int)
    rows = zip(
        streams, cost.tolist(), finished.tolist(), handed.tolist(), *numbers.tolist(), strict=True
    )
    return tuple(Quota(*row) for row in rows)


def _allocate(
    variances: Floats, cost: Floats, count: Floats, floor: Floats, demand: Demand
) -> tuple[Floats, Floats]:
    """The samples for the next stage, and for the final tolerance."""
    budgets = _OVERSHOOT * demand.budgets
    wanted = optimal_samples(variances, cost, budgets, floor)
    present = variances / np.where(count > 1, count, floor)[:, None]
    excess = math.sqrt((present.sum(axis=0) / budgets).max())
    if excess < _LAST_BUT_ONE**2 and demand.settled:
        # The optimum is flat, so cheap samples do what a few more dear ones would keep waiting for.
        nearly = (wanted <= 1.15 * floor + 0.5) & (cost > cost.min())
        wanted = optimal_samples(variances, np.where(nearly, 2 * cost, cost), budgets, floor)
        return wanted, wanted
    stage = max(excess / STAGE_RATIO, _LAST_BUT_ONE)
    goal = optimal_samples(variances, cost, stage**2 * budgets, floor)
    return np.where(count > 1, goal, floor), wanted


def _next_steps(study: Study, count: Floats, goal: Floats, cost: Floats) -> Floats:
    """How far a stage may take each stream. One that is short and dear goes a few at a time.

    Its variance is raised for want of samples, so it will need fewer than it seems to.
    """
    step = np.maximum(count / 2, _STEP_SHARE * (goal @ cost) / cost)
    return np.where(count < study.settings.warm_up, count + step, np.inf)


def _affordable_warm_ups(
    study: Study, design: Design, streams: list[Stream], goal: Floats, cost: Floats
) -> Floats:
    """More than the fewest samples, where they cost little beside the rest."""
    affordable = (goal @ cost) / cost
    samples = np.minimum(_WARM_UP_SHARE / max(len(streams), 5) * affordable, study.settings.warm_up)
    evidence = np.minimum(_EVIDENCE_SHARE * affordable, _MOST_EVIDENCE)
    return np.floor(np.maximum(samples, evidence * [s in design.evidence for s in streams]))


def within_budget(work: tuple[Quota, ...], room: float) -> tuple[Quota, ...]:
    """The quotas, cut so that their new samples cost no more than `room`.

    Warm-ups come first, in their order. The stage shares what they leave.
    """
    starts = []
    for quota in work:
        extra = max(min(quota.least - quota.asked, math.floor(room / quota.cost)), 0)
        starts.append(quota.asked + extra)
        room -= extra * quota.cost
    rests = [max(quota.goal - start, 0) for quota, start in zip(work, starts, strict=True)]
    needed = sum(rest * quota.cost for rest, quota in zip(rests, work, strict=True))
    share = min(max(room, 0) / needed, 1) if needed else 1
    cut = []
    for quota, start, rest in zip(work, starts, rests, strict=True):
        goal = start + math.floor(share * rest)
        limit = quota.limit if share == 1 and room > 4 * needed > 0 else goal
        cut.append(replace(quota, least=min(quota.least, start), goal=goal, limit=limit))
    return tuple(cut)
