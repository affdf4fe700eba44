"""A sweep's results point by point, as tables and as JSON."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.problem import CHANGE, SENSITIVITY, Problem
from amimc.core.scale import Scale
from amimc.estimator.results import FunctionValue, QuantitySummary, Summary
from amimc.report.parameters.representative import Measured, SizeEffect, size_effects
from amimc.report.statistics import NOT_RESOLVED, PARTS, function_rows
from amimc.report.terminal_text import TextTable

_SIDE_BY_SIDE = 3  # Points, whose columns then fit a terminal.


def point_labels(problem: Problem) -> list[tuple[str, ...]]:
    """The value of each swept parameter at each point."""
    return list(product(*(axis.labels for axis in problem.sweep)))


def point_text(problem: Problem, point: int, without: str = "") -> str:
    """``cube = 0.2, rate = 1 /s``, less the parameter `without`."""
    pairs = zip(problem.sweep, point_labels(problem)[point], strict=True)
    return ", ".join(f"{axis.name} = {label}" for axis, label in pairs if axis.name != without)


def by_point(problem: Problem, numbers: Any) -> Floats:
    """A result with one leading axis in place of the sweep's."""
    return np.reshape(numbers, (-1, *np.shape(numbers)[len(problem.sweep) :]))


def functions_at(problem: Problem, result: QuantitySummary, point: int) -> dict[str, FunctionValue]:
    """A quantity's functions of means at one point. Without a sweep that is the point 0."""
    own = {}
    for name, function in result.functions.items():
        parts = {part: getattr(function, part) for part in PARTS}
        parts = {part: by_point(problem, numbers)[point] for part, numbers in parts.items()}
        own[name] = replace(function, **parts, resolved=bool(np.isfinite(parts["value"]).all()))
    return own


def sweep_blocks(problem: Problem, result: QuantitySummary) -> Iterator[str | TextTable]:
    """A quantity's table of points, and what a sweep of the size says of it."""
    if not problem.sweep:
        return
    scale, change, std = Scale.of(result.unit, result.mean), result.functions[CHANGE], result.std
    pairs = ((result.mean, result.rmse), (change.value, change.rmse), (std.value, std.rmse))
    columns = [
        [
            scale.estimate(value, np.asarray(error)[known])
            if (known := np.isfinite(value)).any()
            else NOT_RESOLVED
            for value, error in zip(*(by_point(problem, part) for part in pair), strict=True)
        ]
        for pair in pairs
    ]
    columns[1][0] = ""
    headings = [f"mean {result.name}", "change from the first", "standard deviation"]
    if problem.grains:
        headings, columns = ["grains", *headings], [[*map(_count, problem.grains)], *columns]
    rows = [
        [*labels, *cells] for labels, *cells in zip(point_labels(problem), *columns, strict=True)
    ]
    yield TextTable([*(axis.name for axis in problem.sweep), *headings], rows, len(problem.sweep))
    for effect in size_effects(problem, result):
        yield effect_text(problem, result.name, effect)
    yield from _function_tables(problem, result)


def _function_tables(problem: Problem, result: QuantitySummary) -> Iterator[TextTable]:
    """The r-values, fits and the like, with a column for each point."""
    columns = [
        {
            row.name: row.text
            for name, function in functions_at(problem, result, point).items()
            if name != CHANGE and not name.startswith(SENSITIVITY)
            for row in function_rows(result.name, name, function)
        }
        for point in range(len(point_labels(problem)))
    ]
    for first in range(0, len(columns), _SIDE_BY_SIDE) if columns[0] else ():
        points = range(len(columns))[first : first + _SIDE_BY_SIDE]
        rows = [[name, *(columns[point][name] for point in points)] for name in columns[0]]
        yield TextTable([f"{result.name} at", *(point_text(problem, p) for p in points)], rows)


def effect_text(problem: Problem, quantity: str, effect: SizeEffect) -> str:
    """What the sweep of the size has shown, in words."""
    name = next(axis.name for axis in problem.sweep if axis.representative)
    others = point_text(problem, effect.points[0], without=name)
    start = f"{f'At {others}, the' if others else 'The'} scatter of {quantity}"
    if math.isnan(effect.exponent.value):
        return f"{start} is {NOT_RESOLVED} at two sizes: give it a std_tolerance."
    text = f"{start} goes as the grains to the power {Scale.of('').estimate(*effect.exponent)}."
    share = f"{100 * effect.share:g} %"
    if not effect.settled:
        return f"{text} The two largest boxes differ in their means by over {share}: add a larger."
    if math.isnan(effect.grains.value):
        return f"{text} The size that brings it within {share} of the mean is {NOT_RESOLVED}."
    size, grains = Scale("µm", 1e-6).estimate(*effect.size), Scale.of("").estimate(*effect.grains)
    beyond = ", which lies outside the sweep" * effect.extrapolated
    return f"{text} One box is representative to {share} from {size} ({grains} grains){beyond}."


def with_sweep(data: dict[str, Any], problem: Problem, summary: Summary) -> dict[str, Any]:
    """A result's JSON, with its sweep's axes and each quantity's representative size."""
    if not problem.sweep:
        return data
    data["sweep"] = {
        axis.name: {
            "values": list(axis.values or axis.labels),
            "unit": axis.unit,
            "labels": list(axis.labels),
        }
        for axis in problem.sweep
    }
    if problem.grains:
        shape = [len(axis.labels) for axis in problem.sweep]
        data["grains"] = np.reshape(problem.grains, shape).tolist()
    others = [len(axis.labels) for axis in problem.sweep if not axis.representative]
    for name, result in summary.quantities.items():
        if effects := list(size_effects(problem, result)):
            data["quantities"][name]["representative"] = _as_json(effects, others)
    return data


def _as_json(effects: list[SizeEffect], shape: list[int]) -> dict[str, Any]:
    def shaped(numbers: Any) -> Any:
        return np.reshape([n if math.isfinite(n) else None for n in numbers], shape).tolist()

    data: dict[str, Any] = {"share": effects[0].share}
    for key in ("exponent", "grains", "size"):
        parts = zip(*(getattr(effect, key) for effect in effects), strict=True)
        data[key] = dict(zip(Measured._fields, map(shaped, parts), strict=True))
    return data | {k: shaped(getattr(e, k) for e in effects) for k in ("extrapolated", "settled")}


def _count(grains: float) -> str:
    return f"{grains:,.{int(grains < 10)}f}"
