"""The adaptive loop where a model has previews, and a tolerance rests on the scatter or a tail.

The loop runs twice on one design. The scatter and the tails of one quantity see plain and screened
samples together, and ask for screened ones where those are cheaper. All other statistics, and the
design itself, see only plain samples.
"""

import math
from dataclasses import replace

import numpy as np

from amimc.core.arrays import Floats, Integers
from amimc.core.samples import Stream
from amimc.core.screening import Screen, Screened
from amimc.core.settings import Target
from amimc.estimator.algorithm import Plan, adaptive_step
from amimc.estimator.mimc.allocation import optimal_samples
from amimc.estimator.mimc.design import Design, Study
from amimc.estimator.mimc.estimate import Assessment, assess
from amimc.estimator.mimc.profit import Rule
from amimc.estimator.mimc.quotas import Demand, quotas
from amimc.estimator.mimc.warm_up import missing_indices, warm_ups
from amimc.estimator.reduction.screens import PILOT, fitted_screen, screened
from amimc.estimator.samples.ledger import JointPool, Ledger
from amimc.estimator.statistics.statistic import Statistics
from amimc.estimator.statistics.targets import Steering, places_of

_TRIAL = 10  # The first screened samples of a stream, which show their cost and their variance.
_ITERATIONS = 5  # Each more than halves the error in the logarithm of the samples.
_LEAST_GAIN = 1.3  # In solves, for a screen to be tried. Less is lost in the noise of its weights.
_RAMP = 1.5  # The most by which one plan lengthens a screened warm-up.


def with_screening(study: Study, plain: Plan, rule: Rule) -> Plan:
    """The plan that takes the place of a `plain` one. It is that one where screening is no help."""
    targets, design = _screened_targets(study), plain.design
    if not targets or design.undecided or not design.terms:
        return plain
    coarsest = design.terms[0].stream
    log, column = study.ledger.log(coarsest), study.problem.columns(targets[0].quantity).start
    if log.finished - log.failed < PILOT:
        return _piloted(study, plain, coarsest, PILOT - log.finished + log.failed)
    if (screen := fitted_screen(log, column, targets)) is None:
        return plain

    choice = _Choice(study, design, screen)
    view = study.ledger.joined(column, choice.in_use)
    others = [target for target in study.steering.places if target not in targets]
    own = adaptive_step(_part(study, targets, view), design, plain.costs.on(view), rule)
    parts = [(choice.translated(own, _part(study, targets, view)), _entries(study, targets))]
    if others:
        rest = adaptive_step(_part(study, others, study.ledger), design, plain.costs, rule)
        parts.append((rest, _entries(study, others)))
    state = _with_entries(plain.state, own.state, parts[0][1], view)
    stop_reason = next(filter(None, (plan.stop_reason for plan, _ in parts)), "")
    return replace(
        plain,
        state=state,
        tolerances=study.steering.tolerances(state.value),
        demand=None if stop_reason else _joint_demand(parts, len(state.value)),
        converged=all(plan.converged for plan, _ in parts),
        stop_reason=stop_reason,
        joined=view,
    )


def assess_all(study: Study, plan: Plan, statistics: Statistics) -> Assessment:
    """Estimate statistics of one quantity: with its screened samples, those that they serve."""
    state, column = assess(plan.design, study.ledger, statistics), statistics[0].columns[0]
    if plan.joined and plan.joined.column == column:
        view = plan.joined
    elif any(s.screenable and column in s.columns for s in study.steering.statistics):
        return state  # As the plan has judged it.
    else:
        view = study.ledger.joined(column, {})
    served = [k for k, s in enumerate(statistics) if s.screenable]
    if not served or not any(s.screen.column == column for s in study.ledger.screened):
        return state
    entries = np.r_[tuple(places_of(statistics)[k] for k in served)]
    own = assess(plan.design, view, tuple(statistics[k] for k in served))
    return _with_entries(state, own, entries, view)


class _Choice:
    """Which streams go on with screened samples.

    Attributes:
        in_use: By plain stream, the screened one that has samples and is the cheaper.
    """

    def __init__(self, study: Study, design: Design, screen: Screen) -> None:
        self._study, ledger = study, study.ledger
        # The design and the means rest on plain samples, so the warm-ups are plain.
        first = _warm_ups(study, design, [])
        ready = [s for s, count in first.items() if ledger.pool(s).count >= count]
        paying = [s for s in (screened(stream, screen) for stream in ready) if self._pays(s)]
        self.in_use = {tuple(s): s for s in paying if ledger.log(s).finished}
        self._untried = {tuple(s): s for s in paying if not ledger.log(s).finished}

    def translated(self, plan: Plan, study: Study) -> Plan:
        """A plan on the joint samples of `study`, with the streams that are to be sampled."""
        if (demand := plan.demand) is None:
            return plan
        # What plain samples predict is far too much, so nothing else is asked before the trials.
        work = quotas(study, plan.design, demand, plan.costs, {}) if self._untried else ()
        if trials := [q for q in work if q.stream in self._untried and q.goal > q.finished]:
            least: dict[Stream, int] = {
                self._untried[q.stream]: min(q.goal - q.finished, _TRIAL)
                + self._study.ledger.pool(self._untried[q.stream]).count
                for q in trials
            }
            return replace(plan, demand=replace(demand, least=least, variances={}))
        least = {self.in_use.get(s, s): count for s, count in demand.least.items()}
        for stream in self.in_use.values():  # A kurtosis from few samples may ask for far too many.
            if stream in least:
                count = self._study.ledger.pool(stream).count
                least[stream] = min(least[stream], math.ceil(_RAMP * count))
        variances = {self.in_use.get(s, s): v for s, v in _foreseen(plan, study).items()}
        return replace(plan, demand=replace(demand, least=least, variances=variances))

    def _pays(self, stream: Screened) -> bool:
        """Whether a screened sample is worth its cost for every aim."""
        ledger = self._study.ledger
        pool = ledger.pool(stream)
        assert isinstance(pool, JointPool)
        dearer = pool.cost / ledger.pool(tuple(stream)).cost
        return pool.gain > (dearer if ledger.log(stream).finished >= _TRIAL else _LEAST_GAIN)


def _foreseen(plan: Plan, study: Study) -> dict[Stream, Floats]:
    """A demand's variances at the samples that they call for, which allow less for outliers."""
    assert plan.demand is not None
    variances, table = plan.demand.variances, plan.state.table
    first = next(iter(variances), None)
    if first is None or not isinstance(pool := study.ledger.pool(first), JointPool):
        return variances
    unmet = np.hstack([s.measure_screened(pool, table.terms[0])[3] for s in table.statistics])
    share, foreseen = np.nan_to_num(unmet / table.variances[0]), np.array([*variances.values()])
    costs, wanted = np.array([*map(plan.costs.of_stream, variances)]), float(pool.count)
    for _ in range(_ITERATIONS):
        foreseen[0] = variances[first] * (1 - share + share * pool.count / wanted)
        needed = optimal_samples(foreseen, costs, plan.demand.budgets)[0]
        wanted = max(math.sqrt(wanted * needed), pool.count)
    return variances | {first: foreseen[0]}


def _screened_targets(study: Study) -> list[Target]:
    """Those that screening serves: of the first single number that has any."""
    problem = study.problem
    if not (problem.previews and problem.controls) or study.settings.control_variates is False:
        return []
    pairs = zip(study.steering.places, study.steering.statistics, strict=True)
    targets = [target for target, statistic in pairs if statistic.screenable]
    return [target for target in targets if target.quantity == targets[0].quantity]


def _warm_ups(study: Study, design: Design, missing: list[tuple[int, ...]]) -> dict[Stream, int]:
    least = warm_ups(design.hierarchy, design.indices + missing, study.settings.warm_up)
    return least | {s: max(count, least.get(s, 0)) for s, count in design.evidence.items()}


def _piloted(study: Study, plain: Plan, stream: Stream, lacking: int) -> Plan:
    """The plain plan while it wants less than the pilot, and else the pilot first."""
    if plain.demand is None:
        return plain
    work = quotas(study, plain.design, plain.demand, plain.costs, {})
    if all(quota.goal <= PILOT for quota in work):
        return plain
    least = _warm_ups(study, plain.design, missing_indices(plain.design, plain.state))
    return plain.taking(least | {stream: study.ledger.pool(stream).count + lacking})


def _part(study: Study, targets: list[Target], ledger: Ledger) -> Study:
    steering = Steering.of(study.problem, replace(study.settings, targets=tuple(targets)))
    return replace(study, steering=steering, ledger=ledger)


def _entries(study: Study, targets: list[Target]) -> Integers:
    return np.asarray(np.r_[tuple(study.steering.places[target] for target in targets)])


def _with_entries(
    state: Assessment, own: Assessment, entries: Integers, view: Ledger
) -> Assessment:
    """`state`, with some entries from `own`. Its table counts plain and screened samples."""
    if not state.table.terms:
        return state

    def merged(whole: Floats, part: Floats) -> Floats:
        whole = whole.copy()
        whole[..., entries] = part
        return whole

    counts = np.array([view.solved(term.stream) for term in state.table.terms], dtype=float)
    table = replace(
        state.table,
        counts=counts,
        values=merged(state.table.values, own.table.values),
        variances=merged(state.table.errors, own.table.errors) ** 2 * counts[:, None],
    )
    fields = ("value", "standard_error", "bias")
    numbers = {name: merged(getattr(state, name), getattr(own, name)) for name in fields}
    return replace(state, table=table, **numbers)  # type: ignore[arg-type]


def _joint_demand(parts: list[tuple[Plan, Integers]], size: int) -> Demand | None:
    """The demands of plans that each have some of the `size` entries."""
    least: dict[Stream, int] = {}
    variances: dict[Stream, Floats] = {}
    budgets, demands = np.ones(size), [(p.demand, entries) for p, entries in parts if p.demand]
    for demand, entries in demands:
        budgets[entries] = demand.budgets
        least |= {s: max(count, least.get(s, 0)) for s, count in demand.least.items()}
        for stream, variance in demand.variances.items():
            variances.setdefault(stream, np.zeros(size))[entries] = variance
    settled = all(demand.settled for demand, _ in demands)
    return Demand(least, variances, budgets, settled) if demands else None
