"""A least-squares fit between bounds, on a model that is dear and slightly rough."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from amimc.calibration.comparison import Comparisons
from amimc.core.arrays import Flags, Floats
from amimc.core.errors import StopRunError

Model = Callable[[Floats], Floats]
"""Takes parameters of shape (points, parameters) in SI units, and gives a response for each point.
It is NaN where the model fails. The points of one call can be computed side by side."""

STEP = 0.05
"""Of a difference quotient. It moves a stress by about 1 %, and the solver's noise is 0.01 %."""

_LINEAR_SPAN = 2.0  # The bounds of a parameter that may be zero are this far apart, in `Space`.
_SCAN = 4  # Points for each parameter, which only have to find the right valley.
_GOOD = 0.005  # A misfit this small is not worth a second start.
_PULL = 2e-4  # The misfit that a move across all bounds is worth: it settles what the data do not.
_CLOSE = 0.02  # Of the step, which is longer on a rougher model. A descent ends on such a move.
_MOST_TRIALS = 40  # A descent takes 5 to 15.
_AT_BOUND = 0.01  # A hundredth of the value, for a positive parameter.


@dataclass(frozen=True, eq=False)
class Space:
    """Coordinates in which a step means much the same for each parameter.

    That of a positive parameter is its logarithm.

    Attributes:
        low: The lower bounds, in SI units.
        high: The upper ones.
    """

    low: Floats
    high: Floats

    @cached_property
    def positive(self) -> Flags:
        """Which coordinates are logarithms."""
        return self.low > 0

    @cached_property
    def ends(self) -> Floats:
        """The coordinates of `low` and of `high`."""
        return self.point(np.array([self.low, self.high]))

    @property
    def spans(self) -> Floats:
        """The distance between the `ends`."""
        return np.asarray(self.ends[1] - self.ends[0])

    def point(self, values: Floats) -> Floats:
        """The coordinates of parameters."""
        linear = _LINEAR_SPAN * (values - self.low) / (self.high - self.low)
        return np.where(self.positive, np.log(np.where(self.positive, values, 1)), linear)

    def values(self, point: Floats) -> Floats:
        """The parameters at coordinates."""
        linear = self.low + point * (self.high - self.low) / _LINEAR_SPAN
        return np.clip(np.where(self.positive, np.exp(point), linear), self.low, self.high)

    def slopes(self, point: Floats) -> Floats:
        """The change of each parameter with its coordinate."""
        return np.where(self.positive, self.values(point), (self.high - self.low) / _LINEAR_SPAN)

    def at_bounds(self, point: Floats) -> Flags:
        """Shape (2, parameters). Which are at their lower bound, and which at their upper one."""
        return np.asarray(np.abs(point - self.ends) < np.minimum(_AT_BOUND, self.spans / 100))


@dataclass(frozen=True)
class Search:
    """Minimises Σ w·gap² over the bins of all curves. Points are coordinates of `space`.

    Attributes:
        step: Of its difference quotients.
    """

    model: Model
    comparisons: Comparisons
    space: Space
    step: float = STEP

    def response(self, point: Floats) -> Floats:
        """The model at one point."""
        return np.asarray(self.model(self.space.values(point[None]))[0])

    def best(self, start: Floats) -> Floats:
        """The best point: descents from the best of `start` and a Latin hypercube."""
        rng, count = np.random.default_rng(0), _SCAN * len(start)
        shares = (np.array([rng.permutation(count) for _ in start]).T + 0.5) / count
        points = np.vstack([start, self.space.ends[0] + shares * self.space.spans])
        misfits = np.array([self.comparisons.size(gaps) for gaps in self.gaps(points)])
        order = np.argsort(misfits)[: np.isfinite(misfits).sum()]
        if not len(order):
            raise StopRunError("the model fails at every trial between the bounds")
        found: list[tuple[float, Floats]] = []
        for origin in points[order[:2]]:
            point = self.descend(origin, start)
            found.append((self.comparisons.size(self.gaps(point[None])[0]), point))
            if found[-1][0] < _GOOD:
                break
        return min(found, key=lambda entry: entry[0])[1]

    def descend(self, origin: Floats, start: Floats, central: bool = False) -> Floats:
        """The nearest minimum, by Gauss–Newton steps in a trust region that respects the bounds."""
        from scipy.optimize import least_squares

        roots, pull = np.sqrt(self.comparisons.weights), _PULL / self.space.spans

        # SciPy's tolerance and first radius are relative to the unknown, so that is kept near 1.
        def point(shifted: Floats) -> Floats:
            return origin + (shifted - 1)

        def residuals(shifted: Floats) -> Floats:
            gaps = self.gaps(point(shifted)[None])[0]
            return np.asarray(np.r_[roots * gaps, pull * (point(shifted) - start)])

        def jacobian(shifted: Floats) -> Floats:
            slopes = self.jacobian(point(shifted), central)
            return np.vstack([roots[:, None] * slopes, np.diag(pull)])

        bounds = tuple(self.space.ends - origin + 1)
        close = _CLOSE * self.step
        limits = {"xtol": close, "ftol": close, "gtol": None, "max_nfev": _MOST_TRIALS}
        found = least_squares(residuals, np.ones(len(origin)), jacobian, bounds, "dogbox", **limits)
        return np.clip(point(found.x), *self.space.ends)

    def jacobian(self, point: Floats, central: bool = True) -> Floats:
        """Shape (bins, parameters). The derivative of the gaps."""
        return self._derivative(point, central, self.gaps)

    def tangent(self, point: Floats) -> Floats:
        """Shape (response, parameters). The derivative of the response."""
        return self._derivative(point, True, lambda points: self.model(self.space.values(points)))

    def gaps(self, points: Floats) -> Floats:
        """Shape (points, bins)."""
        return np.array([self.comparisons.gaps(r) for r in self.model(self.space.values(points))])

    def _derivative(self, point: Floats, central: bool, at: Callable[[Floats], Floats]) -> Floats:
        """Difference quotients, which are one-sided at a bound and beside a failure."""
        count, (low, high) = len(point), self.space.ends
        steps = np.minimum(self.step, self.space.spans / 4)
        ahead = np.where(point + steps <= high, steps, -steps)
        behind = np.where(central & (point - ahead >= low) & (point - ahead <= high), -ahead, 0.0)
        moves = np.array([ahead, behind])
        found = at(np.vstack([point, point + np.diag(ahead), point + np.diag(behind)]))
        sides = found[1:].reshape(2, count, -1)
        failed = ~np.isfinite(sides).all(axis=2)
        sides[failed], moves[failed] = found[0], 0.0
        widths = moves[0] - moves[1]
        return np.asarray((sides[0] - sides[1]).T / np.where(widths, widths, np.inf))
