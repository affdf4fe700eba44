"""Laws of the largest value in a box, fitted to means, so that the estimator gives their errors.

    Gumbel    P(X ≤ x) = exp(−exp(−(x − location) / scale))
    Fréchet   P(X ≤ x) = exp(−(x / scale)^−shape)

A Gumbel variable has the mean location + γ scale, with Euler's γ, and the variance (π scale)² / 6.
The logarithm of a Fréchet variable is a Gumbel variable. The largest of k independent values has
P(X ≤ x)^k, which is the same law with another location or scale.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from amimc.core.arrays import Floats

MOMENTS = 5
_VALUES, _SQUARES = [0, 2], [1, 3]

_STEP = 1e-3
"""Of a standard deviation or a variance. A central difference is then right to a millionth."""

_ROUNDING = 1e-9
"""A smaller share of values without a logarithm is the rounding of the estimator's sums."""


def moments(value: float) -> Floats:
    """What a fit needs the means of: x, x², ln x, (ln x)², and whether x has no logarithm."""
    logarithm = math.log(value) if value > 0 else 0.0
    return np.array([value, value**2, logarithm, logarithm**2, value <= 0])


def jacobian(function: Callable[[Floats], Any], means: Floats) -> Floats:
    """The derivatives of a function of the means of `moments`, which further means may follow.

    A variance is a small difference of two of them, so the steps are taken in the variances.
    Where noise has made one negative there are no derivatives, and so no result.
    """

    def at(central: Floats) -> Any:
        raw = central.copy()
        raw[_SQUARES] += central[_VALUES] ** 2
        return np.ravel(function(raw))

    central = means.copy()
    central[_SQUARES] -= means[_VALUES] ** 2
    steps = _STEP * np.abs(central)
    steps[_VALUES], steps[MOMENTS - 1] = _STEP * np.sqrt(np.abs(central[_SQUARES])), 0
    moved = np.column_stack([at(central + move) - at(central - move) for move in np.diag(steps)])
    slopes = moved / np.where(steps > 0, 2 * steps, 1)
    slopes[:, _VALUES] -= 2 * means[_VALUES] * slopes[:, _SQUARES]
    return np.asarray(slopes if (central[_SQUARES] >= 0).all() else slopes * np.nan)


class _Law(ABC):
    @abstractmethod
    def exceedances(self, thresholds: ArrayLike) -> Floats:
        """−ln P(X ≤ x): the mean number of hot spots above each value."""

    def below(self, thresholds: ArrayLike) -> Floats:
        """The probability of staying below each value."""
        return np.exp(-self.exceedances(thresholds))

    def above(self, thresholds: ArrayLike) -> Floats:
        """The probability of exceeding each value."""
        return -np.expm1(-self.exceedances(thresholds))


@dataclass(frozen=True)
class Gumbel(_Law):
    """The limit of maxima whose tail falls like an exponential, or like a normal variable's."""

    title: ClassVar[str] = "Gumbel"

    location: float
    scale: float

    @classmethod
    def fit(cls, means: Floats) -> Self:
        """The law with the given means of `moments`. A negative variance counts as zero."""
        scale = math.sqrt(6 * max(means[1] - means[0] ** 2, 0)) / math.pi
        return cls(means[0] - np.euler_gamma * scale, scale)

    def largest_of(self, count: float) -> "Gumbel":
        """The law of the largest of `count` independent values."""
        return Gumbel(self.location + self.scale * math.log(count), self.scale)

    @property
    def mean(self) -> float:
        """The mean."""
        return self.location + np.euler_gamma * self.scale

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """The values that it stays below with these probabilities."""
        return self.location + self.scale * reduced_variate(probabilities)

    def exceedances(self, thresholds: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(np.exp((self.location - np.asarray(thresholds)) / self.scale))


@dataclass(frozen=True)
class Frechet(_Law):
    """The limit of maxima whose tail falls like a power."""

    title: ClassVar[str] = "Fréchet"

    scale: float
    shape: float

    @classmethod
    def fit(cls, means: Floats) -> Self:
        """The law with the given means of `moments`. Raises ValueError if there is none."""
        if abs(means[4]) > _ROUNDING:
            raise ValueError("some values are zero")
        logarithm = Gumbel.fit(means[2:])
        return cls(math.exp(logarithm.location), 1 / logarithm.scale)

    def largest_of(self, count: float) -> "Frechet":
        """The law of the largest of `count` independent values."""
        return Frechet(self.scale * count ** (1 / self.shape), self.shape)

    @property
    def mean(self) -> float:
        """The mean, which a shape of 1 or less does not have."""
        return self.scale * math.gamma(1 - 1 / self.shape) if self.shape > 1 else math.nan

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """The values that it stays below with these probabilities."""
        return np.asarray(self.scale * np.exp(reduced_variate(probabilities) / self.shape))

    def exceedances(self, thresholds: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray((np.maximum(thresholds, 0.0) / self.scale) ** -self.shape)


LAWS: dict[str, type[Gumbel | Frechet]] = {"gumbel": Gumbel, "frechet": Frechet}


def reduced_variate(probabilities: ArrayLike) -> Floats:
    """−ln(−ln p), against which a Gumbel variable's quantiles are a straight line."""
    return np.asarray(-np.log(-np.log(probabilities)))
