"""A term's standard deviation, quantile and probability from plain and screened samples together.

They follow `scatter` and `probability`, with weights. But few inputs with a harmless score are
solved, and an outlier among them that no sample has met would weigh much. So on the coarsest term
the variance allows for such outliers.
"""

from dataclasses import dataclass

import numpy as np

from amimc.core.arrays import Floats
from amimc.estimator.differences import Term
from amimc.estimator.samples.ledger import JointPool
from amimc.estimator.samples.screened import WeightedSample

# For a standard deviation, the unmet outlier lies so many of them from the mean. The coverage
# table checks that on a model whose hidden outliers lie at 4.
_OUTLIER = 3.5
_UNMET = 0.54  # A share h escapes n samples with exp(−hn), and h² exp(−hn) is at most 0.54/n².


@dataclass(frozen=True)
class WeightedTerm:
    """A term's samples, weighted for one statistic.

    Attributes:
        values: Shape (K, n), as the term weights the fidelities.
        count: The pool's.
    """

    values: Floats
    factors: Floats
    sample: WeightedSample
    count: int

    @classmethod
    def of(cls, pool: JointPool, term: Term, aim: float | None) -> "WeightedTerm":
        """For a tail that begins at the standard score `aim`, or else for the whole spread."""
        values = np.concatenate([source.values for source in pool.sources], axis=-1)
        values = term.weighted(values[None], np.array([pool.column]))[0]
        return cls(values, term.factors, WeightedSample(pool.sources, aim), pool.count)

    def moments(self, values: Floats) -> tuple[Floats, Floats]:
        """The deviations of values (..., n) from their mean, and their variance."""
        deviations = values - (values @ self.sample.weights)[..., None]
        return deviations, deviations**2 @ self.sample.weights / (1 - 1 / self.sample.size)

    def error(self, influence: Floats, outlier: float) -> tuple[float, float, float]:
        """A statistic's variance, the kurtosis of its parts, and the variance's part for outliers.

        Variances are per sample of the pool. `outlier` is the influence that one would have.
        """
        squares = self.sample.parts(influence) ** 2
        variance = squares.sum() / (1 - 1 / len(squares))
        unmet = _UNMET * (outlier * self.sample.heaviest) ** 2 * (len(self.factors) == 1)
        tails = self.count * (squares**2).sum() / squares.sum() ** 2
        return float((variance + unmet) * self.count), float(tails), unmet * self.count

    @property
    def dilution(self) -> float:
        """Turns the variance per plain sample into that per sample of the pool."""
        return self.count / self.sample.size

    def deviation(self) -> tuple[float, Floats, float]:
        """Σ factors × the corners' standard deviations, the influence on it, and an outlier's."""
        deviations, variances = self.moments(self.values)
        spread = np.sqrt(variances)
        influence = self.factors @ (deviations**2 / np.where(spread > 0, 2 * spread, 1)[:, None])
        value = float(self.factors @ spread)
        return value, influence, value * (_OUTLIER**2 - 1) / 2

    def quantile(self, probability: float) -> tuple[float, Floats, float]:
        """The same for Harrell and Davis's quantile, on the cumulative weights."""
        from scipy.special import betainc

        below = (self.sample.size + 1) * probability
        value, influence = 0.0, np.zeros(self.values.shape[-1])
        for factor, corner in zip(self.factors, self.values, strict=True):
            order = np.argsort(corner)
            weights = self.sample.weights[order]
            ends = np.clip(np.r_[0, np.cumsum(weights)], 0, 1)
            shares = np.diff(betainc(below, self.sample.size + 1 - below, ends))
            value += factor * shares @ corner[order]
            density = (shares[1:] + shares[:-1]) / (weights[1:] + weights[:-1])
            influence[order[1:]] += factor * np.cumsum(density * np.diff(corner[order]))
        return value, influence, float(np.ptp(influence))
