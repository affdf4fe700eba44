"""A yield function that is fitted to the mean locus, as functions of means."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.problem import MeanFunction
from amimc.yield_functions import Fit, Points, YieldFunction

T = TypeVar("T")

ANGLES = np.arange(0.0, 91.0, 15.0)
"""In degrees from x towards y: where a fit's stresses and r-values are given."""

NOTABLE_MISFIT = 0.05
"""Hill48 misses a rolled aluminium sheet by about 1 %, and a magnesium one by 12 %."""

_STEP = 1e-6  # Of central differences in the coefficients, which are near 1.
_REMEMBERED = 16  # The estimator asks each result at the same nine points in turn.


class FittedLocus:
    """The results of one `Fit`. Each takes the mean stresses and flows, of shape (points, 6)."""

    def __init__(
        self, kind: type[YieldFunction], in_plane: Sequence[bool], exponent: float | None
    ) -> None:
        self._fit = fit = Fit(kind, in_plane, exponent, _points)
        self._function = _remembering(fit.function, _REMEMBERED)
        self._jacobian = _remembering(fit.jacobian, 1)

    def results(self, quantity: str, flow: str) -> Iterator[MeanFunction]:
        """The coefficients, the misfit, and what they predict for tension at `ANGLES`."""
        fit, name = self._fit, f"fits.{self._fit.kind.name}"
        result = partial(MeanFunction, quantity, arguments=(quantity, flow))
        labels = fit.names
        yield result(name, self._values, (len(labels),), labels=labels, jacobian=self._jacobian)
        caution = partial(_of_misfit, f"{quantity}: {fit.kind.name}")
        yield result(f"{name}.misfit", fit.misfit, bare=True, caution=caution)
        if fit.kind.has_exponent and fit.exponent:
            yield result(f"{name}.exponent", lambda *_: fit.exponent, bare=True)
        yield result(f"{name}.angles", lambda *_: ANGLES, ANGLES.shape, bare=True)
        for key in ("flow_stress", "r"):
            predict, slopes = partial(self._predict, key), partial(self._slopes, key)
            yield result(f"{name}.{key}", predict, ANGLES.shape, jacobian=slopes)

    def _values(self, *means: Floats) -> Floats:
        function = self._function(*means)
        named = dict(zip(function.names, function.coefficients, strict=True), a=function.exponent)
        return np.array([named[name] for name in self._fit.names])

    def _predict(self, key: str, *means: Floats) -> Floats:
        return np.asarray(getattr(self._function(*means), key)(ANGLES))

    def _slopes(self, key: str, *means: Floats) -> Floats:
        """By the chain rule, through the coefficients."""
        function = self._function(*means)

        def moved(name: str, step: float) -> Floats:
            coefficients = function.coefficients + step * (np.array(function.names) == name)
            exponent = function.exponent + step * (name == "a")
            other = replace(function, coefficients=coefficients, exponent=exponent)
            return np.asarray(getattr(other, key)(ANGLES))

        slopes = [(moved(n, _STEP) - moved(n, -_STEP)) / (2 * _STEP) for n in self._fit.names]
        return np.asarray(np.transpose(slopes) @ self._jacobian(*means))


def _of_misfit(name: str, misfits: Floats) -> str | None:
    if (misfit := np.nan_to_num(misfits).max()) <= NOTABLE_MISFIT:
        return None
    return (
        f"{name} misses the points by {100 * misfit:.0f} %, which the errors of its coefficients, "
        "stresses and r-values do not include. Its form does not suit this metal: it is "
        "orthotropic about x, y and z, and the same in tension and compression."
    )


def _points(stress: Floats, flow: Floats) -> Points:
    return Points(stress, flow, stress[0, 0])


def _remembering(compute: Callable[..., T], count: int) -> Callable[..., T]:
    @lru_cache(count)
    def of_bytes(*means: bytes) -> T:
        return compute(*(np.frombuffer(mean).reshape(-1, 6) for mean in means))

    return lambda *means: of_bytes(*(mean.tobytes() for mean in means))
