"""The reasons for which a run cannot reach its tolerance, in plain words."""

from collections.abc import Iterable, Sequence

import numpy as np

from amimc.core.problem import Index
from amimc.core.samples import Stream
from amimc.estimator.assessment import Assessment
from amimc.estimator.design import Study
from amimc.estimator.extrapolation import SLOWEST_ORDER
from amimc.estimator.grids import Grid

BUDGET = "the CPU budget is spent"
OVERFLOW = "the values are so large that their variance overflows"

_PATIENCE = 7  # The levels for which differences may fail to decay.
_LAST_LEVEL = 30
_STALL_SAMPLES = 200_000
_STALL_GROWTH = 64


def too_many_failures(study: Study, streams: Iterable[Stream], share: float, fewest: int) -> str:
    """Why to stop, if more than `share` of a stream has failed, and at least `fewest` samples."""
    for stream in streams:
        pool = study.ledger.pool(stream)
        finished = pool.count + pool.failed
        if pool.failed >= fewest and pool.failed > share * finished:
            causes = study.ledger.log(stream).causes or study.ledger.causes
            cause = min(causes, key=lambda text: (-causes[text], text))
            return (
                f"{pool.failed} of the {finished} samples at index {stream[-1]} failed, which is "
                f"more than {100 * study.settings.max_failures:g} %: {cause}"
            )
    return ""


def no_decay(grid: Grid, state: Assessment, column: int, added: Iterable[Index]) -> str:
    """Why to stop, if the set is to grow far along a direction that does not converge."""
    if state.outlook is None:
        return ""
    for index in added:
        for j, order in state.outlook.orders.items():
            axis, level = grid.axes[j], index[j]
            if level <= _PATIENCE or (axis.levels is not None and axis.levels - level < 4):
                continue
            slow = order[column] < 2 * SLOWEST_ORDER or np.isinf(state.outlook.sizes[index]).any()
            if slow or level > _LAST_LEVEL:
                return (
                    f"the differences along {axis.direction.name} do not decay fast enough for the "
                    f"tolerance, up to level {level - 1}"
                )
    return ""


def stalled(record: Sequence[tuple[int, float]]) -> str:
    """Why to stop, if many more samples have hardly lowered the error.

    `record` holds the number of samples and the standard error over the tolerance, in order.
    """
    samples, excess = record[-1]
    earlier = [then for count, then in record if count * _STALL_GROWTH <= samples]
    if samples < _STALL_SAMPLES or not earlier or excess < max(3, earlier[-1] / 2):
        return ""
    return (
        "more samples do not bring the error closer to the tolerance: either the variance is "
        "infinite, or a relative tolerance applies to a value that cannot be told from zero"
    )
