"""What a controller reports. Values are in SI units, and costs in CPU seconds or given units."""

import math
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, ConfigDict, PlainValidator, TypeAdapter
from pydantic_core import to_jsonable_python

from amimc.core.arrays import Floats
from amimc.core.problem import Index
from amimc.core.samples import Stream


def _numbers(null: float, data: Any) -> float | Floats:
    numbers = np.array(data, dtype=float)
    numbers[np.isnan(numbers)] = null
    return numbers if numbers.ndim else float(numbers)


Value = Annotated[float | Floats, PlainValidator(partial(_numbers, math.nan))]
"""A number, or an array in a quantity's shape. NaN while unknown, which JSON writes as null."""

Error = Annotated[float | Floats, PlainValidator(partial(_numbers, math.inf))]
"""The size of an error. Infinite while nothing bounds it, which JSON writes as null."""

Number = Annotated[float, BeforeValidator(partial(_numbers, math.nan))]
_adapter: Any = cache(TypeAdapter)


class Record:
    """A dataclass that turns into strict JSON and back."""

    __pydantic_config__ = ConfigDict(arbitrary_types_allowed=True)

    def to_json(self) -> dict[str, Any]:
        """The record as plain data, with None for each number that is not finite."""
        return to_jsonable_python(self, inf_nan_mode="null", fallback=lambda array: array.tolist())

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """The inverse of `to_json`."""
        return _adapter(cls).validate_python(data)


@dataclass(frozen=True)
class IndexRow(Record):
    """One term of the estimator, for the first quantity (its first entry, if it is an array).

    Attributes:
        index: The finest corner.
        stream: The corners.
        samples: The samples in the statistics.
        wanted: The samples that the tolerance is predicted to need.
        failed: The samples that failed.
        mean: The mean of the plain difference.
        variance: The variance of the plain difference.
        cost: The cost of one sample.
        reduced_variance: The variance that counts, after weights, controls and shrinkage.
        weight: The factor on the finest corner. Zero for a term that the estimate leaves out.
        screened: The screened samples of these corners. They are not among `samples`.
        screened_wanted: Those that the tolerance is predicted to need.
    """

    index: Index
    stream: Stream
    samples: int
    wanted: int
    failed: int
    mean: Number
    variance: Number
    cost: Number
    reduced_variance: Number
    weight: Number
    screened: int = 0
    screened_wanted: int = 0


@dataclass(frozen=True)
class Progress(Record):
    """The state of a run, cheap enough for a live table. The estimate is the first quantity's.

    Attributes:
        rmse: The root-mean-square error against the finest index of the ladder.
        standard_error: The part of it that sampling causes.
        bias: The part of it that indices not yet visited cause.
        tolerance: The absolute tolerance on the mean, if it has one.
        stop_reason: Why the run stopped short of its tolerance, or empty.
        cpu_seconds: The cost of every sample told, whichever method took it.
        remaining_cost: The predicted cost of the samples not yet told.
        remaining_samples: Their number.
        longest_sample: The cost of the dearest one among them.
        failed: The number of failed samples.
    """

    method: str
    quantity: str
    unit: str
    mean: Value
    rmse: Error
    standard_error: Error
    bias: Error
    tolerance: float | None
    converged: bool
    stop_reason: str
    cpu_seconds: Number
    remaining_cost: Number
    remaining_samples: int
    longest_sample: Number
    failed: int
    indices: tuple[IndexRow, ...]


@dataclass(frozen=True)
class Estimate(Record):
    """A statistic with its error, and the absolute tolerance on it if it has one.

    Attributes:
        resolved: Whether the samples determine it. If not, its value is NaN and its error is
            infinite; of an array, in the entries that they do not determine.
    """

    value: Value
    rmse: Error
    standard_error: Error
    bias: Error
    tolerance: float | None = None
    resolved: bool = True


@dataclass(frozen=True)
class Quantile(Estimate):
    """The value that a quantity stays below with `probability`."""

    probability: float = field(kw_only=True)


@dataclass(frozen=True)
class Probability(Estimate):
    """The probability that a quantity lies on one side of `threshold`."""

    threshold: float = field(kw_only=True)


@dataclass(frozen=True)
class FunctionValue(Estimate):
    """A function of means, such as a ratio or the coefficients of a fit.

    Attributes:
        labels: The name of each entry, if they have names.
        bare: It describes a fit and is no result itself, so it has no error.
    """

    unit: str = ""
    labels: tuple[str, ...] = ()
    bare: bool = False

    def labelled(self, numbers: Any) -> dict[str, Any]:
        """Numbers in its shape by their labels. In a sweep each label has the leading axes."""
        several = np.size(numbers) > len(self.labels)
        entries = np.moveaxis(numbers, -1, 0) if several else np.ravel(numbers)
        return dict(zip(self.labels, entries, strict=True))

    def presented(self) -> Any:
        """As it stands under its own name in the JSON."""
        data = self.to_json()
        if self.bare:
            return data["value"]
        if self.labels:
            for key, part in (("coefficients", "value"), ("rmse", "rmse")):
                entries = self.labelled(np.array(data[part], dtype=object))
                data[key] = {label: np.asarray(v).tolist() for label, v in entries.items()}
        return {key: entry for key, entry in data.items() if key not in ("labels", "bare")}


@dataclass(frozen=True)
class Distribution(Record):
    """A distribution function: at each of the ascending `values`, a probability and its error."""

    values: Value
    probabilities: Value
    rmse: Error


@dataclass(frozen=True)
class QuantitySummary(Record):
    """All that is known of one quantity.

    The error budget of the mean is `standard_error` (sampling), `bias` (indices not visited) and
    `finest_error`. The last is no part of `rmse`, whose target is the finest index.

    Attributes:
        strains: For a curve, the strain at each entry.
        quantiles: Empty for an array, unless its axes are those of a sweep.
        distribution: As far as it is resolved. None for an array.
        finest_error: For a scalar, by direction: the extrapolated size of the error of its finest
            level. A direction that allows no extrapolation is absent. Of a sweep, the largest.
        below: The probability of a value below each threshold that was asked for.
        above: The same above.
        functions: Functions of means, by name. The JSON also has each under its own name.
    """

    name: str
    unit: str
    mean: Value
    rmse: Error
    standard_error: Error
    bias: Error
    tolerance: float | None
    std: Estimate
    strains: tuple[float, ...] | None = None
    quantiles: tuple[Quantile, ...] = ()
    distribution: Distribution | None = None
    finest_error: dict[str, Number] = field(default_factory=dict)
    below: tuple[Probability, ...] = ()
    above: tuple[Probability, ...] = ()
    functions: dict[str, FunctionValue] = field(default_factory=dict)


@dataclass(frozen=True)
class Summary(Progress):
    """The complete result.

    Attributes:
        quantities: Each quantity by name.
        monte_carlo_cost: The predicted cost of plain Monte Carlo on the finest index, for the same
            tolerances. None while it cannot be predicted.
        failures: The number of failed samples by cause.
        warnings: Reasons to distrust the result, in plain words.
    """

    quantities: dict[str, QuantitySummary]
    monte_carlo_cost: float | None
    failures: dict[str, int]
    warnings: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        data = super().to_json()
        for quantity in self.quantities.values():
            for name, function in sorted(quantity.functions.items()):
                *path, key = name.split(".")
                place = data["quantities"][quantity.name]
                for step in path:
                    place = place.setdefault(step, {})
                place.setdefault(key, function.presented())
        return data


@dataclass(frozen=True)
class Checkpoint(Record):
    """The first quantity's estimate and its error after a total cost."""

    cost: Number
    mean: Number
    rmse: Error


@dataclass(frozen=True)
class Stage(Record):
    """A tolerance of the continuation, when it was met.

    Attributes:
        tolerance: The first target's, absolute.
        cost: The total cost by then.
        monte_carlo_cost: The predicted cost of plain Monte Carlo for this tolerance.
        indices: The terms of the estimator.
        samples: The samples of each.
    """

    tolerance: Number
    cost: Number
    monte_carlo_cost: float | None
    indices: tuple[Index, ...]
    samples: tuple[int, ...]


@dataclass(frozen=True)
class Growth(Record):
    """The indices that joined the index set at a total cost."""

    cost: Number
    added: tuple[Index, ...]


@dataclass(frozen=True)
class History(Record):
    """How a run got to its result. Its length grows with the logarithm of the cost."""

    checkpoints: tuple[Checkpoint, ...] = ()
    stages: tuple[Stage, ...] = ()
    growth: tuple[Growth, ...] = ()


@dataclass(frozen=True)
class DirectionDiagnosis(Record):
    """The rates of one direction, each None where the samples do not give it.

    Attributes:
        alpha: The mean difference falls as 2^(−α·ℓ). Where the spacing is known, ℓ counts its
            halvings.
        beta: The variance falls as 2^(−β·ℓ).
        gamma: The cost grows as 2^(γ·ℓ).
        complexity: How the cost grows with the tolerance ε, such as ``ε^-2``.
        pays: Whether its coarser levels make the estimate cheaper.
    """

    name: str
    alpha: float | None
    beta: float | None
    gamma: float | None
    complexity: str | None
    pays: bool | None


@dataclass(frozen=True)
class IndexDiagnosis(Record):
    """The plain difference of one stream.

    Attributes:
        cost: The cost of one sample.
        kurtosis: The fourth central moment over the squared variance: 3 for a normal variable.
        consistency: The largest gap between a corner's mean here and in another stream, over
            three standard errors. Above 1, the sum may not telescope.
    """

    index: Index
    stream: Stream
    samples: int
    mean: Number
    variance: Number
    cost: Number
    kurtosis: float | None
    consistency: float | None


@dataclass(frozen=True)
class Diagnosis(Record):
    """What the samples say of a model's hierarchy, for the first quantity with a tolerance.

    Attributes:
        tolerance: The absolute tolerance that `costs` are for.
        costs: The predicted cost by method. None where the samples do not give it.
        warnings: In plain words.
    """

    quantity: str
    unit: str
    tolerance: Number
    directions: tuple[DirectionDiagnosis, ...]
    indices: tuple[IndexDiagnosis, ...]
    costs: dict[str, float | None]
    warnings: tuple[str, ...]
