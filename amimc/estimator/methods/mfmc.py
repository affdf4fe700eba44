"""Multifidelity Monte Carlo (Peherstorfer, Willcox and Gunzburger, doi:10.1137/15M1046472).

Cheaper models share all the samples of dearer ones and take more, so each stream evaluates one
model and all that are cheaper. The estimate is Σ (mean of Zᵢ − mean of Zᵢ₋₁) over model i's
samples, where Zᵢ is model i times its regression slope against the finest.
"""

from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.problem import Index
from amimc.estimator.algorithm import Plan
from amimc.estimator.differences import Term, diagonal
from amimc.estimator.methods.mc import MonteCarlo, finest_index, monte_carlo_cost
from amimc.estimator.mimc.design import Design, Study
from amimc.estimator.mimc.hierarchy import Hierarchy
from amimc.estimator.mimc.index_sets import shifted
from amimc.estimator.mimc.variance import expected_variance


class Multifidelity(MonteCarlo):
    """Estimates one index as `MonteCarlo` does, with the cheaper ones as its controls."""

    def on_level(self, study: Study, design: Design, level: int) -> Design:
        models = model_chain(Hierarchy.multilevel(study.problem), level)
        return replace(design, substitutes=nested_terms(study, models))

    def predicted_cost(self, study: Study, plan: Plan) -> float | None:
        """The cost, if the steps between its models lose their correlation independently."""
        single = monte_carlo_cost(study, plan)
        if single is None:
            return None
        hierarchy, finest = Hierarchy.multilevel(study.problem), finest_index(study, plan)
        top = hierarchy.shape[0] - 1 if hierarchy.shape[0] else max(finest)
        models = model_chain(hierarchy, top)
        column = int(study.steering.columns[0])
        lost: dict[tuple[int, ...], Floats] = {(0,): np.ones(1)}
        for level, pair in enumerate(pairwise(models), start=1):
            pool = study.ledger.pool(pair)
            if pool.count > 2:
                (coarse, shared), (_, fine) = pool.plain[1][column]
                lost[level,] = np.array([max(1 - shared**2 / (coarse * fine), 0)])
            elif level > 2:
                lost[level,] = expected_variance((level,), lost)
            else:
                return None
        kept = np.array([1 - lost[level,][0] for level in range(1, len(models))] + [1.0])
        explained = np.cumprod(kept[::-1])[::-1]
        costs = np.array([plan.costs.of_corner(model) for model in models])
        chosen = choose_models(explained, costs)
        ideal = single * unit_cost(explained[chosen], costs[chosen]) / costs[-1]
        return float(ideal + study.settings.warm_up * costs.sum())


METHOD = Multifidelity()


def model_chain(hierarchy: Hierarchy, top: int) -> tuple[Index, ...]:
    """The models up to a level of a multilevel hierarchy: from the origin to its start, then on."""
    start = hierarchy.corner((0,))
    chain = [(0,) * len(start)]
    for direction, level in enumerate(start):
        for _ in range(level):
            chain.append(shifted(chain[-1], direction, 1))
    return (*chain, *(hierarchy.corner((level,)) for level in range(1, top + 1)))


def nested_terms(study: Study, models: tuple[Index, ...]) -> list[Term]:
    """The terms of the estimate of the last model's mean, cheapest first.

    Models and slopes are chosen on the first samples of all models, and chosen again only when
    those have quadrupled, since a new choice starts new streams.
    """
    pool, warm_up = study.ledger.pool(models), study.fitting_samples
    if pool.count < warm_up or len(models) == 1:
        return [Term(models, np.eye(len(models))[-1])]
    count = warm_up * 4 ** (((pool.count // warm_up).bit_length() - 1) // 2)
    values = pool.values(np.arange(study.problem.width), count)
    deviations = values - values.mean(axis=-1, keepdims=True)
    variances = (deviations**2).mean(axis=-1)
    shared = (deviations * deviations[:, -1:]).mean(axis=-1)
    slopes = np.where(variances > 0, shared / variances, 1.0)
    column = study.steering.hardest(values[:, -1].mean(axis=-1), variances[:, -1]).column
    explained = np.nan_to_num(slopes[column] * shared[column] / variances[column, -1])
    # Samples that agree perfectly may have missed the rare ones that differ.
    explained = np.minimum(explained, 1 - np.arange(len(models))[::-1] / (16 * count))
    explained[-1] = 1

    chosen = choose_models(explained, pool.corner_costs)
    shares = _sample_shares(explained[chosen], pool.corner_costs[chosen])
    terms = []
    for last in range(len(chosen)):
        corners, factors = chosen[: last + 1], nested_factors(shares, last)
        if last + 1 == len(chosen):
            corners, factors = list(range(len(models))), np.bincount(chosen, factors).astype(float)
        terms.append(Term(tuple(models[k] for k in corners), factors, diagonal(slopes[:, corners])))
    return terms


def nested_factors(totals: Floats, last: int) -> Floats:
    """The factor on each Z in the stream that ends at a model, if the models have `totals` samples.

    The stream bears the step Zᵢ − Zᵢ₋₁ by its share of model i's samples.
    """
    own = totals[last] - totals[last + 1 : last + 2].sum()
    return -np.diff(own / totals[: last + 1], append=0)


def choose_models(explained: Floats, costs: Floats) -> list[int]:
    """The positions of the models that pay, given their squared correlations with the last."""
    chosen = list(range(len(costs)))
    while len(chosen) > 1:
        options = [chosen[:k] + chosen[k + 1 :] for k in range(len(chosen) - 1)]
        best = min(options, key=lambda option: unit_cost(explained[option], costs[option]))
        present = unit_cost(explained[chosen], costs[chosen])
        if unit_cost(explained[best], costs[best]) > present:
            break
        chosen = best
    return chosen


def unit_cost(explained: Floats, costs: Floats) -> float:
    """The cost of an estimate whose variance is that of one sample of the last model."""
    shares = _sample_shares(explained, costs)
    return float(costs @ shares * (_gains(explained) / shares).sum())


def _gains(explained: Floats) -> Floats:
    return explained - np.concatenate([[0.0], explained[:-1]])


def _sample_shares(explained: Floats, costs: Floats) -> Floats:
    """The optimal numbers of samples up to a factor. No model has fewer than a dearer one."""
    ideal = np.sqrt(np.maximum(_gains(explained), 1e-12) / costs)
    return np.array(list(accumulate(ideal[::-1].tolist(), max))[::-1])
