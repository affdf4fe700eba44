"""Models with previews and exact answers: good previews, poor ones, and two kinds that mislead."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from amimc.core.problem import Direction, Problem
from benchmarks.exact_models import FactorModel, aluminium, normals, titanium

TWO_MESHES = (Direction("mesh", 2, ("8", "16"), (1 / 8, 1 / 16)),)
# Titanium's mean and scatter in MPa on those meshes, and its costs in CPU seconds.
LOADINGS = ((583.0, 46.5, 0.0, 0.0), (579.5, 45.8, 0.0, 5.6))
COSTS, PREVIEW_COST = (0.012, 0.07), 0.0004


@dataclass(frozen=True)
class PreviewedModel(FactorModel):
    """A model whose previews are its controls.

    Attributes:
        sign: Of the previews. With −1 they point to the wrong tail.
        outliers: The share of the inputs whose value is lower by `drop`. No control shows them.
    """

    sign: float = 1.0
    outliers: float = 0.0
    drop: float = 0.0
    preview_cost: float = PREVIEW_COST

    @property
    def problem(self) -> Problem:
        return replace(super().problem, previews=True)

    def previews(self, seeds: np.ndarray) -> np.ndarray:
        return self.sign * super().evaluate([self.finest], seeds)[1]

    def evaluate(self, indices, seeds):
        values, controls = super().evaluate(indices, seeds)
        return values - self.drop * (ndtr(normals(seeds ^ 1, 1)) < self.outliers), controls

    @property
    def mean(self) -> float:
        return super().mean - self.outliers * self.drop

    @property
    def std(self) -> float:
        return math.hypot(super().std, self.drop * math.sqrt(self.outliers * (1 - self.outliers)))

    def quantile(self, probability: float) -> float:
        usual = super().quantile(probability)
        if not self.outliers:
            return usual
        mean, spread, shares = super().mean, super().std, [1 - self.outliers, self.outliers]

        def excess(value: float) -> float:
            return ndtr((value - mean + np.array([0, self.drop])) / spread) @ shares - probability

        return brentq(excess, usual - self.drop, usual)


def previewed(control_noise: float = 0.3, scale: float = 1.0, **options) -> PreviewedModel:
    """Titanium on two meshes. Its controls explain 1/(1 + `control_noise`²) of the variance."""
    table = scale * np.array(LOADINGS)
    return PreviewedModel(
        TWO_MESHES,
        lambda index: COSTS[index[0]],
        lambda index: table[index[0]],
        controls=2,
        control_noise=control_noise,
        **options,
    )


SKEWED = previewed(0.6, 0.01, link="exp")

PREVIEWED = {
    "good previews": (previewed(), 1.0),
    "poor previews, skewed": (SKEWED, SKEWED.std / 25),
    "reversed previews": (previewed(sign=-1.0), 1.5),
    "five meshes, previews": (PreviewedModel(**vars(titanium(spacing=True, controls=8))), 1.0),
    "two models, previews": (PreviewedModel(**vars(aluminium(0.7, controls=8))), 0.015),
    "hidden outliers": (previewed(0.15, outliers=0.005, drop=190.0), 1.0),
}
"""Each with a tolerance on its standard deviation. That on a 1 % quantile is five times as much."""
