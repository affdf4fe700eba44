"""The rows of the coverage table: for each seed a model, what is asked of it, and the answer."""

import math
from dataclasses import dataclass, replace

import numpy as np

from amimc.core.problem import MeanFunction
from amimc.core.settings import Settings, Target
from amimc.estimator.methods import method_names
from benchmarks import published_models as published
from benchmarks.exact_models import CASES, ExactModel
from benchmarks.parameter_models import ISHIGAMI, SWEPT_GRAINS
from benchmarks.random_models import FAMILIES, log_uniform, pick, random_model, with_denominator
from benchmarks.screened_models import PREVIEWED

MODELS = CASES | {
    "polynomial": (published.POLYNOMIAL, 0.005),
    "short column": (published.SHORT_COLUMN, 0.001),
    "one lognormal": (published.LOGNORMAL, 0.03),
    "resistance": (published.RESISTANCE, 0.03),
    "rare jumps": (published.RARE_JUMPS, 0.1),
}
WITH_PARAMETERS = {"Ishigami": (ISHIGAMI, 0.02), "swept grains": (SWEPT_GRAINS, 0.002)}
VARIANTS = {
    "hyperbolic cross": {"method": "mimc", "index_set": "hyperbolic_cross"},
    "full tensor": {"method": "mimc", "index_set": "full_tensor"},
    "ζ, accept-reject": {"method": "amimc", "zeta": 0.9, "acceptance": 0.8},
}
TAILS = (0.005, 0.01, 0.05, 0.1, 0.5, 0.9, 0.95, 0.99, 0.995)
RATIO = MeanFunction("value", "ratio", lambda means: means[0] / means[1])

_RESTRICTED = {"titanium, controls": ["amimc", "mlblue"]}
_RESTRICTED |= {"aluminium, correlated": ["amimc", "mfmc", "mlblue"]}
_RESTRICTED |= {"one lognormal": ["amimc"], "resistance": ["mlmc", "amimc"]}
_RESTRICTED |= {"rare jumps": ["mlmc", "amimc"], "short column": ["mc", "mfmc", "mlblue", "amimc"]}


@dataclass(frozen=True)
class Trial:
    """One run, and the exact value of the statistic that steers it."""

    model: ExactModel
    settings: Settings
    exact: float


@dataclass(frozen=True)
class Row:
    """A model, a method, and the statistic that steers.

    Attributes:
        model: One of `MODELS`, or of `FAMILIES` for another random model at each seed.
        method: Or one of `VARIANTS`, or ``any`` for a random one.
        statistic: ``mean``, ``std``, ``quantile``, ``probability`` or ``ratio``. For one of
            `WITH_PARAMETERS`, ``change``, or ``index``: another Sobol index at each seed.
        probability: Of the quantile, or below the threshold. Random if None.
        tolerance: By default the model's, or a random one from loose to tight.
    """

    model: str
    method: str
    statistic: str = "mean"
    probability: float | None = None
    tolerance: float | None = None

    @property
    def is_random(self) -> bool:
        return self.model in FAMILIES

    @property
    def steered(self) -> str:
        """The statistic, in words."""
        share = f"{100 * self.probability:g} % " if self.probability else ""
        return share + self.statistic

    def trial(self, seed: int) -> Trial:
        rng = np.random.default_rng([seed, 1])
        chance = self.probability or pick(rng, *TAILS)
        if self.is_random:
            model = random_model(seed, self.model)
            if self.statistic == "ratio":
                model = with_denominator(model, seed)
            tolerance = _plain_error(model, self.statistic, chance, log_uniform(rng, 10, 2000))
        else:
            model, tolerance = (MODELS | WITH_PARAMETERS | PREVIEWED)[self.model]
        method = pick(rng, *method_names()) if self.method == "any" else self.method
        target, exact = _question(model, self.statistic, chance, seed)
        target = replace(target, tolerance=self.tolerance or tolerance)
        options = VARIANTS.get(method, {"method": method})
        return Trial(model, Settings((target,), seed=seed, **options), exact)


def _question(model, statistic: str, chance: float, seed: int) -> tuple[Target, float]:
    match statistic:
        case "mean" | "std":
            return Target("value", statistic=statistic), getattr(model, statistic)
        case "quantile":
            return Target("value", None, False, statistic, chance), model.quantile(chance)
        case "probability":
            side, exact = ("below", chance) if chance <= 0.5 else ("above", 1 - chance)
            return Target("value", statistic=side, threshold=model.quantile(chance)), exact
        case "index":
            name, exact = list(model.indices.items())[seed % len(model.indices)]
            return Target("value", statistic="function", function=name), exact
        case "change":
            return Target("value", statistic="function", function="change"), model.change
    return Target("value", statistic="function", function=RATIO.name), RATIO.function(model.means)


def _plain_error(model, statistic: str, chance: float, samples: float) -> float:
    """About the error of plain Monte Carlo with so many samples. A tail gets some more."""
    tail = min(chance, 1 - chance)
    spread = math.sqrt(tail * (1 - tail) / (samples / math.sqrt(2 * tail)))
    match statistic:
        case "mean":
            return model.std / math.sqrt(samples)
        case "std":
            return model.std * math.sqrt(min(model.kurtosis - 1, 8) / (4 * samples))
        case "quantile":
            return (
                spread
                * (model.quantile(chance + tail / 2) - model.quantile(chance - tail / 2))
                / tail
            )
        case "probability":
            return spread
    above, below = model.numerator, model.denominator
    ratio = above.mean / below.mean
    return math.hypot(above.std, ratio * below.std) / below.mean / math.sqrt(2 * samples)


def rows() -> list[Row]:
    """Every method on every model but for repeats, then the other statistics, then random models.

    In one direction mimc is mlmc, and only amimc, mfmc and mlblue make use of controls or
    correlations. mlblue is meant for bounded ladders.
    """
    listed = [
        Row(name, method)
        for name, (model, _) in MODELS.items()
        for method in _RESTRICTED.get(name, method_names())
        if method != "mimc" or len(model.directions) > 1
        if method != "mlblue" or None not in model.problem.shape or name == "lognormal"
    ]
    listed += [Row("two unbounded", variant) for variant in VARIANTS]
    for name in ("geometric", "titanium, controls", "large last of two"):
        tolerance = 2 * MODELS[name][1]
        listed += [Row(name, "amimc", "std", None, tolerance)]
        listed += [Row(name, "amimc", "quantile", 0.1, tolerance)]
    listed += [
        Row("short column", "amimc", "std", None, 0.001),
        Row("short column", "amimc", "quantile", 0.01, 0.008),
        Row("short column", "amimc", "probability", 0.01, 0.003),
        Row("one lognormal", "amimc", "quantile", 0.005, 0.02),
        Row("one lognormal", "amimc", "quantile", 0.99, 0.16),
        Row("one lognormal", "amimc", "quantile", 0.995, 0.5),
        Row("titanium, controls", "amimc", "quantile", 0.005, 8.0),
        Row("titanium, controls", "amimc", "probability", 0.1, 0.02),
    ]
    for name, (_, tolerance) in PREVIEWED.items():
        listed += [Row(name, "amimc", "std"), Row(name, "amimc", "quantile", 0.01, 5 * tolerance)]
        listed += [Row(name, "amimc", "probability", 0.99 if "skewed" in name else 0.01, 0.003)]
    for method in ("mlmc", "amimc"):
        listed += [Row("Ishigami", method, "index"), Row("swept grains", method, "change")]
    statistics = ("mean", "std", "quantile", "probability", "ratio")
    return listed + [Row(f, m, s) for f in FAMILIES for s in statistics for m in ("amimc", "any")]
