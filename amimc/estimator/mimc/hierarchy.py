"""The levels that a method works on, and the terms that they give.

A hierarchy is the ladder as a method sees it: all of it, the rungs that pay, or one path.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise, product

import numpy as np

from amimc.core.arrays import Flags, Floats, Integers
from amimc.core.problem import Direction, Index, Problem
from amimc.core.samples import Stream, difference_stream
from amimc.estimator.differences import Term, diagonal, difference_signs
from amimc.estimator.mimc.index_sets import Shape, coarse_first, shifted

CORE_LEVELS = 3
"""Extrapolation starts from two differences, so every line is sampled on this many levels."""


@dataclass(frozen=True)
class Axis:
    """A direction without the rungs in `dropped`. Its levels count the rungs that remain."""

    direction: Direction
    dropped: tuple[int, ...] = ()

    @cached_property
    def levels(self) -> int | None:
        """The number of levels, or None for no bound."""
        return self.direction.levels and self.direction.levels - len(self.dropped)

    @cached_property
    def spacing(self) -> tuple[float, ...] | None:
        """The spacing of every rung, if it is known and falls from each rung to the next."""
        spacing = self.direction.spacing
        if self.direction.categorical or not spacing or len(spacing) != self.direction.levels:
            return None
        return spacing if all(a > b > 0 for a, b in pairwise(spacing)) else None

    @property
    def distinct(self) -> bool:
        """Whether the levels may be different models: said to be, or too few to show otherwise."""
        few = (self.direction.levels or math.inf) <= CORE_LEVELS
        return self.direction.categorical or (few and self.spacing is None)

    @property
    def core(self) -> int:
        """The number of levels on which every line is sampled."""
        if self.direction.categorical and self.levels:
            return self.levels
        return min(self.levels or CORE_LEVELS, CORE_LEVELS)

    def rung(self, level: int) -> int:
        """The ladder's own number for a level."""
        for dropped in self.dropped:
            level += dropped <= level
        return level

    def halvings(self, level: int) -> float:
        """How often a level has halved the first rung's spacing. Without one, each rung does."""
        rung = self.rung(level)
        return math.log2(self.spacing[0] / self.spacing[rung]) if self.spacing else float(rung)


@dataclass(frozen=True)
class Hierarchy:
    """The product of some axes.

    Attributes:
        path: For one axis that stands for a ladder of several directions: the ladder's shape, and
            the direction that it refines. Unbounded directions are refined with that one, and the
            others are at their finest.
        weights: By axis, the weights (levels, W) of its fidelities. The finest level has weight 1.
    """

    axes: tuple[Axis, ...]
    path: tuple[Shape, int] | None = None
    weights: dict[int, Floats] = field(default_factory=dict, compare=False)

    @classmethod
    def full(cls, problem: Problem) -> "Hierarchy":
        """The whole ladder."""
        return cls(tuple(Axis(direction) for direction in problem.directions))

    @classmethod
    def multilevel(cls, problem: Problem) -> "Hierarchy":
        """The path that refines the mesh, or else the first direction that can be refined."""
        directions = problem.directions
        lead = min(
            range(len(directions)),
            key=lambda j: (
                directions[j].levels == 1,
                directions[j].name != "mesh",
                directions[j].categorical,
            ),
        )
        direction = directions[lead]
        if None in problem.shape:
            direction = Direction(direction.name, None)
        return cls((Axis(direction),), (problem.shape, lead))

    @property
    def shape(self) -> Shape:
        """The number of levels of each axis."""
        return tuple(axis.levels for axis in self.axes)

    @property
    def origin(self) -> Index:
        """The coarsest index."""
        return (0,) * len(self.axes)

    def with_axis(self, position: int, axis: Axis, weights: Floats | None = None) -> "Hierarchy":
        """The hierarchy with one axis replaced."""
        axes = (*self.axes[:position], axis, *self.axes[position + 1 :])
        added = {} if weights is None else {position: weights}
        return replace(self, axes=axes, weights=self.weights | added)

    def corner(self, index: Index) -> Index:
        """The ladder's index for an index of the hierarchy."""
        rungs = tuple(axis.rung(level) for axis, level in zip(self.axes, index, strict=True))
        if self.path is None:
            return rungs
        shape, lead = self.path
        return tuple(
            rungs[0] if levels is None else min(rungs[0], levels - 1) if j == lead else levels - 1
            for j, levels in enumerate(shape)
        )

    def stream(self, index: Index) -> Stream:
        """The corners of the difference at `index`."""
        return _stream(self, index)

    def term(self, index: Index) -> Term:
        """The weighted difference at `index`."""
        stream = self.stream(index)
        if not self.weights:
            return Term.plain(stream)
        levels = np.array(difference_stream(index)).T
        scales = np.prod([table[levels[j]].T for j, table in self.weights.items()], axis=0)
        return Term(stream, difference_signs(stream), diagonal(scales))

    def axis_through(self, index: Index) -> Axis | None:
        """The axis on which an index lies. The origin and mixed differences have none."""
        return self.axes[index.index(max(index))] if 0 < max(index) == sum(index) else None

    def core(self) -> list[Index]:
        """The indices from which all the others can be extrapolated."""
        return coarse_first(product(*(range(axis.core) for axis in self.axes)))

    def shows_decay(self, levels: Integers, direction: int) -> Flags:
        """Whether the line through each index of `levels` (axes, ...) must decay along a direction.

        Far along another unbounded direction it need not: its differences are tiny, and may grow
        until the one direction resolves what the other has added.
        """
        others = [j for j, count in enumerate(self.shape) if count is None and j != direction]
        return np.asarray((levels[others] < CORE_LEVELS).all(axis=0))

    def third_differences(self) -> list[Index]:
        """The index just beyond the core on each axis that reaches so far."""
        long = (j for j, levels in enumerate(self.shape) if (levels or math.inf) > CORE_LEVELS)
        return [shifted(self.origin, j, CORE_LEVELS) for j in long]


@lru_cache(maxsize=2**12)  # Every plan builds its own hierarchy, mostly equal to the last.
def _stream(hierarchy: Hierarchy, index: Index) -> Stream:
    return tuple(hierarchy.corner(corner) for corner in difference_stream(index))
