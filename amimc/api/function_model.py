"""A user's function ``model(indices, seed)`` as a model, with everything that it may get wrong."""

import math
import os
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from amimc.core import machine_faults
from amimc.core.arrays import Floats, Integers
from amimc.core.errors import InputError, SampleError, StopRunError
from amimc.core.problem import Index, Problem
from amimc.core.samples import Sample, Stream
from amimc.core.screening import DRAWS, Screen
from amimc.execution.batches import failed_sample

Function = Callable[[list[Index], int], Any]
Cost = Callable[[Index], float]
QUANTITY = "value"
_NO_CONTROLS = np.empty(0)


@dataclass(frozen=True)
class Controlled:
    """What a model returns to offer control variates.

    Attributes:
        values: A float or an array for each index, as the model would return without controls.
        controls: Numbers that depend on the random input, each with a mean of exactly zero.
    """

    values: ArrayLike
    controls: ArrayLike


class Preview(NamedTuple):
    """A user's function that gives a seed's controls without a solve, and its given cost."""

    function: Callable[[int], ArrayLike]
    cost: float | None

    @classmethod
    def checked(cls, function: Any, cost: Any, costs_given: bool) -> "Preview | None":
        """From the arguments of `amimc.estimate`."""
        if function is not None and not callable(function):
            raise InputError(f"expected a function, not {function!r}", key="preview")
        if (cost is not None) != (costs_given and function is not None):
            raise InputError(
                "is needed with both preview and cost, and only then", key="preview_cost"
            )
        if cost is not None and not (isinstance(cost, Real) and 0 <= float(cost) < math.inf):
            raise InputError(f"must be a number, zero or more, not {cost!r}", key="preview_cost")
        return None if function is None else cls(function, None if cost is None else float(cost))


class Evaluation(NamedTuple):
    """One call. `values` has a row for each index, and is None if there is a `failure`."""

    values: NDArray[np.float64] | None
    controls: NDArray[np.float64]
    seconds: float
    failure: str = ""


@dataclass(frozen=True)
class CheckedCost:
    """A user's cost function, which must give a positive number."""

    function: Cost

    def __call__(self, index: Index) -> float:
        cost = self.function(index)
        if not isinstance(cost, int | float | np.integer | np.floating) or not 0 < cost < math.inf:
            raise InputError(f"gave {cost!r} at {index}, not a positive number", key="cost")
        return float(cost)


class FunctionModel:
    """A `amimc.core.model.Model`. An exception, a wrong shape or a NaN fails the sample."""

    def __init__(
        self,
        function: Function,
        problem: Problem,
        cost: Cost | None,
        preview: Preview | None = None,
    ) -> None:
        self.function, self.problem, self._cost, self._preview = function, problem, cost, preview
        self._given: dict[Stream, NDArray[np.float64]] = {}

    def prepare(self) -> None:
        """A function has nothing to compile."""

    def sample(self, stream: Stream, number: int, seed: int) -> Sample:
        """Call the function on one seed."""
        return self.as_sample(stream, self.evaluate(stream, seed))

    def choose(self, screen: Screen, seeds: Integers) -> tuple[Integers, Floats, float]:
        """The inputs that pass a screen, their tallies, and the cost of their previews."""
        assert self._preview is not None
        (function, cost), start = self._preview, _cpu_seconds()
        chosen, tallies = screen.choose(partial(_previews, function, self.problem.controls), seeds)
        spent = _cpu_seconds() - start if cost is None else cost * tallies[:, DRAWS].sum()
        return chosen, tallies, spent

    def evaluate(self, stream: Stream, seed: int) -> Evaluation:
        """Call the function, whatever the shape of its values."""
        start = 0.0 if self._cost else _cpu_seconds()
        try:
            values, controls = _read(self.function(list(stream), seed), len(stream))
            failure = ""
        except StopRunError:
            raise
        except Exception as error:
            machine_faults.check_error(error, "the model")
            values, controls, failure = None, _NO_CONTROLS, _cause(error)
        return Evaluation(values, controls, 0.0 if self._cost else _cpu_seconds() - start, failure)

    def as_sample(self, stream: Stream, evaluation: Evaluation) -> Sample:
        """The sample of an evaluation, failed if that has another shape than the problem's."""
        values, controls, seconds, failure = evaluation
        costs, shape = self._costs(stream, seconds), self.problem.quantities[0].shape
        if values is not None:
            if values.shape[1:] != shape:
                failure = f"the model returned values of shape {values.shape[1:]}, not {shape}"
            elif len(controls) != self.problem.controls:
                failure = (
                    f"the model returned {len(controls)} controls, not {self.problem.controls}"
                )
            else:
                return Sample(values.reshape(len(stream), -1), costs, controls)
        return failed_sample(self.problem, costs.tolist(), failure)

    def _costs(self, stream: Stream, seconds: float) -> NDArray[np.float64]:
        if self._cost is None:
            return np.array([max(seconds, 1e-9) / len(stream)] * len(stream))
        if (costs := self._given.get(stream)) is None:
            costs = self._given[stream] = np.array([self._cost(index) for index in stream])
        return costs


def _previews(function: Callable[[int], ArrayLike], controls: int, seeds: Integers) -> Floats:
    """A preview's failure is no sample's, so it stops the run."""
    rows = []
    for seed in seeds.tolist():
        try:
            rows.append(_numbers(function(seed), "previews").ravel())
            if len(rows[-1]) != controls:
                raise SampleError(f"it returned {len(rows[-1])} numbers for {controls} controls")
        except StopRunError:
            raise
        except Exception as error:
            raise StopRunError(f"preview({seed}) failed: {_cause(error)}") from None
    return np.array(rows)


def _cpu_seconds() -> float:
    """The CPU time of this thread, and of the programs that have run and been waited for."""
    times = os.times()
    return time.thread_time() + times.children_user + times.children_system


def _read(returned: Any, indices: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    controls = _NO_CONTROLS
    if isinstance(returned, Controlled):
        returned, controls = returned.values, _numbers(returned.controls, "controls").ravel()
    values = _numbers(returned, "values")
    if values.ndim == 0 or len(values) != indices or values.size == 0:
        raise SampleError(
            f"the model returned shape {values.shape}, not a list with a value for each of "
            f"its {indices} indices"
        )
    return values, controls


def _numbers(returned: Any, what: str) -> NDArray[np.float64]:
    try:
        # A copy, since a model may fill the same array again.
        array = np.array(returned)
        if array.dtype.kind not in "fiubO" or returned is None:
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError):
        raise SampleError(f"the model's {what} are not real numbers of one shape") from None
    if not np.isfinite(array).all():
        raise SampleError(f"the model's {what} hold NaN or infinity")
    return array


def _cause(error: Exception) -> str:
    if isinstance(error, SampleError):
        return str(error) or "the model gave up"
    *_, (frame, line) = traceback.walk_tb(error.__traceback__)
    place = f"{os.path.basename(frame.f_code.co_filename)}, line {line}"
    return f"{type(error).__name__}: {str(error)[:500]} ({place})"
