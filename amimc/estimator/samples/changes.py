"""The regression of a sweep, whose points share most of their noise.

Slopes that are fitted point by point have errors of their own, which do not cancel in a change. So
a point that moves with the first takes the first's slopes, plus those of its change.
"""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from amimc.core.arrays import Floats, Integers
from amimc.core.problem import Problem
from amimc.estimator.samples.moments import Moments
from amimc.estimator.samples.stream_log import FOLDS, StreamLog

_FITTED_SAMPLES = 2048  # Of a stream. Slopes from more would lower a variance by about 1 %.


def first_columns(problem: Problem) -> Integers:
    """For each column, the same entry's at the first point of the sweep."""
    columns = np.arange(problem.width)
    for quantity in problem.quantities:
        own = columns[problem.columns(quantity.name)]
        own[:] = np.resize(
            own[: np.prod(quantity.shape[len(quantity.sweep) :], dtype=int)], len(own)
        )
    return columns


def with_changes(
    slopes: Floats,
    moments: Moments,
    sources: Sequence[tuple[StreamLog, list[int]]],
    firsts: Integers,
    regression: Callable[[Moments, Floats], Floats | None],
    signs: Floats,
) -> Floats:
    """A pool's `slopes` (F, W, P, K), refitted where a change varies less than its point."""
    changes = reduce(Moments.merge, (_of_changes(log, firsts).select(k) for log, k in sources))
    if (moved := regression(changes, signs)) is None:
        return slopes
    close = _variances(changes, signs) < _variances(moments, signs)
    return np.where(close[..., None, None], slopes[:, firsts] + moved, slopes)


def _of_changes(log: StreamLog, firsts: Integers) -> Moments:
    """The moments of each column less its first, with the samples in their folds."""
    controls, folds = log.controls(_FITTED_SAMPLES)
    values, members = log.values(len(folds)), folds[:, None] == np.arange(FOLDS)
    places = FOLDS * (members.cumsum(axis=0)[members] - 1) + folds
    rows = FOLDS * int(members.sum(axis=0).max())

    def placed(array: Floats) -> Floats:
        table = np.zeros((rows, *array.shape[1:]))
        table[places] = array
        return table

    good = np.isin(np.arange(rows), places)
    return Moments.of(placed(values - values[..., firsts]), placed(controls), good, FOLDS)


def _variances(moments: Moments, signs: Floats) -> Floats:
    """Shape (F, W). For each fold, within the others."""
    squares, freedom = moments.square @ signs @ signs, np.maximum(moments.count - 1, 0)
    return (squares.sum(axis=0) - squares) / np.maximum(freedom.sum() - freedom, 1)[:, None]
