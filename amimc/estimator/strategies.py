"""The methods, each as its choices: which grid, how it grows, and what estimates its sum."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from amimc.core.settings import Method, Settings
from amimc.estimator.design import Design, Study
from amimc.estimator.fidelities import economical_design
from amimc.estimator.grids import Axis, Grid, Term
from amimc.estimator.growth import Rule, by_profit, by_shells, when_forced
from amimc.estimator.multifidelity import model_chain, nested_terms


@dataclass(frozen=True)
class Strategy:
    """A method.

    Attributes:
        design: Its differences, given the samples so far.
        rule: Picks the indices that it adds.
        substitutes: For a method that estimates one index in another way than by differences:
            its terms, given the grid and level of that index. The differences then only serve to
            find the level, where the ladder has no end.
        controls: Whether it uses control variates unless told otherwise.
    """

    design: Callable[[Study], Design]
    rule: Rule
    substitutes: Callable[[Study, Design], list[Term]] | None = None
    controls: bool = False


def _multi_index(study: Study) -> Design:
    return Design.on(Grid.full(study.problem), study.ledger)


def _adaptive(study: Study) -> Design:
    return economical_design(study) if study.settings.fidelity_weights else _multi_index(study)


def _multilevel(study: Study) -> Design:
    return Design.on(Grid.multilevel(study.problem), study.ledger)


def _finest(study: Study) -> Design:
    """The finest index alone, or the levels that lead towards it if there is none."""
    grid = Grid.multilevel(study.problem)
    if (levels := grid.axes[0].levels) is not None:
        grid = replace(grid, axes=(Axis(grid.axes[0].direction, tuple(range(levels - 1))),))
    return Design.on(grid, study.ledger)


def _top_level(design: Design) -> int:
    return design.grid.axes[0].rung(max(len(design.indices) - 1, 0))


def _plain_average(study: Study, design: Design) -> list[Term]:
    return [Term.plain((Grid.multilevel(study.problem).corner((_top_level(design),)),))]


def _multifidelity(study: Study, design: Design) -> list[Term]:
    return nested_terms(study, model_chain(Grid.multilevel(study.problem), _top_level(design)))


STRATEGIES: dict[Method, Strategy] = {
    "mc": Strategy(_finest, when_forced, _plain_average),
    "mlmc": Strategy(_multilevel, by_profit),
    "mimc": Strategy(_multi_index, by_shells),
    "amimc": Strategy(_adaptive, by_profit, controls=True),
    "mfmc": Strategy(_finest, when_forced, _multifidelity),
}


def uses_controls(settings: Settings) -> bool:
    """Whether a run uses control variates. Only ``amimc`` does by default: the rest are plain."""
    chosen = settings.control_variates
    return STRATEGIES[settings.method].controls if chosen is None else chosen
