"""The progress and the summary of a plan."""

import math

from amimc.core.screening import Screened
from amimc.estimator.algorithm import Plan
from amimc.estimator.diagnostics.quantities import mean_fields, quantity_summary
from amimc.estimator.diagnostics.warnings import summary_warnings
from amimc.estimator.differences import Term
from amimc.estimator.methods.mc import monte_carlo_cost
from amimc.estimator.mimc.costs import on_ladder
from amimc.estimator.mimc.design import FEWEST_SAMPLES, Study
from amimc.estimator.mimc.estimate import Assessment, assess
from amimc.estimator.results import (
    IndexRow,
    Progress,
    Summary,
)
from amimc.estimator.statistics.statistic import Means, combine


def progress(study: Study, plan: Plan, stop_reason: str) -> Progress:
    """The estimate of the first quantity, and the work that remains."""
    first, ledger = study.problem.quantities[0], study.ledger
    statistics = (Means(study.problem.column_numbers(first.name)),)
    same = statistics == study.steering.statistics
    state = plan.state if same else assess(plan.design, ledger, statistics)
    left = [(max(q.wanted - ledger.log(q.stream).told, 0), q.cost) for q in plan.quotas]
    scale = 1.0 if plan.costs.known else 0.0
    return Progress(
        method=study.settings.method,
        quantity=first.name,
        unit=first.unit,
        **mean_fields(study, plan, state, first),
        converged=plan.converged,
        stop_reason="" if plan.converged else stop_reason,
        cpu_seconds=ledger.cost,
        remaining_cost=scale * sum(count * cost for count, cost in left),
        remaining_samples=sum(count for count, _ in left),
        longest_sample=scale * max((cost for count, cost in left if count), default=0.0),
        failed=ledger.causes.total(),
        indices=_rows(study, plan, state),
    )


def summary(study: Study, plan: Plan, stop_reason: str) -> Summary:
    """Every statistic of every quantity, and the reasons to distrust them."""
    shown = (quantity for quantity in study.problem.quantities if not quantity.hidden)
    quantities = {quantity.name: quantity_summary(study, plan, quantity) for quantity in shown}
    return Summary(
        **vars(progress(study, plan, stop_reason)),
        quantities=quantities,
        monte_carlo_cost=monte_carlo_cost(study, plan),
        failures=dict(sorted(study.ledger.causes.items(), key=lambda item: (-item[1], item[0]))),
        warnings=tuple(summary_warnings(study, plan, quantities)),
    )


def _rows(study: Study, plan: Plan, state: Assessment) -> tuple[IndexRow, ...]:
    """A row for each term and each stream in play, and for what else was sampled at an index."""
    ledger, table = study.ledger, state.table
    used = {
        term.stream: (float(variance), float(term.coefficients[0, -1]))
        for term, variance in zip(table.terms, table.variances[:, 0], strict=True)
    }
    lacking = {q.stream: max(q.wanted - q.finished, 0) for q in plan.quotas}
    to_screen = {tuple(s): lacking.pop(s) for s in [*lacking] if isinstance(s, Screened)}
    sampled = [
        s for s, log in ledger.logs.items() if log.told and on_ladder(s, study.problem.shape)
    ]
    by_top = {stream[-1]: stream for stream in [*sorted(sampled), *reversed(lacking), *used]}
    rows = []
    for top, stream in sorted(by_top.items()):
        pool, signs = ledger.pool(stream), Term.plain(stream).coefficients
        mean = variance = math.nan
        if pool.count >= FEWEST_SAMPLES:
            mean, variance = (
                combine(signs, *pool.controlled)[0][0],
                combine(signs, *pool.plain)[1][0],
            )
        coming = stream in lacking and stream not in plan.design.evidence
        reduced, weight = used.get(stream, (math.nan, float(coming)))
        cost = plan.costs.of_stream(stream) if plan.costs.known else math.nan
        counts = pool.count, pool.count + lacking.get(stream, 0), pool.failed
        numbers = float(mean), float(variance), cost, reduced, weight
        screened = ledger.solved(stream) - pool.count
        wanted = screened + to_screen.get(stream, 0)
        rows.append(IndexRow(top, stream, *counts, *numbers, screened, wanted))
    return tuple(rows)
