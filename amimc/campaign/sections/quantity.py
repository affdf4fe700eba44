"""The ``quantity`` section: what is measured on each curve, and how closely."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from amimc.campaign.quantities import (
    FlowStress,
    LankfordR,
    Measure,
    YieldStress,
    YoungsModulus,
)
from amimc.campaign.sections.load import AXES, AxisName, LoadSection
from amimc.campaign.sections.values import Listed, Strain, ToleranceValue
from amimc.core.errors import InputError
from amimc.core.settings import Target
from amimc.inputs.sections import Section, measured, one_of

Kind = Literal["yield_stress", "youngs_modulus", "flow_stress", "lankford_r", "curve"]

PROOF_OFFSET = 0.002
CURVE_POINTS = 20
MAX_POINTS = 200

_PARAMETERS: dict[Kind, tuple[str, ...]] = {
    "yield_stress": ("offset",),
    "youngs_modulus": (),
    "flow_stress": ("strain",),
    "lankford_r": ("strain", "thickness"),
    "curve": ("strain", "points"),
}


class QuantileEntry(Section):
    """A quantile to estimate. A bare probability asks for it without a tolerance."""

    short_form = float | str

    probability: Annotated[float, Field(gt=0, lt=1), measured("number")]
    tolerance: ToleranceValue | None = None

    @classmethod
    def expand(cls, data: Any) -> Any:
        return data if isinstance(data, dict) else {"probability": data}


class QuantityEntry(Section):
    """A quantity to estimate. Its type alone asks for it with the defaults."""

    short_form = Kind

    type: Annotated[Kind, one_of(get_args(Kind))]
    name: str | None = Field(None, description="Its name in the results. By default, its type.")
    offset: Strain | None = Field(None, description="yield_stress: the offset, 0.2 % by default.")
    strain: Annotated[tuple[Strain, ...], Field(max_length=MAX_POINTS), Listed()] = Field(
        (), description="flow_stress: one strain or several. lankford_r: one. curve: the last."
    )
    points: Annotated[int, Field(ge=2, le=MAX_POINTS)] | None = Field(
        None, description="curve: how many strains."
    )
    thickness: AxisName | None = Field(None, description="lankford_r: the sheet's normal.")
    tolerance: ToleranceValue | None = Field(None, description="On the mean.")
    std_tolerance: ToleranceValue | None = Field(None, description="On the standard deviation.")
    quantiles: Annotated[tuple[QuantileEntry, ...], Field(max_length=20), Listed()] = ()

    @classmethod
    def expand(cls, data: Any) -> Any:
        return {"type": data} if isinstance(data, str) else data

    @property
    def unit(self) -> str:
        """The SI unit."""
        return "" if self.type == "lankford_r" else "Pa"

    @model_validator(mode="after")
    def _parameters_fit_the_type(self) -> Self:
        for key in ("offset", "strain", "points", "thickness"):
            if getattr(self, key) and key not in _PARAMETERS[self.type]:
                raise InputError(f"does not apply to {self.type}", key=key)
        if self.type in ("flow_stress", "lankford_r") and not self.strain:
            raise InputError(f"is required for {self.type}", key="strain")
        if self.type != "flow_stress" and len(self.strain) > 1:
            raise InputError(f"{self.type} takes one strain", key="strain")
        if list(self.strain) != sorted(set(self.strain)):
            raise InputError("the strains must increase", key="strain")
        if self.name is not None and not self.name.replace(".", "_").isidentifier():
            cause = f"'{self.name}' must be a letter, then letters, digits, points or underscores"
            raise InputError(cause, key="name")
        return self

    @model_validator(mode="after")
    def _statistics_fit_the_type(self) -> Self:
        if self.quantiles and (self.type == "curve" or len(self.strain) > 1):
            raise InputError("needs a quantity that is a single number", key="quantiles")
        if len({quantile.probability for quantile in self.quantiles}) < len(self.quantiles):
            raise InputError("a probability is given twice", key="quantiles")
        tolerances = {"tolerance": self.tolerance, "std_tolerance": self.std_tolerance}
        for number, quantile in enumerate(self.quantiles):
            tolerances[f"quantiles[{number}].tolerance"] = quantile.tolerance
        for key, tolerance in tolerances.items():
            if tolerance:
                tolerance.check(self.unit, key)
        return self

    def measure(self, name: str, load: LoadSection) -> Measure:
        """How the quantity is read from a curve under `load`."""
        axis = AXES.index(load.direction)
        match self.type:
            case "yield_stress":
                return YieldStress(name, self.offset or PROOF_OFFSET)
            case "youngs_modulus":
                return YoungsModulus(name, axis)
            case "flow_stress":
                return FlowStress(name, self.strain)
            case "lankford_r":
                thickness = self.thickness or ("y" if load.direction == "z" else "z")
                return LankfordR(name, self.strain[0], axis, AXES.index(thickness))
            case "curve":
                last = self.strain[0] if self.strain else load.max_strain
                strains = np.linspace(0, last, (self.points or CURVE_POINTS) + 1)[1:]
                return FlowStress(name, tuple(strains.round(12).tolist()))

    def targets(self, name: str) -> Iterator[Target]:
        """The mean, then the other statistics that are asked for."""
        wanted: list[tuple[Any, ...]] = [(self.tolerance, "mean", None)]
        if self.std_tolerance:
            wanted.append((self.std_tolerance, "std", None))
        wanted += [(q.tolerance, "quantile", q.probability) for q in self.quantiles]
        for tolerance, statistic, probability in wanted:
            value, relative = (tolerance.value, tolerance.relative) if tolerance else (None, False)
            yield Target(name, value, relative, statistic, probability)


def quantity_names(entries: Sequence[QuantityEntry]) -> list[str]:
    """Each entry's name: its own, or its type, with its offset or strain if the type recurs."""
    counts = Counter(entry.type for entry in entries if entry.name is None)
    names: list[str] = []
    for entry in entries:
        strains = entry.strain or (entry.offset,) * (entry.offset not in (None, PROOF_OFFSET))
        suffix = f"_{strains[-1]:g}" if strains and counts[entry.type] > 1 else ""
        name = entry.name or entry.type + suffix
        if name in names:
            cause = f"'{name}' is asked for twice; remove one, or give it a 'name'"
            raise InputError(cause, key=f"quantity[{len(names)}]")
        names.append(name)
    return names
