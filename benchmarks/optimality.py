"""The cost of a run against the least that a model's exact moments allow.

    python -m benchmarks.optimality [--seeds 10] [--models TEXT] [--methods amimc,mlmc]

The optimum knows the true bias, has no warm-up beyond one sample a term, and takes the best of the
method's index sets: for amimc, those of plain differences in the order of their exact profit. Each
model is run at a quarter and at a sixteenth of its tolerance in the coverage table. The rate is the
exponent of the cost between the two. The polynomial ensemble is compared with the best linear
unbiased estimator on any groups of its models.
"""

import argparse
import math
from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np

from amimc.core.problem import Index
from amimc.core.samples import Stream
from amimc.estimator.differences import difference_signs
from amimc.estimator.methods.mfmc import choose_models, model_chain, unit_cost
from amimc.estimator.mimc.allocation import optimal_samples
from amimc.estimator.mimc.hierarchy import Hierarchy
from amimc.estimator.mimc.index_sets import IndexSet, shell
from benchmarks.exact_models import CASES, FactorModel, run, settings_for
from benchmarks.published_models import POLYNOMIAL

LARGEST_EXCESS = 1.5
TIGHTER = (4, 16)
_MOST_INDICES, _MOST_LEVELS, _BLUE_ITERATIONS = 400, 30, 2000


def difference(model: FactorModel, stream: Stream) -> tuple[float, float, float]:
    """The exact mean, variance and cost of a difference."""
    (mean, covariance), signs = model.moments(stream), difference_signs(stream)
    return signs @ mean, max(signs @ covariance @ signs, 0), sum(map(model.cost, stream))


def sums(model: FactorModel, method: str) -> Iterator[np.ndarray]:
    """The means, variances and costs (3, T) of the terms of ever larger index sets."""
    hierarchy = (
        Hierarchy.multilevel(model.problem) if method == "mlmc" else Hierarchy.full(model.problem)
    )
    indices = IndexSet(tuple(levels or _MOST_LEVELS for levels in hierarchy.shape))
    term = cache(lambda index: difference(model, hierarchy.stream(index)))

    def rank(index: Index) -> float:
        if method == "mimc":
            return shell("total_degree", index)
        mean, variance, cost = term(index)
        return math.sqrt(variance * cost) / max(abs(mean), 1e-30)

    while indices.active and len(indices.old) < _MOST_INDICES:
        first = min(map(rank, indices.active))
        for index in [index for index in indices.active if rank(index) == first]:
            indices.retire(index)
        yield np.array([term(index) for index in indices.old]).T


def single_indices(model: FactorModel, method: str) -> Iterator[np.ndarray]:
    """The same for methods that estimate one index, as one term: the finest, or each in turn."""
    hierarchy = Hierarchy.multilevel(model.problem)
    for top in [hierarchy.shape[0] - 1] if hierarchy.shape[0] else range(_MOST_LEVELS):
        models = model_chain(hierarchy, top)[-1 if method == "mc" else 0 :]
        mean, covariance = model.moments(models)
        explained = covariance[-1] ** 2 / (np.diag(covariance) * covariance[-1, -1])
        costs = np.array([model.cost(index) for index in models])
        chosen = choose_models(explained, costs)
        variance = covariance[-1, -1] * unit_cost(explained[chosen], costs[chosen]) / costs[-1]
        yield np.array([[mean[-1]], [variance], [costs[-1]]])


def blue_work(covariance: np.ndarray, costs: np.ndarray) -> float:
    """ε·√cost of the best linear unbiased estimator of the last model, on any groups of models.

    Its weights for given numbers of samples, and the best numbers for given weights, are found in
    turn (Schaden and Ullmann, 2020).
    """
    groups = np.array(list(product((0, 1), repeat=len(costs)))[1:], dtype=bool)
    both = groups[:, :, None] & groups[:, None]
    inverses = np.linalg.inv(np.where(both, covariance, np.eye(len(costs)))) * both
    samples, each = np.ones(len(groups)), groups @ costs
    for _ in range(_BLUE_ITERATIONS):
        multipliers = np.linalg.inv(np.tensordot(samples, inverses, 1))[-1]
        spreads = samples * np.sqrt(np.maximum(inverses @ multipliers @ multipliers, 0))
        samples = spreads / np.sqrt(each)
    return float(spreads @ np.sqrt(each))


def polynomial_optimum(tolerance: float) -> float:
    """The least cost on x, x², … x⁵, whose covariances are 1/(i + j + 1) − 1/((i + 1)(j + 1))."""
    i, j = np.ogrid[1:6, 1:6]
    costs = np.array([POLYNOMIAL.cost((level,)) for level in range(5)])
    return (blue_work(1 / (i + j + 1) - 1 / ((i + 1) * (j + 1)), costs) / tolerance) ** 2


def optimal_cost(model: FactorModel, method: str, tolerance: float) -> float:
    best = math.inf
    options = single_indices if method in ("mc", "mfmc") else sums
    for means, variances, costs in options(model, method):
        if (budget := tolerance**2 - (means.sum() - model.mean) ** 2) > 0:
            with np.errstate(all="ignore"):
                samples = optimal_samples(
                    variances[:, None], costs, np.array([budget]), np.ones_like(costs)
                )
            best = min(best, samples @ costs)
    return best


def mean_cost(model: FactorModel, method: str, tolerance: float, seeds: int) -> float:
    runs = (run(model, settings_for(tolerance, method=method, seed=s)) for s in range(seeds))
    results = [controller.progress() for controller in runs]
    return sum(r.cpu_seconds if r.converged else math.inf for r in results) / seeds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--models", default="", help="only models whose name holds this text")
    parser.add_argument("--methods", default="amimc,mc,mfmc,mimc,mlmc")
    options = parser.parse_args()
    if options.models in "polynomial":
        cost, least = (
            mean_cost(POLYNOMIAL, "amimc", 0.001, options.seeds),
            polynomial_optimum(0.001),
        )
        print(f"The polynomial at 0.001 costs {cost:.0f}: {cost / least:.2f} times {least:.0f}.\n")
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
