"""A campaign with uncertain or swept parameters, which stands for a family of plain ones."""

import math
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from amimc.campaign.campaign import Campaign
from amimc.campaign.cautions import SweepCautions
from amimc.campaign.maximum import Maximum
from amimc.campaign.parameters import sweep
from amimc.campaign.parameters.entries import REPRESENTATIVE
from amimc.campaign.parameters.model import ParametricModel, Point
from amimc.campaign.parameters.portable import portable
from amimc.campaign.parameters.sobol import PickFreeze
from amimc.campaign.parameters.template import Template, label
from amimc.campaign.schema.values import under
from amimc.core.errors import InputError
from amimc.core.model import Critic
from amimc.core.problem import CHANGE, MICROSTRUCTURE, Index, MeanFunction, Problem, SweepAxis
from amimc.core.settings import Target

MOST_POINTS = 200
"""Of a sweep. Every sample is solved at each."""

MOST_ENTRIES = 2000
"""Of a swept quantity. The error of its change needs their covariance matrix."""


def campaign_of(template: Template) -> Campaign:
    """The campaign that a template describes, which is a plain one if nothing in it varies."""
    for name in template.of_kind("fit"):
        cause = "is still to be fitted: 'amimc calibrate' finds it, and writes a campaign that runs"
        raise InputError(cause, template.file, f"parameters.{name}")
    centre = template.at()
    check_wishes(centre, *(bool(template.of_kind(kind)) for kind in ("uncertain", "swept")))
    if not template.of_kind("uncertain", "swept"):
        return centre
    count = math.prod(len(entry.values or ()) for entry in template.of_kind("swept").values())
    if count > MOST_POINTS:
        cause = f"the sweep has {count:,} points; the limit is {MOST_POINTS}"
        raise InputError(cause, template.file, "parameters")
    template.check()
    return Family(Template(portable(template.without_fixed()), template.file))


def check_wishes(campaign: Campaign, uncertain: bool = False, swept: bool = False) -> None:
    """Refuse a quantity's ``sensitivity`` or ``change`` without the parameters that it needs."""
    for number, measure in enumerate(campaign.measures):
        with under(f"quantity[{number}]", campaign.file):
            if not uncertain:
                measure.refuse(["sensitivity"], "needs a parameter that has a 'distribution'")
            if not swept:
                measure.refuse(["change"], "needs a parameter that has 'values' to sweep")


class Family(Campaign):
    """Its source, loads and rungs are the first point's, at the uncertain parameters' medians.

    Attributes:
        template: The campaign file, which here needs none of its phase files.
        points: Those of the sweep, with the last parameter changing fastest. Without one, one.
    """

    def __init__(self, template: Template) -> None:
        super().__init__(template.content(), template.file)
        self.template, self.points = template, tuple(_points(template))
        self._sensitive = tuple(m.name for m in self.measures if m.sensitivity)
        self._sobol = PickFreeze(template.joint) if self._sensitive else None
        self.problem = self._problem()
        previews = self.source.controls > 0  # Not of microstructures that a command must make.
        self.problem = replace(
            self.problem, controls=self.model().count_controls(), previews=previews
        )
        targets = (*self.settings.targets, *self._targets())
        self.settings = replace(self.settings, targets=targets)
        for campaign in (self, *(point.campaign for point in self.points)):
            campaign._notes += tuple(self._of_parts())

    @property
    def resolved(self) -> dict[str, Any]:
        return self.template.whole

    @cached_property
    def physics(self) -> dict[str, Any]:
        """Where the points differ, or an uncertain parameter acts, it lists what each one gives."""
        template, joint = self.template, self.template.joint
        probes = [template.at({name: template.probe(name)}) for name in joint.names]
        members = [*(point.campaign for point in self.points), *probes]
        described = {
            name: {
                "distribution": type(own).__name__.lower(),
                "unit": template.parameters[name].unit.si,
                **vars(own),
                "correlation": row,
            }
            for name, own, row in zip(
                joint.names, joint.marginals, joint.correlation.tolist(), strict=True
            )
        }
        swept = {axis.name: {"points": len(axis.labels)} for axis in self.problem.sweep}
        return {
            "parameters": _rounded(described) | swept,
            "sensitivity": ", ".join(self._sensitive) or None,
            **_merged([member.physics for member in members]),
            "curve_strains": self.curve_strains,
        }

    def model(self, keep: str | PathLike[str] | None = None) -> ParametricModel:
        own = vars(super().model(keep))
        folder = None if keep is None else Path(keep).absolute()
        return ParametricModel(
            **own,
            template=self.template,
            points=tuple(map(_for_workers, self.points)),
            sobol=self._sobol,
            sensitive=self._sensitive,
            keep=folder,
        )

    def cautions(self) -> Critic:
        if len(self.points) == 1:
            return super().cautions()
        own = {self.template.text(p.positions): p.campaign.cautions() for p in self.points}
        return SweepCautions(own)

    def check(self, memory: int | None = None, indices: Iterable[Index] | None = None) -> None:
        chosen = indices and list(indices)
        for point in self.points:
            point.campaign.check(memory, chosen)

    def _of_parts(self) -> Iterator[str]:
        for measure in self.measures if self.template.joint.names else ():
            if isinstance(measure, Maximum) and measure.volume:
                yield (
                    f"{measure.name}: the results for 'volume' let each box of the part draw its "
                    "own parameters. If the whole part has one value that you do not know, they "
                    "are too high: fix or sweep the parameters instead."
                )

    def _problem(self) -> Problem:
        own, axes = self.problem, tuple(self._axes())
        sensitive = [own.quantity(name) for name in self._sensitive]
        helpers = [h for q in sensitive for h in self._sobol.helpers(q)] if self._sobol else []
        indices = [f for q in sensitive for f in self._sobol.functions(q)] if self._sobol else []
        quantities = tuple(sweep.swept_quantity(q, axes) for q in (*own.quantities, *helpers))
        at_points = zip(*(point.campaign.problem.functions for point in self.points), strict=True)
        lists: list[Sequence[MeanFunction]] = [
            *at_points,
            *([f] * len(self.points) for f in indices),
        ]
        functions = [sweep.swept_function(listed, axes) for listed in lists]
        for quantity in quantities if axes else ():
            if quantity.size > MOST_ENTRIES:
                cause = f"{quantity.name} would have {quantity.size:,} values over the sweep"
                raise InputError(f"{cause}; the limit is {MOST_ENTRIES:,}", self.file, "parameters")
            functions += [] if quantity.hidden else [sweep.change(quantity)]
        counts = [getattr(point.campaign.source, "grains", 0.0) for point in self.points]
        grains = tuple(counts) if any(self._is_size(axis.name) for axis in axes) else ()
        return Problem(own.directions, quantities, 0, tuple(functions), axes, grains)

    def _axes(self) -> Iterator[SweepAxis]:
        for name, entry in self.template.of_kind("swept").items():
            # The scatter that an uncertain parameter causes does not fall with the size.
            if not (sizes := self._is_size(name) and not self.template.joint.names):
                with under(f"parameters.{name}", self.file):
                    cause = "needs a sweep of a generated box's size, and no uncertain parameter"
                    entry.refuse(["representative"], cause)
            given = entry.values or ()
            yield SweepAxis(
                name,
                tuple(label(entry, position) for position in range(len(given))),
                tuple(map(entry.unit.parse, given)) if entry.numeric else None,
                entry.unit.si if entry.numeric else "",
                (entry.representative or REPRESENTATIVE) if sizes else None,
            )

    def _is_size(self, name: str) -> bool:
        places = {use.place[:2] for use in self.template.uses if use.name == name}
        numeric = self.template.parameters[name].numeric
        return places == {(MICROSTRUCTURE, "size")} and numeric and not self.imported

    def _targets(self) -> Iterator[Target]:
        for number, measure in enumerate(self.measures):
            with under(f"quantity[{number}]", self.file):
                if wanted := measure.change:
                    key, more = "change.tolerance", {"function": CHANGE, "of_largest": True}
                    yield measure.target(key, wanted.tolerance, measure.unit, "function", **more)
                if not (measure.sensitivity and self._sobol):
                    continue
                key, tolerance = "sensitivity.tolerance", measure.sensitivity.tolerance
                # An index is a share already, so 2 % is 0.02.
                tolerance = tolerance and replace(tolerance, relative=False)
                for function in self._sobol.functions(measure.quantity):
                    yield measure.target(key, tolerance, "", "function", function=function.name)


def _points(template: Template) -> Iterator[Point]:
    swept, prints = template.of_kind("swept"), []
    for number, chosen in enumerate(product(*(range(len(p.values or ())) for p in swept.values()))):
        positions: dict[str, float] = dict(zip(swept, chosen, strict=True))
        campaign = template.trial(positions)
        prints.append(campaign.source.fingerprint)
        yield Point(positions, campaign, number if template.shaping else prints.index(prints[-1]))


def _for_workers(point: Point) -> Point:
    """Without the functions of means, of which some cannot be sent."""
    campaign = copy(point.campaign)
    campaign.problem = replace(campaign.problem, functions=())
    return replace(point, campaign=campaign)


def _merged(members: Sequence[Any]) -> Any:
    """What the members have in common, with a list of them all where they differ."""
    first = members[0]
    if all(member == first for member in members):
        return first
    if all(isinstance(member, dict) and member.keys() == first.keys() for member in members):
        return {key: _merged([member[key] for member in members]) for key in first}
    if all(isinstance(member, list) and len(member) == len(first) for member in members):
        return [_merged(entries) for entries in zip(*members, strict=True)]
    return {"varied": list(members)}


def _rounded(data: Any) -> Any:
    """Without the last digits of its numbers, in which machines differ."""
    if isinstance(data, dict):
        return {key: _rounded(entry) for key, entry in data.items()}
    if isinstance(data, list | tuple):
        return [_rounded(entry) for entry in data]
    return float(f"{data:.10g}") if isinstance(data, float) else data
