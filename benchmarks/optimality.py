"""The cost of a run against the least that a model's exact moments allow.

    python -m benchmarks.optimality [--seeds 10] [--models TEXT] [--methods amimc,mlmc]

The optimum has no warm-up, knows the true bias, and takes the best of the method's index sets: for
amimc, those of plain differences in the order of their exact profit. Each model is run at a quarter
and at a sixteenth of its tolerance in the coverage table, and the rate is that of the cost between.
"""

import argparse
import math
from collections.abc import Iterator
from typing import get_args

import numpy as np

from amimc.core.problem import Index
from amimc.core.samples import Stream
from amimc.core.settings import Method
from amimc.estimator.grids import Grid
from amimc.estimator.index_sets import IndexSet, shell
from amimc.estimator.ledger import difference_signs
from amimc.estimator.multifidelity import choose_models, model_chain, unit_cost
from benchmarks.exact_models import CASES, FactorModel, run, settings_for

LARGEST_EXCESS = 1.5
TIGHTER = (4, 16)
_MOST_INDICES, _MOST_LEVELS = 400, 30


def difference(model: FactorModel, stream: Stream) -> tuple[float, float]:
    """The exact mean and √(V·C) of a difference."""
    (mean, covariance), signs = model.moments(stream), difference_signs(stream)
    cost = sum(map(model.cost, stream))
    return signs @ mean, math.sqrt(max(signs @ covariance @ signs, 0) * cost)


def sums(model: FactorModel, method: Method) -> Iterator[tuple[float, float]]:
    """The mean and Σ √(V·C) of ever larger index sets."""
    grid = Grid.multilevel(model.problem) if method == "mlmc" else Grid.full(model.problem)
    indices = IndexSet(tuple(levels or _MOST_LEVELS for levels in grid.shape))
    terms: dict[Index, tuple[float, float]] = {}
    mean = work = 0.0
    while indices.active and len(indices.old) < _MOST_INDICES:
        terms |= {i: difference(model, grid.stream(i)) for i in indices.active - terms.keys()}
        if method == "mimc":
            smallest = min(shell("total_degree", index) for index in indices.active)
            added = [i for i in indices.active if shell("total_degree", i) == smallest]
        else:
            added = [
                max(
                    indices.active, key=lambda i: (abs(terms[i][0]) + 1e-30) / (terms[i][1] + 1e-60)
                )
            ]
        for index in added:
            indices.retire(index)
            mean, work = mean + terms[index][0], work + terms[index][1]
        yield mean, work


def single_indices(model: FactorModel, method: Method) -> Iterator[tuple[float, float]]:
    """The same for methods that estimate one index: the finest, or each if there is none."""
    grid = Grid.multilevel(model.problem)
    for top in [grid.shape[0] - 1] if grid.shape[0] else range(_MOST_LEVELS):
        models = model_chain(grid, top)[-1 if method == "mc" else 0 :]
        mean, covariance = model.moments(models)
        explained = covariance[-1] ** 2 / (np.diag(covariance) * covariance[-1, -1])
        costs = np.array([model.cost(index) for index in models])
        chosen = choose_models(explained, costs)
        yield mean[-1], math.sqrt(covariance[-1, -1] * unit_cost(explained[chosen], costs[chosen]))


def optimal_cost(model: FactorModel, method: Method, tolerance: float) -> float:
    options = (single_indices if method in ("mc", "mfmc") else sums)(model, method)
    budgets = ((tolerance**2 - (mean - model.mean) ** 2, work) for mean, work in options)
    return min(work**2 / budget for budget, work in budgets if budget > 0)


def mean_cost(model: FactorModel, method: Method, tolerance: float, seeds: int) -> float:
    runs = (run(model, settings_for(tolerance, method=method, seed=s)) for s in range(seeds))
    return sum(controller.progress().cpu_seconds for controller in runs) / seeds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--models", default="", help="only models whose name holds this text")
    parser.add_argument("--methods", default=",".join(get_args(Method)))
    options = parser.parse_args()
    print("| Model | Method | Cost / optimum at ε/4 | at ε/16 | Rate | Optimum's rate |")
    print("|---|---|--:|--:|--:|--:|")
    for name, (model, tolerance) in CASES.items():
        if options.models not in name or not isinstance(model, FactorModel):
            continue
        for method in options.methods.split(","):
            tolerances = [tolerance / factor for factor in TIGHTER]
            costs = [mean_cost(model, method, tight, options.seeds) for tight in tolerances]
            best = [optimal_cost(model, method, tight) for tight in tolerances]
            excess = [cost / least for cost, least in zip(costs, best, strict=True)]
            rates = [math.log(b / a, TIGHTER[1] / TIGHTER[0]) for a, b in (costs, best)]
            numbers = " | ".join(f"{x:.2f}" for x in (*excess, *rates))
            missed = " MISSED" if excess[-1] > LARGEST_EXCESS else ""
            print(f"| {name} | {method} | {numbers} |{missed}", flush=True)


if __name__ == "__main__":
    main()
