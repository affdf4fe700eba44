"""The sizes of the differences not yet sampled, extrapolated along lines of the grid.

Along a line, the error of a level is taken to be c·h^p in its spacing h, which is 2^-level where it
is not known. The order p comes from consecutive differences, weighted by how well they are
measured, and c is followed from level to level, so that a noisy difference leans on those before
it. Sizes are magnitudes, so that terms of opposite sign cannot hide each other.
"""

from dataclasses import dataclass

import numpy as np

from amimc.core.problem import Index
from amimc.estimator.arrays import Flags, Floats
from amimc.estimator.grids import CORE_LEVELS, Axis, Grid

LOOK_AHEAD = 2
"""The levels beyond those sampled that have a size of their own. The rest are lumped."""

SLOWEST_ORDER = 0.1
_PRIOR_ORDER, _PRIOR_SPREAD = 1.0, 0.5
_LINE_SPREAD = 0.4  # Of one line's order about that of its direction.
_DRIFT = 0.25  # Of the order, from one level to the next.
_SAFETY = 1.25


@dataclass(frozen=True)
class Outlook:
    """What the sampled differences say of the others, for C statistics.

    Attributes:
        sizes: Shape (*box, C). The size of each difference not sampled, and zero for the others.
            The last entry along an axis may stand for all further levels.
        suspect: Shape (*box, C). Where the size cannot be trusted, because the differences
            before it do not decay.
        orders: By extrapolated axis, the order (C,) at which its differences decay.
    """

    sizes: Floats
    suspect: Flags
    orders: dict[int, Floats]

    @property
    def bias(self) -> Floats:
        """The sum of all sizes, shape (C,)."""
        return self.sizes.reshape(-1, self.sizes.shape[-1]).sum(axis=0)


def extrapolate(grid: Grid, indices: list[Index], values: Floats, errors: Floats) -> Outlook:
    """Extrapolate from the `values` (T, C) at `indices`, which hold the grid's core."""
    places = tuple(np.array(indices).T)
    edges = [_edges(axis, int(at.max())) for axis, at in zip(grid.axes, places, strict=True)]
    box = tuple(map(len, edges))
    sampled = np.zeros(box, dtype=bool)
    size, error = np.zeros((2, *box, values.shape[1]))
    sampled[places], size[places], error[places] = True, np.abs(values), errors
    known, suspect, endless = sampled.copy(), *np.zeros((2, *size.shape), dtype=bool)
    orders = {}
    for j, axis in enumerate(grid.axes):
        if box[j] <= axis.core:
            continue
        line = _Lines(edges[j], *(a.swapaxes(0, j) for a in (size, error, sampled, known)))
        orders[j], order, doubt = line.orders()
        if axis.spacing is None:
            stalled = line.stalled(order)
            suspect.swapaxes(0, j)[...] |= stalled | line.behind_a_surprise()
            endless.swapaxes(0, j)[...] |= stalled & (axis.levels is None)
        line.fill(np.clip(order - doubt / 2, SLOWEST_ORDER, 1.0 if axis.spacing else 2.0))
    sizes = np.where(sampled[..., None], 0.0, _SAFETY * size)
    return Outlook(np.where(endless, np.inf, sizes), suspect, orders)


def remaining_error(axis: Axis, values: Floats, errors: Floats) -> Floats:
    """The error (C,) of an axis's finest level, from the values (n, C) of its first n levels."""
    assert axis.levels is not None
    count = len(values)
    edges = [axis.halvings(level) for level in range(axis.levels)]
    size, error = np.zeros((2, axis.levels + 1, values.shape[1]))
    size[:count], error[:count] = np.abs(values), errors
    sampled = np.arange(axis.levels + 1) < count
    line = _Lines(np.array([*edges, np.inf]), size, error, sampled, sampled.copy())
    line.fill(np.clip(line.orders()[1], 0.5, 2.0))
    return size[-1]


def _edges(axis: Axis, top: int) -> Floats:
    """The halvings of the levels up to a little beyond `top`, and then of the axis's end."""
    count = top + 1 + LOOK_AHEAD
    if axis.levels is None:
        return np.array([*map(axis.halvings, range(count)), np.inf])
    levels = [*range(min(count, axis.levels - 1)), axis.levels - 1]
    return np.array([axis.halvings(level) for level in levels])


class _Lines:
    """All lines along one axis, which is the first axis of the arrays. Writes into them."""

    def __init__(self, edges: Floats, size: Floats, error: Floats, sampled: Flags, known: Flags):
        self.size, self.error, self.edges = size, error, edges
        self.sampled, self.known = sampled[..., None], known[..., None]
        self.top = int(sampled.reshape(len(edges), -1).any(axis=1).sum()) - 1
        self.next = np.zeros_like(self.sampled)
        self.next[CORE_LEVELS:] = self.sampled[CORE_LEVELS - 1 : -1] & ~self.sampled[CORE_LEVELS:]

    def _column(self, numbers: Floats) -> Floats:
        return numbers.reshape(-1, *[1] * (self.size.ndim - 1))

    def _densities(self) -> tuple[Floats, Floats]:
        """The sizes and errors of the sampled levels' differences, per halving."""
        widths = self._column(np.diff(self.edges[: self.top + 1]))
        return self.size[1 : self.top + 1] / widths, self.error[1 : self.top + 1] / widths

    def orders(self) -> tuple[Floats, Floats, Floats]:
        """The order of the whole direction, that of each line, and the latter's uncertainty."""
        size, error = self._densities()
        steps = self._column((self.edges[2 : self.top + 1] - self.edges[: self.top - 1]) / 2)
        bound, signal = np.hypot(size, error), np.maximum(size**2 - error**2, 0)
        observed = np.clip(np.log2(bound[:-1] / bound[1:]) / steps, -1, 3)
        noise = error[:-1] ** 2 / np.maximum(signal[:-1], signal[1:]) + error[1:] ** 2 / signal[1:]
        paired = self.sampled[2 : self.top + 1]
        age = np.cumsum(paired[::-1], axis=0)[::-1]
        weight = 1 / (noise / (steps * np.log(2)) ** 2 + (_DRIFT * age) ** 2)
        weight = np.where(paired & np.isfinite(weight), weight, 0.0)
        total, evidence = weight.sum(axis=0), np.where(weight > 0, weight * observed, 0).sum(axis=0)

        lines = tuple(range(total.ndim - 1))
        precision = total.sum(axis=lines) + _PRIOR_SPREAD**-2
        pooled = (evidence.sum(axis=lines) + _PRIOR_ORDER * _PRIOR_SPREAD**-2) / precision
        if not lines:
            return pooled, pooled, precision**-0.5
        line_precision = total + _LINE_SPREAD**-2
        return pooled, (evidence + pooled * _LINE_SPREAD**-2) / line_precision, line_precision**-0.5

    def stalled(self, order: Floats) -> Flags:
        """The next index of each line whose differences are there and do not decay."""
        before = np.roll(self.size > self.error, 1, axis=0)
        return self.next & before & (order < SLOWEST_ORDER)

    def behind_a_surprise(self) -> Flags:
        """The next index of each line that ends before a level at which another line has grown."""
        size, error = self._densities()
        grew = self.sampled[2 : self.top + 1] & (
            size[1:] - 3 * error[1:] > size[:-1] + 3 * error[:-1]
        )
        levels = self._column(np.arange(len(self.edges), dtype=float))
        last = (grew * levels[2 : self.top + 1]).max(axis=tuple(range(grew.ndim - 1)))
        return self.next & (levels <= last)

    def fill(self, order: Floats) -> None:
        """Give a size to every index that follows two known differences."""
        spans = -np.diff(2.0 ** (-order * self._column(self.edges)), axis=0)
        ratios = spans[1:] / spans[:-1]
        current = np.hypot(self.size[1], self.error[1])
        certain = np.maximum(self.size - self.error, 0)
        for level in range(2, len(self.edges)):
            expected = current * ratios[level - 2]
            if self.known[level].any():
                followed = _follow(expected, self.size[level], self.error[level])
                # A difference that is small by accident, as at a change of sign, ends no line.
                floor = certain[level - 1] * ratios[level - 2] / 2
                current = np.where(self.known[level], np.maximum(followed, floor), expected)
            else:
                current = expected
            if level >= CORE_LEVELS:
                added = self.known[level - 1] & ~self.known[level]
                np.copyto(self.size[level], current, where=added)
                self.known[level] |= added


def _follow(expected: Floats, size: Floats, error: Floats) -> Floats:
    """A difference's size, from what was expected of it and its measurement."""
    gap = size - expected
    doubt = np.maximum((expected / 2) ** 2, gap**2 - 2 * error**2)
    gain = np.where(error > 0, doubt / (doubt + error**2), 1.0)
    return np.sqrt((expected + gain * gap) ** 2 + gain * error**2)
