"""What a method makes of the samples so far: the terms of its estimate."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from amimc.core.arrays import Flags
from amimc.core.problem import Index, Problem
from amimc.core.samples import Stream
from amimc.core.settings import Settings
from amimc.estimator.differences import Term
from amimc.estimator.mimc.hierarchy import Hierarchy
from amimc.estimator.mimc.index_sets import IndexSet, coarse_first
from amimc.estimator.samples.ledger import Ledger
from amimc.estimator.statistics.targets import Steering

FEWEST_SAMPLES = 2
"""A term enters the estimate once it has a variance."""

_FEWEST_TO_FIT = 10


@dataclass(frozen=True)
class Study:
    """What is asked, and the samples so far. Every decision is a function of these alone."""

    problem: Problem
    settings: Settings
    steering: Steering
    ledger: Ledger

    def has(self, least: dict[Stream, int]) -> bool:
        """Whether each stream has that many good samples."""
        return all(self.ledger.pool(stream).count >= count for stream, count in least.items())

    @property
    def fitting_samples(self) -> int:
        """The fewest samples to fit weights on. Any weights fit a short warm-up perfectly."""
        return max(self.settings.warm_up, _FEWEST_TO_FIT)


@dataclass(frozen=True)
class Design:
    """An estimator.

    Attributes:
        indices: The hierarchy's indices that have samples, coarse first. They give the bias.
        differences: The term at each of them.
        substitutes: Terms that estimate the sum of the differences in their place, if any.
        refinements: The streams of the substitutes whose last step only refines a known spacing.
        evidence: Streams outside the estimate that its design rests on, each with the fewest
            samples that it needs.
        undecided: The design waits for its evidence, and nothing else is worth sampling yet.
    """

    hierarchy: Hierarchy
    indices: list[Index]
    differences: list[Term]
    substitutes: list[Term] | None = None
    refinements: frozenset[Stream] = frozenset()
    evidence: dict[Stream, int] = field(default_factory=dict)
    undecided: bool = False

    @classmethod
    def on(cls, hierarchy: Hierarchy, ledger: Ledger) -> "Design":
        """The sum of all differences on a hierarchy that have samples and are downward closed."""
        sampled = IndexSet.largest(
            hierarchy.shape,
            lambda index: ledger.pool(hierarchy.stream(index)).count >= FEWEST_SAMPLES,
        )
        indices = coarse_first(sampled.old)
        return cls(hierarchy, indices, [hierarchy.term(index) for index in indices])

    @property
    def terms(self) -> list[Term]:
        """The terms whose sum is the estimate."""
        return self.differences if self.substitutes is None else self.substitutes

    @cached_property
    def unrelated(self) -> Flags:
        """The terms (T,) that compare different models on the coarsest levels of all else."""
        if self.substitutes is not None:
            several = np.array([len(term.stream) > 1 for term in self.substitutes], dtype=bool)
            return several & ~self.has_precedent
        axes = map(self.hierarchy.axis_through, self.indices)
        return np.array([bool(axis and axis.distinct) for axis in axes], dtype=bool)

    @cached_property
    def has_precedent(self) -> Flags:
        """The terms (T,) whose variance a coarser difference or a known spacing predicts."""
        if self.substitutes is not None:
            return np.array([t.stream in self.refinements for t in self.substitutes], dtype=bool)
        pairs = ((index, self.hierarchy.axis_through(index)) for index in self.indices)
        later = [sum(index) > 1 or bool(axis and axis.spacing) for index, axis in pairs]
        return np.array(later, dtype=bool) & ~self.unrelated


def warm_up(hierarchy: Hierarchy, index: Index, samples: int) -> int:
    """The fewest samples at an index: `samples` where nothing coarser predicts its variance."""
    if sum(index) <= 1 or ((axis := hierarchy.axis_through(index)) and axis.distinct):
        return samples
    return min(samples, max(5 - max(index), FEWEST_SAMPLES))
