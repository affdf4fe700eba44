"""The statistics that targets ask for, and the tolerances of those that steer a run."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from amimc.core.arrays import Floats, Integers
from amimc.core.problem import Problem
from amimc.core.settings import Settings, Target
from amimc.estimator.statistics.functions import FunctionOfMeans
from amimc.estimator.statistics.probability import Probability
from amimc.estimator.statistics.scatter import Deviations, Quantiles
from amimc.estimator.statistics.statistic import Means, Statistic, Statistics


def statistic_of(problem: Problem, target: Target) -> Statistic:
    """The statistic that a target asks for."""
    columns = problem.column_numbers(target.quantity)
    match target.statistic:
        case "mean":
            return Means(columns)
        case "std":
            return Deviations(columns)
        case "quantile":
            return Quantiles(columns, (target.probability or 0.0,))
        case "below" | "above":
            above = target.statistic == "above"
            return Probability(columns, target.threshold or 0.0, above, problem.shape)
        case "function":
            function = problem.function(target.quantity, target.function or "")
            names = function.arguments or (target.quantity,)
            columns = tuple(column for name in names for column in problem.column_numbers(name))
            shapes = tuple(problem.quantity(name).shape for name in names)
            return FunctionOfMeans(columns, function, shapes)


def places_of(statistics: Statistics) -> list[slice]:
    """Where the entries of each statistic are among those of all."""
    ends = np.cumsum([statistic.size for statistic in statistics]).tolist()
    return [slice(end - s.size, end) for end, s in zip(ends, statistics, strict=True)]


class Focus(NamedTuple):
    """What a design is judged by.

    Attributes:
        column: The one that needs most samples.
        tolerance: On its mean, such that this would need as many.
        controlled: Whether control variates serve its statistic, as they do not the scatter.
    """

    column: int
    tolerance: float
    controlled: bool


@dataclass(frozen=True)
class Steering:
    """The statistics that have a tolerance.

    Attributes:
        places: For each target with a tolerance, where its entries are among the statistics'.
    """

    statistics: Statistics
    places: dict[Target, slice]

    @classmethod
    def of(cls, problem: Problem, settings: Settings) -> "Steering":
        """The statistics of the targets that have a tolerance."""
        targets = [t for t in dict.fromkeys(settings.targets) if t.tolerance is not None]
        statistics = tuple(statistic_of(problem, target) for target in targets)
        return cls(statistics, dict(zip(targets, places_of(statistics), strict=True)))

    @cached_property
    def columns(self) -> Integers:
        """The columns that the tolerances bear on."""
        return np.unique([column for statistic in self.statistics for column in statistic.columns])

    @property
    def needs_values(self) -> bool:
        """Whether a tolerance rests on more than the moments of single columns."""
        return not all(isinstance(statistic, Means) for statistic in self.statistics)

    @property
    def smooth(self) -> bool:
        """Whether all of the statistics are."""
        return all(statistic.smooth for statistic in self.statistics)

    def tolerances(self, values: Floats) -> Floats:
        """The absolute tolerances, given the estimates. Positive even for an estimate of zero."""
        tolerances = np.empty(len(values))
        for target, place in self.places.items():
            sizes = np.abs(values[place]) if target.relative else np.ones(1)
            tolerances[place] = (target.tolerance or 0) * (
                max(sizes) if target.of_largest else sizes
            )
        return np.maximum(np.nan_to_num(tolerances, nan=np.inf, posinf=np.inf), 1e-100)

    def hardest(self, mean: Floats, variance: Floats) -> Focus:
        """The entry that needs most samples of a corner with this mean and variance (W,)."""
        parts = zip(*(s.sensitivity(mean, variance) for s in self.statistics), strict=True)
        values, columns, gains = map(np.concatenate, parts)
        tolerances = np.clip(self.tolerances(values) / np.sqrt(gains), 1e-100, 1e100)
        place = int(np.nan_to_num(variance[columns] / tolerances**2).argmax())
        linear = [s.linear for s in self.statistics for _ in range(s.size)]
        return Focus(int(columns[place]), float(tolerances[place]), linear[place])
