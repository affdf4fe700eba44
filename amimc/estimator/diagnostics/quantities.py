"""Every statistic of one quantity, as far as the samples resolve it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from amimc.core import normal
from amimc.core.arrays import Flags
from amimc.core.problem import MeanFunction, Quantity
from amimc.core.settings import Target
from amimc.estimator.algorithm import Plan
from amimc.estimator.mimc.bias import remaining_error
from amimc.estimator.mimc.design import Study
from amimc.estimator.mimc.estimate import Assessment, assess
from amimc.estimator.mimc.hierarchy import CORE_LEVELS
from amimc.estimator.results import (
    Distribution,
    Estimate,
    FunctionValue,
    Probability,
    Quantile,
    QuantitySummary,
)
from amimc.estimator.screening import assess_all
from amimc.estimator.statistics.scatter import Deviations, Quantiles
from amimc.estimator.statistics.statistic import Means
from amimc.estimator.statistics.targets import places_of, statistic_of

QUANTILES = (0.01, 0.1, 0.5, 0.9, 0.99)
"""The quantiles of every scalar quantity that are reported unasked."""

_DISTRIBUTION = (0.025, 0.05, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.95, 0.975)
_TAIL_SAMPLES = 2  # A quantile is resolved once so many samples are expected beyond it.


def quantity_summary(study: Study, plan: Plan, quantity: Quantity) -> QuantitySummary:
    """All that is known of a quantity."""
    name, columns = quantity.name, study.problem.column_numbers(quantity.name)
    targets = [target for target in study.settings.targets if target.quantity == name]
    named = {*QUANTILES, *(t.probability or 0 for t in targets if t.statistic == "quantile")}
    single, drawn = quantity.single or quantity.size == 1, _DISTRIBUTION * (quantity.size == 1)
    chances = tuple(sorted(named.union(drawn))) if single else ()
    statistics = (
        Means(columns),
        Deviations(columns),
        *[Quantiles(columns, chances)] * bool(chances),
    )
    state = assess_all(study, plan, statistics)
    # Telescoping keeps no standard deviation positive. Zero is no further from the truth.
    place = places_of(statistics)[1]
    std = state.value[place] = np.maximum(state.value[place], 0)
    resolved = 2 * state.rmse[place] <= np.maximum(std, 1e-12 * np.abs(state.value[: len(columns)]))
    quantiles = _quantiles(study, plan, state, quantity, chances)
    return QuantitySummary(
        name=name,
        unit=quantity.unit,
        **mean_fields(study, plan, state, quantity),
        std=_estimate(study, plan, Target(name, statistic="std"), state, place, resolved),
        strains=quantity.strains,
        quantiles=tuple(quantile for quantile in quantiles if quantile.probability in named),
        distribution=_distribution([q for q in quantiles if q.resolved]) if drawn else None,
        finest_error=_finest_errors(plan, state, quantity.size) if single else {},
        below=_probabilities(study, plan, [t for t in targets if t.statistic == "below"]),
        above=_probabilities(study, plan, [t for t in targets if t.statistic == "above"]),
        functions={
            function.name: _function(study, plan, function)
            for function in study.problem.functions
            if function.quantity == name
        },
    )


def mean_fields(study: Study, plan: Plan, state: Assessment, quantity: Quantity) -> dict[str, Any]:
    """The fields of a result that give a mean, which `state` has first."""
    fields = vars(_estimate(study, plan, Target(quantity.name), state, slice(quantity.size)))
    kept = ("rmse", "standard_error", "bias", "tolerance")
    return {"mean": fields["value"], **{key: fields[key] for key in kept}}


def _quantiles(
    study: Study, plan: Plan, state: Assessment, quantity: Quantity, chances: tuple[float, ...]
) -> list[Quantile]:
    """The quantiles that follow the mean and the standard deviation in `state`."""
    tails = np.array([min(chance, 1 - chance) for chance in chances])
    reached = tails * state.table.counts[:1].sum() >= _TAIL_SAMPLES
    first, shape = 2 * quantity.size, (quantity.size, len(chances))
    mean, std = state.value[:first].reshape(2, -1, 1)
    errors, values = state.rmse[first:].reshape(shape), state.value[first:].reshape(shape)
    resolved = (reached | (errors == 0)) & (errors <= np.maximum(std, 1e-12 * abs(mean)))
    # Nor does telescoping keep quantiles in order.
    for own, known in zip(values, resolved, strict=True):
        own[known] = np.sort(own[known])
    quantiles = []
    for k, chance in enumerate(chances):
        target = Target(quantity.name, statistic="quantile", probability=chance)
        place = slice(first + k, None, len(chances))
        estimate = _estimate(study, plan, target, state, place, resolved[:, k])
        quantiles.append(Quantile(**vars(estimate), probability=chance))
    return quantiles


def _probabilities(study: Study, plan: Plan, targets: list[Target]) -> tuple[Probability, ...]:
    results = {}
    for target in targets:
        state = assess_all(study, plan, (statistic_of(study.problem, target),))
        chance = np.clip(state.value, 0, 1, out=state.value)
        resolved = state.rmse < np.minimum(chance, 1 - chance)
        estimate = _estimate(study, plan, target, state, slice(None), resolved)
        results[target.threshold] = Probability(**vars(estimate), threshold=target.threshold or 0.0)
    return tuple(results.values())


def _function(study: Study, plan: Plan, function: MeanFunction) -> FunctionValue:
    target = Target(function.quantity, statistic="function", function=function.name)
    state = assess(plan.design, study.ledger, (statistic_of(study.problem, target),))
    resolved = np.isfinite(state.rmse)
    if state.table.terms:
        (tangent,) = state.table.statistics
        resolved &= tangent.holds()
    if function.bare:
        state.standard_error[:] = state.bias[:] = np.inf
    estimate = _estimate(study, plan, target, state, slice(None), resolved, function.shape)
    return FunctionValue(
        **vars(estimate), unit=function.unit, labels=function.labels, bare=function.bare
    )


def _estimate(
    study: Study,
    plan: Plan,
    target: Target,
    state: Assessment,
    place: slice,
    resolved: Flags | None = None,
    shape: tuple[int, ...] | None = None,
) -> Estimate:
    """A target's entries of `state`. One that has converged to a tolerance counts as resolved."""
    tolerance = _tolerance(study, plan, target)
    numbers = np.array([state.value, state.rmse, state.standard_error, state.bias])[:, place]
    if resolved is None or (tolerance is not None and plan.converged):
        resolved = np.ones(numbers.shape[1], dtype=bool)
    numbers[0, ~resolved], numbers[1:, ~resolved] = np.nan, np.inf
    shape = study.problem.quantity(target.quantity).shape if shape is None else shape
    value, rmse, error, bias = (row.reshape(shape) if shape else float(row[0]) for row in numbers)
    return Estimate(value, rmse, error, bias, tolerance, bool(resolved.all()))


def _tolerance(study: Study, plan: Plan, wanted: Target) -> float | None:
    """A statistic's absolute tolerance: the largest of its entries', for an array."""

    def statistic(target: Target) -> Target:
        return replace(target, tolerance=None, relative=False, of_largest=False)

    tolerances = [
        float(plan.tolerances[place].max())
        for target, place in study.steering.places.items()
        if statistic(target) == statistic(wanted)
    ]
    return min(filter(math.isfinite, tolerances), default=None)


def _distribution(quantiles: list[Quantile]) -> Distribution | None:
    """The distribution function as the inverse of the quantiles, with their errors carried over."""
    if len(quantiles) < 2:
        return None
    rows = [(np.max(q.value), np.max(q.rmse), q.probability) for q in quantiles]
    values, errors, chances = np.array(rows).T
    scores = normal.quantiles(chances)
    reach = np.where(errors > 0, errors / np.gradient(values, scores), 0)
    within = normal.chances(scores + reach) - normal.chances(scores - reach)
    return Distribution(values, chances, within / 2)


def _finest_errors(plan: Plan, state: Assessment, size: int) -> dict[str, float]:
    """For each direction of known spacing, the mean's largest error at its finest level."""
    design, table = plan.design, state.differences
    errors = {}
    for j, axis in enumerate(design.hierarchy.axes):
        levels = np.array([index[j] for index in design.indices], dtype=int)
        if axis.spacing and levels.max(initial=0) + 1 >= CORE_LEVELS:
            sums, squares = (
                np.array([np.bincount(levels, column) for column in part.T[:size]], dtype=float).T
                for part in (table.values, table.errors**2)
            )
            errors[axis.direction.name] = float(remaining_error(axis, sums, np.sqrt(squares)).max())
    return errors
