"""The model of a campaign with parameters: a sample is solved in each of its *variants*.

There is one variant for each point of the sweep, times each draw that the Sobol indices need.
"""

import hashlib
import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from amimc.campaign.campaign import Campaign
from amimc.campaign.cautions import GRIP_SHEAR, at_point, watched
from amimc.campaign.model import CampaignModel, Corner, Reading, Simulation
from amimc.campaign.parameters.distributions import derived_seeds
from amimc.campaign.parameters.sobol import PickFreeze
from amimc.campaign.parameters.template import Template
from amimc.campaign.realisation import Realisation
from amimc.core.arrays import Floats, Integers
from amimc.core.errors import InputError
from amimc.core.problem import PARAMETER, Index
from amimc.core.samples import Sample, Stream
from amimc.microstructure import Source

_MOST_GRAIN_CONTROLS = 160  # Or those of two boxes. A regression's cost grows with their cube.
_LEADING_CONTROLS = 3  # Of a box, which stand before the products that serve the Sobol indices.


@dataclass(frozen=True)
class Point:
    """One combination of the swept values, with the uncertain parameters at their medians.

    Attributes:
        positions: Of each swept parameter, in its list.
        twin: The number of the first point that has the same microstructures.
    """

    positions: dict[str, float]
    campaign: Campaign
    twin: int


@dataclass(frozen=True)
class Variant:
    """A point, the uncertain parameters' values, and the microstructure that they give."""

    point: int
    values: dict[str, float]
    grains: Realisation


@dataclass
class Draw(Realisation):
    """All variants of a sample, point by point. Its own microstructure is the first one's.

    Attributes:
        scores: Shape (2, parameters). Those of the draws A and B.
        models: Of the variants, as far as this process has made them.
    """

    scores: Floats = field(kw_only=True)
    variants: list[Variant] = field(default_factory=list)
    models: dict[int, CampaignModel] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"models": {}}


@dataclass(frozen=True)
class ParametricModel(CampaignModel):
    """What it inherits is the first point's. So are a sample's extras, of its first draw.

    Attributes:
        sobol: None unless a quantity is among the `sensitive`.
        keep: The folder for what seeds cannot reproduce.
    """

    template: Template
    points: tuple[Point, ...]
    sobol: PickFreeze | None
    sensitive: tuple[str, ...]
    keep: Path | None

    @property
    def parts(self) -> int:
        return self._draws * sum(len(point.campaign.experiments) for point in self.points)

    @property
    def _draws(self) -> int:
        return len(self.sobol.grains) if self.sobol else 1

    def prepare(self) -> None:
        for point in self.points:
            point.campaign.model().prepare()

    def generate(self, stream: Stream, number: int, seed: int) -> Draw:
        """Draw the parameters, and each microstructure that the variants have."""
        start, joint = time.thread_time(), self.template.joint
        seeds = [seed, int(derived_seeds(np.array([seed]), "second draw")[0])]
        scores = joint.scores(np.array(seeds))
        rows = joint.values(self.sobol.scores(*scores) if self.sobol else scores[:1]).tolist()
        which = self.sobol.grains if self.sobol else [0]
        variants, models, made = list[Variant](), {}, dict[tuple[Any, ...], Realisation]()
        sources: dict[tuple[Any, ...], Source] = {}
        try:
            for place, (row, side) in product(
                range(len(self.points)), zip(rows, which, strict=True)
            ):
                values = dict(zip(joint.names, row, strict=True))
                key = (self.points[place].twin, *(values[name] for name in self.template.shaping))
                model = models[len(variants)] = self._model(place, values, sources.get(key))
                sources[key] = model.source
                if (key, side) not in made:
                    made[key, side] = Realisation.draw(model.source, stream, seeds[side])
                variants.append(Variant(place, values, made[key, side]))
        except InputError as error:
            cause = f"parameters: {error.key}: {error.cause}"
            return Draw(stream, None, time.thread_time() - start, cause, scores=scores)
        children = sum(g.microstructure.child_seconds for g in made.values() if g.microstructure)
        seconds = max(time.thread_time() - start + children, sum(g.seconds for g in made.values()))
        failure = next((grains.failure for grains in made.values() if grains.failure), "")
        first = variants[0].grains
        return Draw(
            stream,
            first.microstructure,
            seconds,
            failure,
            first.grids,
            variants,
            models,
            scores=scores,
        )

    def source_of(self, seed: int) -> Source:
        joint = self.template.joint
        (values,) = joint.values(joint.scores(np.array([seed]))).tolist()
        return self._model(0, dict(zip(joint.names, values, strict=True))).source

    def simulations(self, drawn: Any, index: Index) -> list[Simulation]:
        """Each variant's, under the names of its point and its draw."""
        return [
            own._replace(name="/".join(filter(None, (self._folder(number), own.name))))
            for number, variant in enumerate(drawn.variants)
            for own in self._variant_model(drawn, number).simulations(variant.grains, index)
        ]

    def solve(
        self,
        drawn: Any,
        index: Index,
        threads: int = 1,
        part: slice = slice(None),
        keep: bool = False,
        fields: bool = False,
    ) -> list[Reading]:
        if drawn.failure:
            return [Reading(index, 0, failure=drawn.failure)]
        readings, solves = [], self._solves(drawn)
        for place in range(len(solves))[part]:
            number, own = solves[place]
            model, grains = self._variant_model(drawn, number), drawn.variants[number].grains
            (reading,) = model.solve(grains, index, threads, slice(own, own + 1), keep, fields)
            readings.append(replace(reading, place=place))
            if reading.failure:
                break
        return readings

    def corner(self, drawn: Any, readings: Sequence[Reading]) -> Corner:
        seconds = sum(reading.seconds for reading in readings)
        nothing, solves = np.full(self.problem.width, np.nan), self._solves(drawn)
        extras = next((dict(reading.extras) for reading in readings if reading.place == 0), {})
        if failed := next((reading for reading in readings if reading.failure), None):
            number = solves[failed.place][0] if not drawn.failure else None
            return Corner(nothing, extras, seconds, self._placed(failed.failure, number))
        own: list[list[Reading]] = [[] for _ in drawn.variants]
        for reading in readings:
            number, place = solves[reading.place]
            own[number].append(replace(reading, place=place))
        corners = []
        for number, variant in enumerate(drawn.variants):
            corners.append(self._variant_model(drawn, number).corner(variant.grains, own[number]))
            seconds += corners[-1].seconds - sum(reading.seconds for reading in own[number])
            if corners[-1].failure:
                return Corner(nothing, extras, seconds, self._placed(corners[-1].failure, number))
        for point, corner in zip(self.points, corners[:: self._draws], strict=True):
            if GRIP_SHEAR in corner.extras:  # A draw may part two loads, or make them one.
                shears, count = corner.extras[GRIP_SHEAR], len(point.campaign.experiments)
                corner.extras[GRIP_SHEAR] = shears if len(shears) == count else [np.nan] * count
        extras = dict(corners[0].extras)
        for place, corner in enumerate(corners[self._draws :: self._draws], 1):
            small = watched(corner.extras, self.measures)
            extras |= {at_point(name, place): array for name, array in small.items()}
        values = np.array([corner.values for corner in corners])
        return Corner(
            self._joined(values.reshape(len(self.points), self._draws, -1)), extras, seconds
        )

    def combine(self, drawn: Any, solved: Sequence[Sequence[Reading]]) -> Sample:
        sample, joint = super().combine(drawn, solved), self.template.joint
        for name, value in zip(joint.names, joint.values(drawn.scores[0]), strict=True):
            sample.extras[PARAMETER + name] = np.array(value, np.float32)
        return sample

    def controls(self, drawn: Any) -> Floats:
        """The centred draws, then the controls of each point's microstructure, strongest first."""
        if drawn.failure:
            return np.zeros(self.problem.controls)

        def of_grains(number: int) -> Floats:
            variant, count = drawn.variants[number], self._count(number // self._draws)
            values = self._variant_model(drawn, number).controls(variant.grains)[:count]
            return np.pad(values, (0, count - len(values)))

        own = [of_grains(point * self._draws) for point in self._distinct]
        return self._ordered(drawn.scores, own, of_grains(1) if self.sobol else own[0])

    def _quick_previews(self, seeds: Integers) -> None:
        """There are none, since a draw of the parameters may change the source."""

    def count_controls(self) -> int:
        """How many `controls` there are."""
        own = [np.zeros(self._count(point)) for point in self._distinct]
        return len(self._ordered(np.zeros((2, len(self.template.joint.names))), own, own[0]))

    def memory(self, index: Index) -> int:
        rungs = (point.campaign.rungs[index] for point in self.points)
        return max(rung.solver.memory(rung.cells, rung.phases) for rung in rungs)

    @property
    def _distinct(self) -> list[int]:
        return sorted({point.twin for point in self.points})

    def _count(self, point: int) -> int:
        return self.points[point].campaign.source.controls

    def _ordered(self, scores: Floats, own: Sequence[Floats], second: Floats) -> Floats:
        ranks = np.concatenate([np.arange(len(values)) for values in own])
        most = max(_MOST_GRAIN_CONTROLS, 2 * len(own[0]))
        grains = np.concatenate(own)[np.argsort(ranks, kind="stable")[:most]]
        joint, leading = self.template.joint, _LEADING_CONTROLS * len(own)
        products = self.sobol.controls(scores[0], scores[1], own[0], second) if self.sobol else ()
        centred = joint.centred(joint.values(scores[0]))
        return np.concatenate([centred, grains[:leading], products, grains[leading:]])

    def _joined(self, values: Floats) -> Floats:
        """A corner's values, from those of its variants (points, draws, a point's width)."""
        own = self.points[0].campaign.problem
        parts = [values[:, 0, own.columns(quantity.name)] for quantity in own.quantities]
        if self.sobol:
            by_draw = values.swapaxes(0, 1)
            parts += [self.sobol.parts(by_draw[..., own.columns(name)]) for name in self.sensitive]
        return np.concatenate(parts, axis=None)

    def _solves(self, drawn: Draw) -> list[tuple[int, int]]:
        """The variant and the experiment of each solve of a corner."""
        return [
            (number, place)
            for number in range(len(drawn.variants))
            for place in range(self._variant_model(drawn, number).parts)
        ]

    def _variant_model(self, drawn: Draw, number: int) -> CampaignModel:
        if number not in drawn.models:
            variant = drawn.variants[number]
            drawn.models[number] = self._model(variant.point, variant.values)
        return drawn.models[number]

    def _model(
        self, place: int, values: Mapping[str, float], source: Source | None = None
    ) -> CampaignModel:
        campaign = (point := self.points[place]).campaign
        if values:
            campaign = self.template.near(campaign, point.positions | dict(values), source)
        model = campaign.model(self.keep and self.keep / self._shelf(campaign))
        return replace(model, curve_strains=self.curve_strains)

    def _shelf(self, campaign: Campaign) -> str:
        """Another folder of grids, or another command, keeps its files apart from the first's."""
        if not campaign.imported:
            return ""
        own, first = (
            [source.fingerprint.get(key) for key in ("folder", "command")]
            for source in (campaign.source, self.source)
        )
        return "" if own == first else hashlib.sha256(json.dumps(own).encode()).hexdigest()[:16]

    def _folder(self, number: int) -> str:
        point, draw = divmod(number, self._draws)
        names = [f"point-{point}"] * (len(self.points) > 1) + [f"draw-{draw}"] * (self._draws > 1)
        return "/".join(names)

    def _placed(self, failure: str, number: int | None) -> str:
        """A failure with its point. Drawn values are left out, so that like causes stay alike."""
        positions = {} if number is None else self.points[number // self._draws].positions
        return f"{self.template.text(positions)}: {failure}" if positions else failure
