"""The finished samples of one stream, and the moments of its unbroken run 0…n−1.

Samples wait in blocks of consecutive numbers, and a block is reduced to its moments once the run
has passed it. So the statistics depend, to the last bit, on the samples and not on their order of
arrival, and the memory does not grow with their number.
"""

from collections import Counter

import numpy as np

from amimc.core.arrays import Flags, Floats, Integers
from amimc.core.samples import Batch
from amimc.estimator.samples.moments import Moments

FOLDS = 8
"""Samples with controls are dealt into this many folds, so that each fit sees most of them."""

NOT_FINITE = "the model returned NaN or infinity"
_BLOCK_NUMBERS = 2**18
_LONGEST_BLOCK = 4096
_KEPT_CONTROLS = 2**21  # Numbers: enough samples for the covariance and the tails of residuals.


class _Block:
    """Room for consecutive samples."""

    def __init__(self, rows: int, corners: int, width: int, controls: int) -> None:
        self.seen = np.zeros(rows, dtype=bool)
        self.good = np.zeros(rows, dtype=bool)
        self.values = np.empty((rows, corners, width))
        self.costs = np.empty((rows, corners))
        self.controls = np.empty((rows, controls))


class StreamLog:
    """One stream's samples.

    Attributes:
        finished: The length of the unbroken run, failed samples included.
        failed: The failed samples in the run.
        told: The samples told, in the run or beyond it.
        cost: Their total cost.
        causes: How many of them failed, by cause.
    """

    def __init__(
        self,
        corners: int,
        width: int,
        controls: int,
        kept_numbers: float,
        kept_controls: float = _KEPT_CONTROLS,
    ) -> None:
        """The last two limit the numbers that stay in memory for statistics beyond moments."""
        self._most_controls = kept_controls
        self.finished = self.failed = self.told = 0
        self._end = 0  # No number from here on has been told.
        self.cost = 0.0
        self.causes: Counter[str] = Counter()
        self._shape = (corners, width, controls)
        self._folds = FOLDS if controls else 1
        rows = min(_BLOCK_NUMBERS // (corners * width + controls), _LONGEST_BLOCK)
        self._rows = max(rows // FOLDS, 4) * FOLDS
        self._kept_blocks = max(kept_numbers / (self._rows * corners * width), 1)
        self._open: dict[int, _Block] = {}
        self._closed: Moments | None = None
        self._closed_costs = np.zeros(corners)
        self._kept: list[Floats] = []
        self._kept_controls: list[tuple[Floats, Integers]] = []

    def add(self, batch: Batch, vital: Integers) -> None:
        """Take in the samples not seen before. One fails if a `vital` column is not finite."""
        numbers, rows = np.unique(batch.numbers, return_index=True)
        self._end = max(self._end, int(numbers.max(initial=-1)) + 1)
        first = np.searchsorted(numbers, self.finished)
        while first < len(numbers):
            place = int(numbers[first]) // self._rows
            last = np.searchsorted(numbers, (place + 1) * self._rows)
            self._fill(place, batch, rows[first:last], vital)
            first = last
        self._advance()

    def missing(self, start: int, stop: int) -> tuple[int, int]:
        """The first range of consecutive numbers not told, within `start` to `stop`."""
        start = max(start, self.finished)
        if self.told > self.finished:
            start = self._first(False, start, stop)
            stop = self._first(True, start, stop) if start < self._end else stop
        return start, max(start, stop)

    def moments(self) -> Moments:
        """The moments of the run's good samples."""
        block, length = self._front()
        rows = -(-length // self._folds) * self._folds
        good = block.good[:rows] & (np.arange(rows) < length)
        front = Moments.of(block.values[:rows], block.controls[:rows], good, self._folds)
        return front if self._closed is None else self._closed.merge(front)

    def corner_costs(self) -> Floats:
        """The run's total cost at each corner."""
        block, length = self._front()
        return self._closed_costs + block.costs[:length].sum(axis=0)

    def values(self, limit: float) -> Floats:
        """The values (n, K, W) of the run's first good samples: those kept, at most `limit`."""
        parts = self._kept[: int(min(limit / self._rows + 1, len(self._kept)))]
        if len(parts) == self.finished // self._rows:
            block, length = self._front()
            parts.append(block.values[:length][block.good[:length]])
        values = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return values[: int(min(limit, len(values)))]

    def controls(self, limit: float) -> tuple[Floats, Integers]:
        """The controls (n, P) and the folds (n,) of the first samples that `values` gives."""
        parts = self._kept_controls[: int(min(limit / self._rows + 1, len(self._kept_controls)))]
        if len(parts) == self.finished // self._rows:
            parts.append(self._good_controls(*self._front()))
        controls, folds = map(np.concatenate, zip(*parts, strict=True))
        return controls[: int(min(limit, len(folds)))], folds[: int(min(limit, len(folds)))]

    def _good_controls(self, block: _Block, length: int) -> tuple[Floats, Integers]:
        rows = np.flatnonzero(block.good[:length])
        return block.controls[rows], rows % self._folds

    def _front(self) -> tuple[_Block, int]:
        """The block in which the run ends, and the run's length in it."""
        place, length = divmod(self.finished, self._rows)
        return self._block(place), length

    def _block(self, place: int) -> _Block:
        if place not in self._open:
            self._open[place] = _Block(self._rows, *self._shape)
        return self._open[place]

    def _fill(self, place: int, batch: Batch, rows: Integers, vital: Integers) -> None:
        block = self._block(place)
        rows = rows[~block.seen[batch.numbers[rows] % self._rows]]
        numbers, values, costs = batch.numbers[rows], batch.values[rows], batch.costs[rows]
        slots = numbers % self._rows
        good = np.isfinite(values[:, :, vital]).all(axis=(1, 2))
        if self._shape[2]:
            block.controls[slots] = controls = batch.controls[rows]
            good &= np.isfinite(controls).all(axis=1)
        if batch.failures:
            good &= ~np.isin(numbers, list(batch.failures))
        costs = np.where(np.isfinite(costs), costs, 0.0)
        block.seen[slots], block.good[slots] = True, good
        block.values[slots], block.costs[slots] = values, costs
        self.told += len(rows)
        self.cost += float(costs.sum())
        if not good.all():
            self.causes.update(batch.failures.get(k, NOT_FINITE) for k in numbers[~good].tolist())

    def _advance(self) -> None:
        """Lengthen the run as far as it goes, and close the blocks that it passes."""
        while True:
            block, length = self._front()
            end = length + _leading(block.seen[length:], True)
            self.failed += end - length - int(np.count_nonzero(block.good[length:end]))
            self.finished += end - length
            if end < self._rows:
                return
            del self._open[self.finished // self._rows - 1]
            moments = Moments.of(block.values, block.controls, block.good, self._folds)
            self._closed = moments if self._closed is None else self._closed.merge(moments)
            self._closed_costs += block.costs.sum(axis=0)
            if len(self._kept) < self._kept_blocks:
                self._kept.append(block.values[block.good])
                if len(self._kept) * block.controls.size <= self._most_controls:
                    self._kept_controls.append(self._good_controls(block, self._rows))

    def _first(self, told: bool, start: int, stop: int) -> int:
        """The first number from `start` that was `told` or was not, or else `stop`."""
        while start < stop:
            place, slot = divmod(start, self._rows)
            if place in self._open:
                length = _leading(self._open[place].seen[slot:], not told)
            else:
                length = self._rows - slot if told else 0
            start += length
            if slot + length < self._rows:
                break
        return min(start, stop)


def _leading(flags: Flags, value: bool) -> int:
    """How many of the flags equal `value` before the first that does not."""
    first = int(flags.argmin() if value else flags.argmax())
    return len(flags) if flags[first] == value else first
