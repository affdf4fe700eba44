"""Vectorised models with exact answers, for the estimator's tests and benchmarks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import ndtri, stdtrit

from amimc.core.problem import Direction, Index, Problem, Quantity
from amimc.core.samples import Batch, Request, sample_seeds
from amimc.core.screening import DRAWS, Screened
from amimc.core.settings import Settings, Target
from amimc.estimator import Controller

LIMIT = 60  # The level that stands for the end of an unbounded direction.
STUDENT_FREEDOM = 4
TITANIUM_COSTS = (0.014, 0.087, 0.22, 0.75, 6.3)  # Of the differences, in CPU seconds.
MESHES = (8, 16, 20, 32, 64)


def normals(seeds: np.ndarray, count: int) -> np.ndarray:
    """Standard normal numbers (len(seeds), count), each row a function of its seed alone."""
    steps = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0xD1B54A32D192ED03)
    bits = seeds.astype(np.uint64)[:, None] + steps
    for multiplier in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53):
        bits = (bits ^ (bits >> np.uint64(33))) * np.uint64(multiplier)
    return ndtri(((bits >> np.uint64(12)) + 0.5) / 2.0**52)


@dataclass(frozen=True)
class ExactModel:
    """A scalar quantity ``value`` on a ladder, with a given cost for each evaluation."""

    directions: tuple[Direction, ...]
    cost: Callable[[Index], float]

    @property
    def problem(self) -> Problem:
        return Problem(self.directions, (Quantity("value"),))

    @property
    def finest(self) -> Index:
        return tuple((direction.levels or LIMIT) - 1 for direction in self.directions)

    def evaluate(self, indices: Sequence[Index], seeds: np.ndarray) -> tuple[np.ndarray, ...]:
        """The values (n, corners) and the controls (n, controls)."""
        raise NotImplementedError

    def batch(self, request: Request, seed: int) -> Batch:
        """The samples of a request, under a campaign's seed."""
        numbers = request.numbers
        stream, seeds = request.stream, sample_seeds(seed, request.stream, numbers)
        if isinstance(stream, Screened):
            seeds, tallies = stream.screen.choose(self.previews, seeds)
        values, controls = self.evaluate(stream, seeds)
        costs = np.broadcast_to([self.cost(corner) for corner in stream], values.shape)
        if isinstance(stream, Screened):
            draws = tallies[:, [DRAWS]]
            controls, costs = tallies, costs + draws * self.preview_cost / len(stream)
        return Batch(stream, numbers, values[..., None], costs, controls)


@dataclass(frozen=True)
class FactorModel(ExactModel):
    """At each index, a mean plus loadings on independent normal factors, passed through a link.

    Attributes:
        loadings: Gives an index's mean, followed by its loadings.
        link: ``normal``, ``student`` (all factors share a random scale) or ``exp``.
        controls: The first are the factors plus `control_noise`, and the rest are noise alone.
    """

    loadings: Callable[[Index], Sequence[float]]
    link: str = "normal"
    controls: int = 0
    control_noise: float = 0.3

    @property
    def problem(self) -> Problem:
        return replace(super().problem, controls=self.controls)

    def evaluate(self, indices, seeds):
        table = self._table(indices)
        factors = table.shape[1] - 1
        shared = STUDENT_FREEDOM if self.link == "student" else 0
        drawn = normals(seeds, factors + self.controls + shared)
        noise = (drawn[:, None, :factors] * table[:, 1:]).sum(axis=-1)
        if shared:
            noise /= np.sqrt((drawn[:, -shared:] ** 2).mean(axis=1, keepdims=True))
        controls = self.control_noise * drawn[:, factors : factors + self.controls]
        controls[:, :factors] += drawn[:, : min(factors, self.controls)]
        values = table[:, 0] + noise
        return np.exp(values) if self.link == "exp" else values, controls

    def moments(self, indices: Sequence[Index]) -> tuple[np.ndarray, np.ndarray]:
        """The exact means and covariance of some corners."""
        table = self._table(indices)
        mean, covariance = table[:, 0], table[:, 1:] @ table[:, 1:].T
        if self.link == "student":
            return mean, covariance * STUDENT_FREEDOM / (STUDENT_FREEDOM - 2)
        if self.link == "exp":
            mean = np.exp(mean + np.diag(covariance) / 2)
            return mean, np.outer(mean, mean) * np.expm1(covariance)
        return mean, covariance

    @property
    def mean(self) -> float:
        return float(self.moments([self.finest])[0][0])

    @property
    def std(self) -> float:
        return math.sqrt(self.moments([self.finest])[1][0, 0])

    def quantile(self, probability: float) -> float:
        centre, *loadings = self.loadings(self.finest)
        student = self.link == "student"
        score = stdtrit(STUDENT_FREEDOM, probability) if student else ndtri(probability)
        value = centre + math.hypot(*loadings) * float(score)
        return math.exp(value) if self.link == "exp" else value

    def _table(self, indices):
        return np.array([self.loadings(index) for index in indices], dtype=float)


@dataclass(frozen=True)
class BrownianOption(ExactModel):
    """A discounted option on geometric Brownian motion, by Euler's method with 4^level steps.

    S₀ = K = 100, r = 0.05, σ = 0.2 and T = 1. The digital pays 100.
    """

    digital: bool = False

    @property
    def mean(self) -> float:
        return 53.232481545 if self.digital else 10.450583572

    def evaluate(self, indices, seeds):
        steps = 4 ** max(level for (level,) in indices)
        increments = normals(seeds, steps) / math.sqrt(steps)
        ends = []
        for (level,) in indices:
            merged = increments.reshape(len(seeds), 4**level, -1).sum(axis=-1)
            ends.append(100 * (1 + 0.05 / 4**level + 0.2 * merged).prod(axis=-1))
        end = np.stack(ends, axis=1)
        payoff = 100.0 * (end > 100) if self.digital else np.maximum(end - 100, 0)
        return math.exp(-0.05) * payoff, np.empty((len(seeds), 0))


def brownian_option(digital: bool = False) -> BrownianOption:
    return BrownianOption(plain(None), lambda index: 4.0 ** index[0], digital)


def plain(*shape: int | None) -> tuple[Direction, ...]:
    """Directions as a user's own model has them: with no spacing, and none marked as a model."""
    return tuple(Direction(f"direction {j}", levels) for j, levels in enumerate(shape))


def doubling(index: Index) -> float:
    return 2.0 ** sum(index)


def line(levels, mean, noise=lambda level: 0.5**level, cost=doubling, **options) -> FactorModel:
    """One direction with `mean(level)`, whose scatter tends to 1 as `noise(level)` falls."""

    @cache
    def loadings(index):
        (level,) = index
        size = noise(level)
        return mean(level), 1 - 0.2 * size, 0.3 * size * (level % 2), 0.3 * size * (1 - level % 2)

    return FactorModel(plain(levels), cost, loadings, **options)


def product(shape, errors, cost=doubling, **options) -> FactorModel:
    """Several directions whose relative `errors[j](level)` multiply, in the mean and the noise."""

    @cache
    def loadings(index):
        error = [errors[j](level) for j, level in enumerate(index)]
        return (
            2 * math.prod(1 - 0.3 * e for e in error),
            math.prod(1 - 0.15 * e for e in error),
            0.3 * math.prod(1 + 0.4 * e for e in error),
        )

    return FactorModel(plain(*shape), cost, loadings, **options)


def mesh_direction() -> Direction:
    return Direction("mesh", 5, tuple(map(str, MESHES)), tuple(1 / cells for cells in MESHES))


def corner_costs(difference_costs: Sequence[float]) -> list[float]:
    """The cost of each level, given those of the differences."""
    costs = [difference_costs[0]]
    for cost in difference_costs[1:]:
        costs.append(cost - costs[-1])
    return costs


def titanium(costs=TITANIUM_COSTS, spacing=False, controls=0) -> FactorModel:
    """The measured moments of titanium's yield stress in MPa, on the meshes 8 to 64."""
    means = np.cumsum([618, -3.6, -0.40, -0.43, -0.36])
    table = np.column_stack([means, np.tril(np.sqrt([[2215, 29.6, 3.8, 1.9, 0.17]] * 5))])
    each = corner_costs(costs)
    directions = (mesh_direction(),) if spacing else plain(5)
    return FactorModel(directions, lambda i: each[i[0]], lambda i: table[i[0]], controls=controls)


def aluminium(correlation=0.5, dearer=8.0, controls=0) -> FactorModel:
    """Five meshes by two models near 80 and 11 MPa, whose scatter and mesh errors correlate."""
    means = np.cumsum([80.3, -0.16, -0.016, -0.037, -0.02])
    spreads = np.tril(np.sqrt([[4.41, 0.092, 0.011, 0.005, 0.0005]] * 5))
    each = corner_costs(TITANIUM_COSTS)

    @cache
    def loadings(index):
        mesh, model = index
        scale, shared = (11 / 80, correlation) if model else (1, 1)
        own = math.sqrt(1 - shared**2)
        return scale * np.array([means[mesh], *np.outer(spreads[mesh], [shared, own]).flat])

    directions = mesh_direction(), Direction("model", 2, categorical=True)
    return FactorModel(
        directions, lambda i: each[i[0]] * dearer ** i[1], loadings, controls=controls
    )


def halving(level: int) -> float:
    return 0.5**level


def zero_first(level: int) -> float:
    return 0.5 ** max(level - 1, 0)


CASES: dict[str, tuple[ExactModel, float]] = {
    "geometric": (line(None, lambda k: 1 - 0.5 * 0.5**k), 0.02),
    "slow decay": (line(None, lambda k: 1 - 0.5 * 0.7**k, lambda k: 0.6**k), 0.03),
    "large last of three": (line(3, (1, 1.01, 3).__getitem__, (1, 0.9, 0).__getitem__), 0.03),
    "alternating": (line(None, lambda k: 1 + (-0.6) ** k), 0.03),
    "zero first": (line(None, lambda k: 2 - zero_first(k), zero_first), 0.03),
    "Student's t": (line(None, lambda k: 1 - 0.5 * 0.5**k, link="student"), 0.05),
    "lognormal": (line(None, lambda k: -0.3 * 0.5**k, link="exp"), 0.1),
    "call option": (brownian_option(), 0.25),
    "digital option": (brownian_option(digital=True), 1.0),
    "titanium": (titanium(), 0.5),
    "titanium, controls": (titanium(spacing=True, controls=8), 0.5),
    "two unbounded": (product((None, None), (halving, halving)), 0.03),
    "large last of two": (product((None, 2), (halving, (3, 0).__getitem__)), 0.03),
    "aluminium, controls": (aluminium(controls=8), 0.05),
    "aluminium, correlated": (aluminium(correlation=0.995, dearer=30), 0.04),
    "three directions": (product((None, 3, 4), (halving, zero_first, lambda k: (-0.4) ** k)), 0.03),
}
"""Each model with a tolerance on its mean."""


def settings_for(tolerance: float, **options) -> Settings:
    return Settings((Target("value", tolerance),), **options)


def run(
    model: ExactModel, settings: Settings, told: Sequence[Batch] = (), functions=(), most=math.inf
) -> Controller:
    """Drive a controller with one worker, to its end or until it has the `most` samples."""
    problem = replace(model.problem, functions=(*model.problem.functions, *functions))
    controller = Controller(problem, settings, cost=model.cost)
    for batch in told:
        controller.tell(batch)
    while controller.study.ledger.told < most and (request := controller.ask(math.inf)):
        controller.tell(model.batch(request, settings.seed))
    return controller
