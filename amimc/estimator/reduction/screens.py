"""The screen for a run's tolerances, from the first plain samples of the coarsest term.

It rests on a fixed number of them and on no cost, so that a seed gives the same screen in every
run, whatever the tolerance. The samples that pass it are new ones, which the fit has not seen.
"""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.samples import Stream
from amimc.core.screening import Screen, Screened
from amimc.core.settings import Target
from amimc.estimator.reduction.control_variates import cross_fitted_slopes
from amimc.estimator.samples.moments import Moments
from amimc.estimator.samples.stream_log import FOLDS, StreamLog
from amimc.estimator.statistics.scatter import normal_scores

PILOT = 8 * FOLDS
"""The samples of the fit. They cost a twentieth of a run for the scatter of titanium."""

# The smallest chances. The coarsest term must meet what the score misses, and the differences only
# correct it. Titanium's cost changes by a tenth as the first goes from 0.07 to 0.2.
_LEAST_CHANCE, _LEAST_CHANCE_OF_DIFFERENCE = 0.125, 0.015
# The least correlation at which screening may pay, and the most that is believed, since a preview
# and a finer mesh miss more than the fit shows: on titanium it is 0.96 for 0.98.
_CORRELATIONS = (0.7, 0.95)
_BEYOND_PILOT = 0.3  # How far past the pilot's scores a tail may be taken to begin.
_DIGITS = 3


def fitted_screen(log: StreamLog, column: int, targets: list[Target]) -> Screen | None:
    """The screen for some statistics of a column, or None if the controls explain too little."""
    values, (controls, _) = log.values(PILOT)[:, :, [column]], log.controls(PILOT)
    moments = Moments.of(values, controls, np.ones(PILOT, dtype=bool), FOLDS)
    by_fold = cross_fitted_slopes(moments, np.ones(1))
    assert by_fold is not None
    mean, missed = (float(part.item()) for part in moments.less(by_fold))
    slopes = by_fold.mean(axis=0).ravel()
    scale = float((controls @ slopes).std(ddof=1))
    spread = math.sqrt(scale**2 + max(missed, 0))
    if not scale > _CORRELATIONS[0] * spread:
        return None
    scores, cuts = controls @ slopes / scale, set()
    for target in targets:
        if target.statistic == "quantile":
            cuts.add(_cut(scores, target.probability or 0.0))
        elif target.threshold is not None:
            cuts.add((target.threshold - mean) / spread)
    (correlation,) = _rounded([min(scale / spread, _CORRELATIONS[1])])
    wide = any(target.statistic == "std" for target in targets)
    slopes_kept, cuts_kept = _rounded(slopes / scale), _rounded(sorted(cuts))
    return Screen(column, slopes_kept, correlation, cuts_kept, wide, _LEAST_CHANCE)


def screened(stream: Stream, screen: Screen) -> Screened:
    """The screened stream of the same corners.

    No chance is below the share of a tail, so that a rare sample of great weight cannot cost many
    times what the screen saves.
    """
    tails = [NormalDist().cdf(-abs(cut)) for cut in screen.cuts]
    least = _LEAST_CHANCE if len(stream) == 1 else _LEAST_CHANCE_OF_DIFFERENCE
    return Screened(stream, replace(screen, least=_rounded([max([least, *tails])])[0]))


def _cut(scores: Floats, probability: float) -> float:
    """A normal score's quantile, unless the pilot's scores have a shorter tail."""
    normal = float(normal_scores((probability,))[0][0])
    return float(np.clip(normal, scores.min() - _BEYOND_PILOT, scores.max() + _BEYOND_PILOT))


def _rounded(numbers: Floats | list[float]) -> tuple[float, ...]:
    """Without the last digits, in which machines differ."""
    return tuple(float(f"{number:.{_DIGITS}g}") for number in numbers)
