"""Control variates whose coefficients are cross-fitted. The paper has none.

    Y = ΔQ − βᵀX,   β = Cov(X)⁻¹ Cov(X, ΔQ),   for controls X with a mean of exactly zero

Each fold is corrected with a regression on the other folds, which also decide how many controls
pay. The correction is then independent of the controls that it multiplies, so it has a mean of
exactly zero, and the variance is measured on samples that the fit has not seen.

A column takes the leading controls. Where there are several columns, no one order suits them all,
so each may instead pick a few of its own, by forward selection.
"""

import math

import numpy as np

from amimc.core.arrays import Flags, Floats
from amimc.estimator.samples.moments import Moments, each_column, outer_products

_FEWEST_SAMPLES = 12
# Keeps the correlation matrix definite when controls repeat each other or outnumber the samples.
_RIDGE = 1e-9
# A control must explain this many times more than chance would before it is used.
_CAUTION = 1.5
# What the search among P controls adds to that, over ln P. Best for a yield locus at 32 samples.
_SEARCH = 0.5
_MOST_PICKED = 8  # By a column of its own. A yield locus gains under 5 % from more.


def cross_fitted_slopes(moments: Moments, signs: Floats) -> Floats | None:
    """The slopes β (F, W, P, K) for each fold, from the others. None while samples are too few.

    The number of controls is chosen for the combination of corners `signs` (K,).
    """
    return _fit(*_other_folds(moments), signs) if moments.count.sum() >= _FEWEST_SAMPLES else None


def leading_slopes(count: int, variance: Floats, covariance: Floats, shared: Floats) -> Floats:
    """The slopes (W, P) of W regressions on `count` samples, each on the leading inputs that pay.

    Args:
        variance: Shape (W,). Of what is regressed.
        covariance: Shape (W, P, P). Of the inputs.
        shared: Shape (W, P). The covariance of the one with the others.
    """
    spread = np.diagonal(covariance, axis1=1, axis2=2)
    scale = np.where(spread > 0, 1 / np.sqrt(spread), 0.0)
    correlation, cross = scale[..., None] * covariance * scale[:, None], shared * scale
    counts, one = np.full(len(scale), float(count)), np.ones(1)
    slopes, _ = _leading(counts, variance[:, None], correlation, cross[:, None, :, None], one)
    return slopes[:, 0, :, 0] * scale


def _other_folds(moments: Moments) -> tuple[Floats, Floats, Floats, Floats]:
    """For each fold: the count, square, control square and cross products of all the others."""
    share = moments.count / moments.count.sum()
    step = moments.mean - np.einsum("f,fwk->wk", share, moments.mean)
    control_step = moments.control_mean - share @ moments.control_mean
    rest = moments.count.sum() - moments.count
    shifts = outer_products(moments.count, step, control_step)
    within = (moments.square, moments.control_square, moments.cross)
    recentre = moments.count / np.maximum(rest, 1)
    square, control_square, cross = (
        (own + shift).sum(axis=0) - own - shift - (recentre * shift.T).T
        for own, shift in zip(within, shifts, strict=True)
    )
    return rest, square, control_square, cross


def _fit(
    count: Floats, square: Floats, control_square: Floats, cross: Floats, signs: Floats
) -> Floats:
    """Least-squares slopes (F, W, P, K) on the controls with the lowest prediction error."""
    spread = np.diagonal(control_square, axis1=1, axis2=2)
    varies = spread > 1e-10 * spread.max(axis=0)
    scale = np.where(varies, 1 / np.sqrt(np.where(varies, spread, 1)), 0.0)
    correlation = scale[..., None] * control_square * scale[:, None]
    cross, total = cross * scale[:, None, :, None], square @ signs @ signs
    slopes, first = np.zeros_like(cross), slice(int(count.max()))  # No more controls than samples.
    slopes[:, :, first], error = _leading(
        count, total, correlation[:, first, first], cross[:, :, first], signs
    )
    if total.shape[1] > 1:
        live = (total > 0).any(axis=0)
        own, own_error = _picked(count, total[:, live], correlation, cross[:, live], signs)
        slopes[:, live] = np.where(
            (own_error < error[:, live])[..., None, None], own, slopes[:, live]
        )
    return slopes * scale[:, None, :, None]


def _leading(
    count: Floats, total: Floats, correlation: Floats, cross: Floats, signs: Floats
) -> tuple[Floats, Floats]:
    """The slopes on the best number of leading controls, and their errors (F, W).

    One Cholesky factor gives the residual of every leading set.
    """
    factor = _cholesky(correlation)
    new = np.diagonal(factor, axis1=1, axis2=2) ** 2 > 1e3 * _RIDGE
    whiten = new[..., None] * np.linalg.inv(factor)
    components = each_column(whiten, cross)
    penalties = np.cumsum(_CAUTION * new, axis=-1, dtype=np.float64)[:, None]
    kept, error = _best(count, total, components @ signs, penalties)
    return each_column(whiten.mT, kept[..., None] * components), error


def _picked(
    count: Floats, total: Floats, correlation: Floats, cross: Floats, signs: Floats
) -> tuple[Floats, Floats]:
    """The same where each column picks, in turn, the control that explains most of what is left.

    That is a Cholesky factor with its own pivots. The best of P controls explains about 2 ln P
    times as much by chance as a given one (Foster and George's risk inflation), and pays for that.
    """
    folds, width, controls, _ = cross.shape
    penalty, (fold, column) = _CAUTION + _SEARCH * math.log(controls), np.ogrid[:folds, :width]
    steps = max(min(_MOST_PICKED, controls, int((count.max() - 4) / penalty)), 1)
    left, spare = (
        cross @ signs,
        np.diagonal(correlation, axis1=1, axis2=2)[:, None] + 0 * total[..., None],
    )
    factor = np.zeros((folds, width, steps, controls))
    picks, gains = np.zeros((folds, width, steps), int), np.zeros((folds, width, steps))
    for step in range(steps):
        weights = np.where(spare > 1e3 * _RIDGE, spare, np.inf)
        picks[..., step] = pick = (left**2 / weights).argmax(axis=-1)
        size, earlier = np.sqrt(weights[fold, column, pick]), factor[..., :step, :]
        shared = (earlier[fold, column, :, pick][..., None, :] @ earlier)[..., 0, :]
        factor[..., step, :] = row = (correlation[fold, pick] - shared) / size[..., None]
        gains[..., step] = gain = left[fold, column, pick] / size
        left, spare = left - gain[..., None] * row, spare - row**2
    penalties = penalty * np.arange(1, steps + 1, dtype=np.float64)
    kept, error = _best(count, total, gains, penalties)
    place = fold[..., None], column[..., None], picks
    among = correlation[fold[..., None, None], picks[..., None], picks[..., None, :]]
    system = np.where(kept[..., None] & kept[..., None, :], among, np.eye(steps))
    slopes = np.zeros_like(cross)
    np.add.at(slopes, place, np.linalg.solve(system, kept[..., None] * cross[place]))
    return slopes, error


def _best(count: Floats, total: Floats, gains: Floats, penalties: Floats) -> tuple[Flags, Floats]:
    """Which of the uncorrelated `gains` (F, W, n) to keep, from the first on, and the error left.

    The error is that of generalised cross-validation, with `penalties` as the degrees of freedom.
    """
    residual = np.maximum(total[..., None] - np.cumsum(gains**2, axis=-1), 0)
    freedom = count[:, None, None] - 1
    left = freedom - penalties - 1
    error = np.where(left > 2, residual * (freedom / np.maximum(left, 1)) ** 2, np.inf)
    unaided = total[..., None] * (freedom / np.maximum(freedom - 1, 1)) ** 2
    errors = np.concatenate([unaided, error], axis=-1)
    return np.arange(gains.shape[-1]) < errors.argmin(axis=-1)[..., None], errors.min(axis=-1)


def _cholesky(correlation: Floats) -> Floats:
    """The Cholesky factors, with the least ridge that outweighs the rounding errors."""
    identity = np.eye(correlation.shape[-1])
    for ridge in (_RIDGE, 1e-4):
        try:
            return np.linalg.cholesky(correlation + ridge * identity).astype(float)
        except np.linalg.LinAlgError:
            continue
    return np.zeros_like(correlation) + identity
