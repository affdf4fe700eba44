"""An entry of a ``texture``: a name, an orientation, a fibre, or measured orientations."""

import math
import re
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from amimc.campaign.schema.values import (
    AXES,
    ColumnLabels,
    Fraction,
    Label,
    Location,
    Number,
    axis_vector,
)
from amimc.core.errors import InputError
from amimc.crystal.lattice import directions, plane_normals
from amimc.inputs import units
from amimc.inputs.keys import choose
from amimc.inputs.sections import Section, measured, one_of
from amimc.microstructure import Component, Fibre, read_orientations
from amimc.microstructure.grains import Vector
from amimc.microstructure.readers.conventions import NAMES, Convention
from amimc.microstructure.texture import HEXAGONAL_NAMES, NAMED, TextureComponent
from amimc.solver.phase import Phase

_KEYS = {
    "component": (),
    "euler": (),
    "fibre": ("along",),
    "plane": ("along",),
    "file": ("phase", "unit", "convention", "columns", "dataset", "crystal_x"),
}


def _three(value: Any, kind: units.Kind, what: str) -> Vector:
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise InputError(f"must be {what}, not '{value}'")
    first, second, third = (units.parse(entry, kind) for entry in value)
    return first, second, third


def _could_be_radians(angles: Vector) -> bool:
    return max(map(abs, angles)) <= 2 * math.pi + 0.01 and any(angle % 1 for angle in angles)


def _euler(value: Any) -> Vector:
    angles = _three(value, "angle", "three Bunge angles in degrees, such as [90, 0, 0]")
    if _could_be_radians(angles) and not any(map(units.unit_of, value)):
        largest = max(angles, key=abs)
        raise InputError(
            f"these angles could be radians; write each as '{largest:g} deg' or '{largest:g} rad'"
        )
    return angles


def _sample_direction(value: Any) -> Vector:
    if isinstance(value, str):
        return axis_vector(choose(value, AXES))
    return _three(value, "number", "x, y, z or a vector")


def _component_name(value: object) -> str:
    """The name in any case, with spaces or hyphens, in Greek letters, or followed by 'fibre'."""
    words = re.split(r"[\s_-]+", str(value).strip().lower())
    name = "_".join(word for word in words if word not in ("fibre", "fiber"))
    greek = {"\N{GREEK SMALL LETTER ALPHA}": "alpha", "\N{GREEK SMALL LETTER GAMMA}": "gamma"}
    return choose(greek.get(name, name or str(value)), tuple(NAMED))


def _angle_unit(value: object) -> str:
    return "deg" if units.factor(str(value), "angle") == 1 else "rad"


_Triple = tuple[float | str, float | str, float | str]
Euler = Annotated[
    Vector,
    PlainValidator(_euler, json_schema_input_type=_Triple),
    PlainSerializer(lambda v: [f"{a!r} deg" if _could_be_radians(v) else a for a in v]),
]
SampleDirection = Annotated[
    Vector,
    PlainValidator(_sample_direction, json_schema_input_type=str | _Triple),
    PlainSerializer(list),
]
AngleUnit = Annotated[
    str, PlainValidator(_angle_unit, json_schema_input_type=Literal["deg", "rad"])
]
Name = Annotated[
    str,
    PlainValidator(_component_name),
    WithJsonSchema({"type": "string", "examples": list(NAMED)}),
]
Symmetry = Annotated[Literal["orthotropic", "none"], one_of(("orthotropic", "none"))]
ConventionName = Annotated[
    str,
    PlainValidator(lambda name: str(Convention.named(str(name)))),
    WithJsonSchema({"type": "string", "examples": list(NAMES)}),
]
CrystalAxis = Annotated[Literal["a", "a*"], BeforeValidator(lambda axis: str(axis).lower())]
Miller = Annotated[tuple[Number, ...], Field(min_length=3, max_length=4)]


class TextureEntry(Section):
    """One component of a texture. What the components' fractions leave is uniform."""

    short_form = str

    component: Name | None = Field(None, description="A named component or fibre, such as cube.")
    euler: Euler | None = Field(None, description="An ideal orientation: Bunge angles in degrees.")
    fibre: Miller | None = Field(None, description="A fibre's crystal direction.")
    plane: Miller | None = Field(None, description="A fibre's crystal plane, for its normal.")
    along: SampleDirection | None = Field(None, description="A fibre's axis in the sample.")
    file: Location | None = Field(None, description="An EBSD map, an ODF or a list of grains.")
    phase: Label | None = Field(
        None, description="The name or number of the phase to take from the file."
    )
    unit: AngleUnit | None = Field(None, description="The unit of a table's angles.")
    convention: ConventionName | None = Field(None, description="That of a table's orientations.")
    columns: ColumnLabels | None = Field(
        None, description="A table's orientation, weight, density or phase: headings or numbers."
    )
    dataset: Label | None = Field(None, description="Which of the file's maps or textures.")
    crystal_x: CrystalAxis | None = Field(None, description="A hexagonal crystal's x in the file.")
    spread: Annotated[float, Field(ge=0, le=180), measured("angle")] = Field(
        0.0, description="The standard deviation of each component of the rotation, in degrees."
    )
    fraction: Fraction = Field(1.0, description="The probability that a grain belongs to it.")
    symmetry: Symmetry | None = Field(
        None, description="By default the microstructure's, or else orthotropic if it is named."
    )
    gradual: bool | None = Field(
        None, description="As the fraction grows all grains turn a little, which suits a sweep."
    )

    @classmethod
    def expand(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return {"component": data} if isinstance(data, str) else data
        if "fiber" in data and "fibre" not in data:
            data = {"fibre" if key == "fiber" else key: value for key, value in data.items()}
        if (
            isinstance(name := data.get("fibre"), str)
            and name.isalpha()
            and "component" not in data
        ):
            return {"component" if key == "fibre" else key: value for key, value in data.items()}
        return data

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [kind for kind in _KEYS if getattr(self, kind) is not None]
        if len(kinds) != 1:
            raise InputError(f"needs exactly one of {', '.join(_KEYS)}")
        others = [key for key in ("along", *_KEYS["file"]) if key not in _KEYS[kinds[0]]]
        self.refuse(others, f"does not go with '{kinds[0]}'")
        if (self.fibre or self.plane) and self.along is None:
            raise InputError("is required for a fibre", key="along")
        return self

    def for_phase(self, phase: Phase, symmetry: str | None = None) -> TextureComponent:
        """The component for grains of `phase`, in a microstructure with a `symmetry`."""
        symmetry = self.symmetry or symmetry or ("orthotropic" if self.component else "none")
        ideal, orthotropic = self._ideal(phase), symmetry == "orthotropic"
        if self.gradual:
            if not isinstance(ideal, Component):
                raise InputError(
                    "needs one ideal orientation, not a fibre or a file", key="gradual"
                )
            ideal = replace(ideal, gradual=True)
        return replace(ideal, spread=self.spread, fraction=self.fraction, orthotropic=orthotropic)

    def _ideal(self, phase: Phase) -> TextureComponent:
        if self.file:
            return read_orientations(
                self.file, phase.lattice, **{key: getattr(self, key) for key in _KEYS["file"]}
            )
        if self.along:
            return Fibre(self._crystal_axis(phase), self.along)
        if not self.component:
            return Component(self.euler or (0.0, 0.0, 0.0))
        if (hexagonal := self.component in HEXAGONAL_NAMES) != (phase.lattice == "hP"):
            system = "hexagonal" if hexagonal else "cubic"
            cause = f"'{self.component}' is a texture of {system} crystals, not of {phase.lattice}"
            raise InputError(cause, key="component")
        return NAMED[self.component]

    def _crystal_axis(self, phase: Phase) -> Vector:
        key, indices = ("fibre", self.fibre) if self.fibre else ("plane", self.plane or ())
        count = 4 if phase.lattice == "hP" else 3
        if len(indices) != count or not any(indices):
            cause = f"needs {count} indices for the lattice {phase.lattice}, not all zero"
            raise InputError(cause, key=key)
        if count == 4 and abs(sum(indices[:3])) > 1e-9:
            raise InputError("the first three of four indices must sum to zero", key=key)
        to_vector = directions if self.fibre else plane_normals
        x, y, z = to_vector(phase.lattice, indices, phase.c_over_a).tolist()
        return x, y, z
