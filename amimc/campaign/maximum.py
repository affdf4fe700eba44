"""Quantities that are the largest average of a field in the box, and their laws of extremes."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, cast

import numpy as np
from pydantic import Field

from amimc.campaign.load import Load
from amimc.campaign.measure import Measure, Response
from amimc.campaign.schema.average import Average
from amimc.campaign.schema.part import Part
from amimc.core.arrays import Floats
from amimc.core.errors import InputError, SampleError
from amimc.core.problem import MeanFunction, Quantity
from amimc.core.scale import Scale
from amimc.core.settings import Target
from amimc.fields import extremes
from amimc.fields.averages import HotSpot
from amimc.fields.cycles import last_cycle
from amimc.fields.indicators import Indicator, growth
from amimc.solver.case import Case

FINE_WIDTHS = {"grain": 3.0, "sphere": 3.0, "band": 2.0}
"""In voxels. Across a narrower region, no voxel lies clear of its boundary."""

FEW_VOXELS = 8
"""A hot spot of less than two voxels each way is little more than a voxel's value."""

NOTABLE_SHARE = 0.25
"""Of the samples. With more hot spots that small, they shape the upper quantiles."""

PART_QUANTILES = (0.1, 0.5, 0.9, 0.99)
"""Those of a part that are reported unasked."""


class Maximum(Measure):
    """The largest average of an `Indicator`, which its `observer` gives.

    Attributes:
        of_slip: It is zero unless a phase has slip systems.
    """

    unphysical = ("volume",)
    of_slip: ClassVar[bool] = True

    average: Average = Field(default=cast(Any, "grain"), validate_default=True)
    volume: Part | None = Field(None, description="Gives the distribution in a part this large.")

    @abstractmethod
    def observer(self, load: Load, case: Case) -> Indicator:
        """What gathers the field."""

    def read(self, response: Response) -> Floats:
        value, size = self._hot_spot(response).value, response.case.grid.size
        if 2 * (self.average.sphere or 0) > min(size):
            raise SampleError(f"the sphere of {self.name} is wider than the box")
        return np.array([value, *extremes.moments(value), math.prod(size)])

    def extras(self, response: Response) -> dict[str, Any]:
        """``sections`` picture the hot spot, and the others say how well it is resolved."""
        spot, grid = self._hot_spot(response), response.case.grid
        grains = np.count_nonzero(np.bincount(grid.material.ravel()))
        return {
            "sections": spot.sections(grid.material),
            "place": spot.place,
            "voxel_count": spot.voxels,
            "cells": grid.material.shape,
            "size": grid.size,
            "grain_count": grains,
        }

    def fields(self, response: Response) -> dict[str, Floats]:
        spot = self._hot_spot(response)
        return {self.name: spot.values, f"{self.name}_average": spot.field}

    def _hot_spot(self, response: Response) -> HotSpot:
        if (key := f"{self.name} hot spot") not in response.observers:
            values = response.observers[self.name].values()
            response.observers[key] = self.average.hot_spot(values, response.case)
        return cast(HotSpot, response.observers[key])

    def check_box(self) -> None:
        box, average = self.box, self.average
        slips = all(any(phase.slip_systems for phase in phases) for phases in box.phases)
        if not slips and (self.of_slip or average.band):
            what = self.type if self.of_slip else "a band"
            raise InputError(f"{what} needs a phase with slip systems in every model")
        if box.size is None:
            return
        size = np.array(box.size)
        if self.volume and self.volume.size < size.prod() * (1 - 1e-9):
            raise InputError(f"is less than the box's {size.prod() * 1e9:.4g} mm3", key="volume")
        if (width := average.width(size, box.grains)) is None:
            return
        if average.region != "grain" and width > size.min():
            cause = f"a {average.region} {_um(width)} wide does not fit into {_um(size.min())}"
            raise InputError(cause, key="average")
        if width < (size / box.meshes[-1]).max() * (1 - 1e-9):
            raise InputError(self._too_narrow(width, size, box.meshes[-1]), key="average")

    def warnings(self, extras: Mapping[str, Floats]) -> Iterator[str]:
        if "voxel_count" not in extras:
            return
        meshes = extras["cells"].prod(axis=1)
        finest, size = meshes == meshes.max(), extras["size"].mean(axis=0)
        width = (
            self.average.width(size, self.box.grains or extras["grain_count"][finest].mean()) or 0
        )
        small = np.mean(extras["voxel_count"][finest] < FEW_VOXELS)
        if width / (size / self.box.meshes[-1]).max() < FINE_WIDTHS[self.average.region] - 1e-4:
            yield f"{self.name}: {self._too_narrow(width, size, self.box.meshes[-1])}."
        elif small > NOTABLE_SHARE and not self.average.sphere:
            yield (
                f"{self.name}: in {100 * small:.0f} % of the samples on the finest mesh that was "
                f"solved, the largest average is that of a {self.average.region} of under "
                f"{FEW_VOXELS} voxels. It may grow on finer meshes. An average over a sphere has "
                "the same volume everywhere."
            )
        if self.volume:
            yield (
                f"{self.name}: the results for 'volume' are extrapolated. They assume that the "
                f"part is {self.volume.size / size.prod():,.4g} independent boxes under the same "
                f"load, and that {extremes.LAWS[self.volume.law].title}'s law holds beyond the "
                "samples. Their errors are those of the fit, and do not cover these assumptions."
            )

    def _too_narrow(self, width: float, size: Floats, cells: Sequence[int]) -> str:
        region = self.average.region
        needed = math.ceil(FINE_WIDTHS[region] * size.max() / width - 1e-4)
        return (
            f"a {region} is {_um(width)} wide, and a voxel of the finest mesh "
            f"{_um((size / cells).max())}, so the average is not resolved and depends on the mesh; "
            f"add a mesh of {needed} or more, or average over a larger region"
        )

    @property
    def helpers(self) -> tuple[Quantity, ...]:
        return (Quantity(f"{self.name}.moments", shape=(extremes.MOMENTS + 1,), hidden=True),)

    @property
    def functions(self) -> tuple[MeanFunction, ...]:
        return tuple(self._functions())

    def _functions(self) -> Iterator[MeanFunction]:
        def of_moments(name: str, function: Any, shape: Any = (), **more: Any) -> MeanFunction:
            more |= {"jacobian": partial(extremes.jacobian, function)}
            return MeanFunction(self.name, name, function, shape, (self.helpers[0].name,), **more)

        for name, law in extremes.LAWS.items():
            for key in (field.name for field in dataclasses.fields(law)):
                unit = "" if key == "shape" else self.unit
                yield of_moments(f"fits.{name}.{key}", partial(_fitted, name, key), unit=unit)
        if (part := self.volume) is None:
            return
        yield of_moments("volume.mean", partial(_in_part, part, "mean", ()), unit=self.unit)
        chances = sorted({*PART_QUANTILES, *(quantile.probability for quantile in self.quantiles)})
        asked = {"quantiles": {f"{100 * chance:g} %": chance for chance in chances}}
        for side in ("below", "above"):
            values = [entry.value(self.unit, side) for entry in getattr(self, side)]
            asked[side] = {Scale.of(self.unit).text(value, 6): value for value in values}
        for key, entries in asked.items():
            if entries:
                function = partial(_in_part, part, key, tuple(entries.values()))
                unit, labels = self.unit if key == "quantiles" else "", tuple(entries)
                yield of_moments(
                    f"volume.{key}", function, (len(labels),), unit=unit, labels=labels
                )

    def targets(self) -> Iterator[Target]:
        yield from super().targets()
        if self.volume and (tolerance := self.volume.tolerance):
            key = "volume.tolerance"
            yield self.target(key, tolerance, self.unit, "function", function="volume.mean")


class Accumulated(Maximum):
    """A maximum of what the field of its type's name gains in the last cycle, or the whole load."""

    def observer(self, load: Load, case: Case) -> Indicator:
        cycle = last_cycle(case.load)
        start, end = (cycle.start, cycle.end) if cycle else (0.0, end_time(load, case))
        return growth(case, self.type, start, end)


def end_time(load: Load, case: Case) -> float:
    """When a load ends. A steady one is solved to a whole step, which may lie beyond that."""
    return load.max_strain / load.rate if load.steady else sum(s.duration for s in case.load)


def _fitted(law: str, key: str, means: Floats) -> Any:
    """A scale whose error reaches zero is not resolved, though the location may be."""
    return getattr(extremes.LAWS[law].fit(means), key) or math.nan


def _in_part(part: Part, statistic: str, arguments: tuple[float, ...], means: Floats) -> Any:
    law = extremes.LAWS[part.law].fit(means).largest_of(part.size / means[-1])
    value = getattr(law, statistic)(arguments) if arguments else getattr(law, statistic)
    if statistic in ("below", "above"):  # One that is rounded to 0 or 1 would seem exact.
        return np.where(value * (1 - value) > 0, value, np.nan)
    return value


def _um(length: float) -> str:
    return f"{length * 1e6:.3g} µm"
