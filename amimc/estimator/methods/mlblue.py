"""The multilevel best linear unbiased estimator (Schaden and Ullmann, doi:10.1137/19M1263534).

Its groups are nested, as in `mfmc`: a stream evaluates one model and all that are cheaper. Let Z_L
be the finest model, and Zᵢ₋₁ the regression of Zᵢ on all the models before i. The steps Zᵢ − Zᵢ₋₁
are then uncorrelated, so the best estimate is the sum of their means, each over all the Nᵢ samples
that have model i. Its variance is Σ Var(Zᵢ − Zᵢ₋₁) / Nᵢ, and it telescopes for any regressions.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.samples import Stream
from amimc.estimator.differences import Term
from amimc.estimator.methods.mfmc import Multifidelity, model_chain, nested_factors
from amimc.estimator.mimc.allocation import optimal_samples
from amimc.estimator.mimc.design import Design, Study
from amimc.estimator.mimc.hierarchy import Hierarchy
from amimc.estimator.mimc.variance import fitting_loss
from amimc.estimator.mimc.warm_up import nested_warm_up
from amimc.estimator.reduction.control_variates import leading_slopes
from amimc.estimator.samples.ledger import Pool

# Each unit of cost that a choice of models has spent counts this much for it, so that noise in the
# pilot does not make the choice waver.
_LOYALTY = 0.2


class BestLinear(Multifidelity):
    """Chooses its models on a pilot of them all, and regresses each on the cheaper ones."""

    controls = True

    def on_level(self, study: Study, design: Design, level: int) -> Design:
        models = model_chain(Hierarchy.multilevel(study.problem), level)
        # A stream shows all of its models, so a shorter one is needed only for more samples.
        evidence, most = {}, 0
        for stream in reversed(_nested(models)[1:]):
            if (samples := _warm_up(study, stream)) > most:
                evidence[stream] = most = samples
        if (undecided := not study.has(evidence)) or not evidence:
            terms = [Term(models, np.eye(len(models))[-1])]
        else:
            choice = _ModelChoice(study, models)
            terms = choice.terms(choice.models())
        refinements = frozenset(t.stream for t in terms if _is_refinement(study, t.stream))
        design = replace(design, evidence=evidence, undecided=undecided)
        return replace(design, substitutes=terms, refinements=refinements)


METHOD = BestLinear()


class _Step(NamedTuple):
    """A model's regression on the k before it, for each of W columns.

    Attributes:
        slopes: Shape (W, k).
        variance: Shape (W,). Of what they leave, on samples that they have not seen.
        fitted: Shape (W,). How many of the slopes are fitted.
    """

    slopes: Floats
    variance: Floats
    fitted: Floats


class _ModelChoice:
    """Compares the subsets of a pilot's models, on the column that needs the most samples."""

    def __init__(self, study: Study, models: Stream) -> None:
        self._study, self._pilot = study, study.ledger.pool(models)
        mean, covariance = self._pilot.plain
        focus = study.steering.hardest(mean[:, -1], covariance[:, -1, -1])
        self._column, self._tolerance = focus.column, focus.tolerance
        # Each model as a sum of independent parts, which is less noisy than the pilot's covariance.
        self._loadings = np.zeros((len(models), len(models)))
        for k, step in enumerate(self._steps(models)):
            self._loadings[k] = step.slopes[self._column] @ self._loadings[:k]
            self._loadings[k, k] = math.sqrt(step.variance[self._column])

    def models(self) -> Stream:
        """The models that pay. They are left out while that helps, or kept as they were."""
        kept = models = self._pilot.stream
        cost, enough = cache(self._cost), self._study.fitting_samples
        # A model is judged by the step to the next one too.
        steps = zip(models, self._sources(models)[1:], strict=False)
        optional = [{model} for model, pool in steps if pool.count >= enough]
        while True:
            groups = [set(), *optional, set().union(*optional)]
            best = min((tuple(m for m in kept if m not in group) for group in groups), key=cost)
            if best == kept:
                break
            kept = best
        logs = self._study.ledger.logs
        tried = [s for s in sorted(logs) if logs[s].finished and s[-1] == models[-1]]
        return min([kept, *filter(set(models).issuperset, tried)], key=cost)

    def terms(self, models: Stream) -> list[Term]:
        """The terms of the estimate on some models, cheapest first."""
        steps, size = self._steps(models), len(models)
        weights = np.zeros((self._study.problem.width, size, size))  # Each Z in the models.
        weights[:, -1, -1] = 1
        for k in reversed(range(1, size)):
            weights[:, k - 1, :k] = weights[:, k, :k] + weights[:, k, k, None] * steps[k].slopes
        variances = np.array([step.variance[self._column] for step in steps])
        totals = self._totals(models, np.diag(weights[self._column]) ** 2 * variances, [0] * size)
        return [
            Term(models[:k], nested_factors(totals, k - 1), weights[:, :k, :k], step.fitted)
            for k, step in enumerate(steps, start=1)
        ]

    def _steps(self, models: Stream) -> list[_Step]:
        return list(map(_regression, self._sources(models), _nested(models)))

    def _sources(self, models: Stream) -> list[Pool]:
        """For each model, the most samples that have it and the models before."""
        pools = [*self._pools(models), self._pilot]
        return [max(pools[k:], key=lambda pool: pool.count) for k in range(len(models))]

    def _cost(self, models: Stream) -> float:
        """What the tolerance costs on some models, beyond the samples that they have."""
        # What each model adds to the regression of the finest on those before it.
        parts = np.linalg.qr(self._loadings[self._places(models)].T).R[:, -1]
        counts = [pool.count for pool in self._pools(models)]
        costs = self._pilot.corner_costs[self._places(models)]
        spent = np.cumsum(costs) @ counts
        return float(self._totals(models, parts**2, counts) @ costs - (1 + _LOYALTY) * spent)

    def _totals(self, models: Stream, variances: Floats, counts: list[int]) -> Floats:
        """The samples N that each model will have, given each step's variance and each stream's."""
        least = np.maximum(counts, [_warm_up(self._study, stream) for stream in _nested(models)])
        floors = np.cumsum(least[::-1], dtype=float)[::-1]
        costs, budget = self._pilot.corner_costs[self._places(models)], self._tolerance**2
        totals = optimal_samples(variances[:, None], costs, np.array([budget]), floors)
        return floors + np.maximum.accumulate(np.fmax(totals - floors, 0)[::-1])[::-1]

    def _pools(self, models: Stream) -> list[Pool]:
        return [self._study.ledger.pool(stream) for stream in _nested(models)]

    def _places(self, models: Stream) -> list[int]:
        return [self._pilot.stream.index(model) for model in models]


def _regression(pool: Pool, models: Stream) -> _Step:
    """The regression of the last of some of a pool's models on the others.

    The difference of the last two is regressed on as many of the nearest models as its samples
    bear. So with few samples, it is the plain difference.
    """
    if (key := (_Step, models)) in pool.memo:
        return pool.memo[key]
    at = [pool.stream.index(model) for model in reversed(models)]
    covariance = pool.controlled[1][:, at][..., at]
    covariance[~np.isfinite(covariance).all(axis=(1, 2))] = (
        0  # A curve that some samples cut short.
    )
    slopes, fitted = np.zeros((len(covariance), len(at) - 1)), np.zeros(len(covariance))
    if len(at) > 1:
        difference = covariance[:, 0] - covariance[:, 1]
        variance = difference[:, 0] - difference[:, 1]
        slopes = leading_slopes(pool.count, variance, covariance[:, 1:, 1:], difference[:, 1:])
        fitted += np.count_nonzero(slopes, axis=1)
        slopes[:, 0] += 1
    residual = np.c_[np.ones(len(slopes)), -slopes]
    variance = np.maximum(np.einsum("wk,wkl,wl->w", residual, covariance, residual), 0)
    pool.memo[key] = _Step(slopes[:, ::-1], variance * fitting_loss(pool.count, fitted), fitted)
    return pool.memo[key]


def _nested(models: Stream) -> list[Stream]:
    return [models[: k + 1] for k in range(len(models))]


def _is_refinement(study: Study, stream: Stream) -> bool:
    """Whether a stream's last model differs from the one before it only in known spacings."""
    if len(stream) == 1:
        return False
    steps = zip(Hierarchy.full(study.problem).axes, *stream[-2:], strict=True)
    return all(axis.spacing for axis, coarse, fine in steps if coarse != fine)


def _warm_up(study: Study, stream: Stream) -> int:
    return nested_warm_up(study, stream, _is_refinement(study, stream))
