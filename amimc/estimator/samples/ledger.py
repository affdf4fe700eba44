"""Every sample told, and the pools of samples that the terms of an estimator draw on."""

import copy
import math
from collections import Counter
from collections.abc import Callable, Hashable
from functools import cached_property, reduce
from typing import Any

import numpy as np

from amimc.core.arrays import Floats, Integers
from amimc.core.problem import Index, Problem
from amimc.core.samples import Batch, Stream
from amimc.core.screening import TALLY, Screened
from amimc.estimator.differences import Term, difference_signs
from amimc.estimator.samples.changes import first_columns, with_changes
from amimc.estimator.samples.moments import Moments, join_folds
from amimc.estimator.samples.screened import Source, solved_share, worth
from amimc.estimator.samples.stream_log import StreamLog

_KEPT_NUMBERS = 2**21
# A clock may be too coarse to see a cheap sample, and allocation divides by the cost.
SMALLEST_COST = 1e-30

Regression = Callable[[Moments, Floats], Floats | None]
"""The slopes (F, W, P, K) of the corners on the controls, given their difference's signs."""


class Pool:
    """The samples of a set of corners: their own stream's, and those of larger streams.

    Only a stream with the same finest corner lends its samples. The terms of an estimator have
    different finest corners, so they never share a sample, and stay independent.

    Attributes:
        count: The good samples.
        failed: The failed samples.
        memo: For results computed from this pool. It is replaced with the pool, when samples come.
    """

    def __init__(
        self,
        stream: Stream,
        sources: list[tuple[StreamLog, list[int]]],
        regression: Regression | None,
        firsts: Integers | None = None,
    ) -> None:
        """`sources` are logs, each with the positions of the stream's corners in it.

        A sweep has `firsts`: its `first_columns`.
        """
        self.stream, self._regression, self._firsts = stream, regression, firsts
        self._sources = [(log, corners) for log, corners in sources if log.finished]
        self.failed = sum(log.failed for log, _ in sources)
        self.count = sum(log.finished for log, _ in sources) - self.failed
        self.memo: dict[Hashable, Any] = {}

    @cached_property
    def _moments(self) -> Moments:
        parts = []
        for log, corners in self._sources:
            moments = log.moments()
            whole = len(corners) == moments.mean.shape[-1]
            parts.append(moments if whole else moments.select(corners))
        return reduce(Moments.merge, parts)

    @cached_property
    def plain(self) -> tuple[Floats, Floats]:
        """The corners' mean (W, K) and covariance (W, K, K)."""
        return join_folds(self._moments.count, self._moments.mean, self._moments.square)

    @cached_property
    def controlled(self) -> tuple[Floats, Floats]:
        """The same, with what the controls explain taken out."""
        return self.plain if self._slopes is None else self._moments.less(self._slopes)

    @cached_property
    def _slopes(self) -> Floats | None:
        if self._regression is None:
            return None
        moments, signs = self._moments, difference_signs(self.stream)
        if (slopes := self._regression(moments, signs)) is None or self._firsts is None:
            return slopes
        return with_changes(slopes, moments, self._sources, self._firsts, self._regression, signs)

    @cached_property
    def corner_costs(self) -> Floats:
        """The mean cost of each corner."""
        total = sum(log.corner_costs()[corners] for log, corners in self._sources)
        return np.maximum(total / (self.count + self.failed), SMALLEST_COST)

    @cached_property
    def cost(self) -> float:
        """The mean cost of one sample."""
        return float(self.corner_costs.sum())

    def values(self, columns: Integers, limit: float = math.inf) -> Floats:
        """The values (columns, K, n) of the samples that are kept, at most `limit` a stream."""
        parts = [log.values(limit).T[columns[:, None], corners] for log, corners in self._sources]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def samples(self, term: Term, columns: Integers, limit: float = math.inf) -> Floats:
        """A term's samples (columns, n), as far as they are kept."""
        return (_weights(term, columns)[:, None] @ self.values(columns, limit))[:, 0]

    def residuals(self, term: Term, columns: Integers, limit: float = math.inf) -> Floats:
        """The same less what the controls explain."""
        if self._slopes is None:
            return self.samples(term, columns, limit)
        weights = _weights(term, columns)
        slopes, parts = (self._slopes[:, columns] @ weights[..., None])[..., 0], []
        for log, corners in self._sources:
            controls, folds = log.controls(limit)
            part = (weights[:, None] @ log.values(len(folds)).T[columns[:, None], corners])[:, 0]
            for fold, slope in enumerate(slopes):
                part[:, folds == fold] -= slope @ controls[folds == fold].T
            parts.append(part)
        return np.concatenate(parts, axis=-1)


def _weights(term: Term, columns: Integers) -> Floats:
    return term.factors[None] if term.weights is None else term.coefficients[columns]


class JointPool(Pool):
    """A pool, and the screened samples of its corners for one column.

    Its moments and its `values` stay those of the plain samples. Its count and its cost are in
    samples of the kind that is to be taken next.

    Attributes:
        column: Of the values.
        gain: What one of the next samples is worth in plain ones, for the aim that it serves least.
    """

    def __init__(
        self, plain: Pool, column: int, logs: dict[Screened, StreamLog], unit: Screened | None
    ) -> None:
        """`unit` is the stream of the next samples, or None if they are plain."""
        self.__dict__.update(vars(plain), corner_costs=plain.corner_costs, memo={})
        self.column, self._logs = column, logs
        self.failed += sum(log.failed for log in logs.values())
        screen, own = (unit.screen, logs.get(unit)) if unit else (None, None)
        mine = next((source for source in self.sources if source.screen == screen), None)
        others = [source for source in self.sources if source is not mine]
        aims = screen.aims if screen else [aim for s in logs for aim in s.screen.aims]
        single = len(self.stream) == 1
        correlation = mine.correlation if mine else screen.correlation if screen else 0.0
        gains = [worth(screen, aim, single, correlation) / solved_share(screen) for aim in aims]
        lent = [sum(source.draws * source.worth(aim) for source in others) for aim in aims]
        self.gain = min(gains)
        count = int(np.min(np.divide(lent, gains))) + (own.finished - own.failed if own else 0)
        self.count = max(count + (0 if unit else plain.count), min(plain.count, 2))
        if own:
            self.corner_costs = np.maximum(own.corner_costs() / own.finished, SMALLEST_COST)
        self.cost = float(self.corner_costs.sum())

    @cached_property
    def sources(self) -> list[Source]:
        """The samples of each stream, in an order that does not depend on their arrival."""
        plain = Source.plain(self.values(np.array([self.column]))[0])
        logs = sorted(self._logs.items(), key=lambda item: item[0].screen.digest)
        good = (Source.screened(s.screen, log) for s, log in logs if log.finished > log.failed)
        return [plain, *good]


class Ledger:
    """The logs of all streams.

    Attributes:
        logs: By plain stream, whichever method sampled it.
        screened: By screened stream.
        told: The number of samples told.
        column: In a view that `joined` gave, the one whose screened samples it sees.
    """

    def __init__(
        self, problem: Problem, vital: Integers, regression: Regression | None, keep_all: bool
    ) -> None:
        """The `vital` columns must be finite. `keep_all` lifts the limit on kept values."""
        self.logs: dict[Stream, StreamLog] = {}
        self.screened: dict[Screened, StreamLog] = {}
        self.told = 0
        self.column: int | None = None
        self._units: dict[Stream, Screened] = {}
        self._joint: dict[Index, dict[Hashable, Pool]] = {}
        self._vital = vital
        self._shape = (problem.width, problem.controls if regression else 0)
        self._regression = regression if problem.controls else None
        self._firsts = first_columns(problem) if problem.sweep else None
        self._kept_numbers = math.inf if keep_all else _KEPT_NUMBERS
        self._by_top: dict[Index, list[Stream]] = {}
        self._pools: dict[Index, dict[Stream, Pool]] = {}

    def add(self, batch: Batch) -> None:
        """Take in finished samples."""
        log = self.log(batch.stream)
        told, finished = log.told, log.finished
        log.add(batch, self._vital)
        self.told += log.told - told
        if log.finished > finished:
            self._joint.pop(batch.stream[-1], None)
            if not isinstance(batch.stream, Screened):
                self._pools.pop(batch.stream[-1], None)

    def log(self, stream: Stream) -> StreamLog:
        """A stream's log, which is empty at first."""
        if isinstance(stream, Screened):
            if stream not in self.screened:
                shape = len(stream), self._shape[0], len(TALLY)
                self.screened[stream] = StreamLog(*shape, math.inf, math.inf)
            return self.screened[stream]
        if stream not in self.logs:
            self.logs[stream] = StreamLog(len(stream), *self._shape, self._kept_numbers)
            self._by_top.setdefault(stream[-1], []).append(stream)
        return self.logs[stream]

    def pool(self, stream: Stream) -> Pool:
        """The samples that evaluate the corners of `stream`. Valid until the next `add`."""
        if isinstance(stream, Screened):
            return self._joint_pool(tuple(stream), stream.screen.column, stream)
        if self.column is not None:
            return self._joint_pool(stream, self.column, self._units.get(stream))
        return self._plain_pool(stream)

    def joined(self, column: int, units: dict[Stream, Screened]) -> "Ledger":
        """A view whose pools have a column's screened samples too. Valid until the next `add`.

        `units` has the streams that go on with screened samples.
        """
        view = copy.copy(self)
        view.column, view._units = column, units
        return view

    def screened_logs(self, stream: Stream) -> dict[Screened, StreamLog]:
        """Those of the same corners that have samples."""
        return {s: log for s, log in self.screened.items() if tuple(s) == stream and log.finished}

    def solved(self, stream: Stream) -> int:
        """The good samples of some corners, plain or screened."""
        logs = self.screened_logs(stream).values()
        return self._plain_pool(stream).count + sum(log.finished - log.failed for log in logs)

    def _joint_pool(self, stream: Stream, column: int, unit: Screened | None) -> Pool:
        pools, key = self._joint.setdefault(stream[-1], {}), (stream, column, unit)
        if key not in pools:
            plain = self._plain_pool(stream)
            logs = {
                s: v for s, v in self.screened_logs(stream).items() if s.screen.column == column
            }
            joins = plain.count and (logs or unit)
            pools[key] = JointPool(plain, column, logs, unit) if joins else plain
        return pools[key]

    def _plain_pool(self, stream: Stream) -> Pool:
        pools = self._pools.setdefault(stream[-1], {})
        if stream not in pools:
            larger = [s for s in sorted(self._by_top.get(stream[-1], ())) if set(stream) <= set(s)]
            sources = [(self.logs[s], [s.index(corner) for corner in stream]) for s in larger]
            pools[stream] = Pool(stream, sources, self._regression, self._firsts)
        return pools[stream]

    def without_controls(self) -> "Ledger":
        """A view of the same samples that ignores their controls. Valid until the next `add`."""
        view = copy.copy(self)
        view._regression, view._pools, view._joint = None, {}, {}
        return view

    @property
    def cost(self) -> float:
        """The total cost of the samples told."""
        return math.fsum(log.cost for log in self._all_logs)

    @property
    def causes(self) -> Counter[str]:
        """The number of failed samples by cause."""
        return sum((log.causes for log in self._all_logs), Counter())

    @property
    def _all_logs(self) -> list[StreamLog]:
        return [*self.logs.values(), *self.screened.values()]
