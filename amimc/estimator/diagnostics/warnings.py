"""Reasons to distrust a result, in plain words."""

import math
from collections.abc import Iterator

import numpy as np

from amimc.core.samples import Stream
from amimc.core.scale import Scale
from amimc.estimator.algorithm import Plan
from amimc.estimator.differences import difference_signs
from amimc.estimator.mimc.design import Study
from amimc.estimator.mimc.warm_up import may_jump
from amimc.estimator.results import QuantitySummary
from amimc.estimator.statistics.statistic import kurtosis

HIGH_KURTOSIS = 35.0
"""Above this, a hundred samples give a variance to no better than about 60 %."""

_LARGEST_JUMP = 1.25  # In tolerances: what one sample may add, by a jump of a standard deviation.


def summary_warnings(
    study: Study, plan: Plan, quantities: dict[str, QuantitySummary]
) -> Iterator[str]:
    """What a reader of the result should know."""
    if failed := study.ledger.causes.total():
        yield (
            f"{failed} of {study.ledger.told} samples failed and are left out. If failure depends "
            "on the value, the estimate is biased."
        )
    table = plan.state.table
    if table.terms and not table.variances.any():
        yield "All samples are equal. An event too rare to have been drawn would go unnoticed."
    column = int(study.steering.columns[0])
    yield from heavy_tails(
        {t.stream: stream_kurtosis(study, t.stream, column) for t in table.terms}
    )
    yield from _unseen_jumps(study, plan)
    for function in study.problem.functions:
        if function.caution and function.quantity in quantities:
            found = quantities[function.quantity].functions[function.name]
            yield from filter(None, [function.caution(found.value)])
    for quantity in quantities.values():
        if table.terms and np.isnan(quantity.mean).all():
            yield f"{quantity.name} is unknown, because some samples gave no number for it."
        for direction, error in quantity.finest_error.items():
            if error > (quantity.tolerance or math.inf):
                yield (
                    f"The finest {direction} still leaves an error of about "
                    f"{Scale.of(quantity.unit).text(error)} in {quantity.name}, more than the "
                    "tolerance. The reported error does not include it: extend the ladder."
                )


def _unseen_jumps(study: Study, plan: Plan) -> Iterator[str]:
    """A warning if a difference has so few samples that one more could move the result far."""
    table = plan.state.table
    if plan.converged and (exposed := may_jump(study, plan.design)).any():
        row = int(np.where(exposed, table.counts, np.inf).argmin())
        spread = np.nan_to_num(np.sqrt(table.variances[0]) / plan.tolerances).max()
        if spread / (count := int(table.counts[row])) > _LARGEST_JUMP:
            yield (
                f"The difference at index {table.terms[row].stream[-1]} rests on {count} samples. "
                f"If its corners disagree widely in fewer than 1 of {count}, the error misses "
                "that: a larger warm_up looks further."
            )


def stream_kurtosis(study: Study, stream: Stream, column: int) -> float | None:
    """The kurtosis of a stream's plain difference, if it varies."""
    value = kurtosis(
        difference_signs(stream) @ study.ledger.pool(stream).values(np.array([column]))
    )[0]
    return float(value) if np.isfinite(value) else None


def heavy_tails(kurtoses: dict[Stream, float | None]) -> Iterator[str]:
    """A warning about the stream of highest kurtosis, if that is high."""
    highest, stream = max(((k or 0, s) for s, k in kurtoses.items()), default=(0, ()))
    if highest > HIGH_KURTOSIS:
        yield (
            f"The kurtosis at index {stream[-1]} is {highest:.0f}: rare samples carry its "
            "variance, so that variance and the error may be underestimated."
        )
