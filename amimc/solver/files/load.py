"""The load file of DAMASK's grid solver."""

import math
from collections.abc import Sequence
from os import PathLike
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from amimc.core.arrays import Flags, Floats
from amimc.core.errors import InputError
from amimc.crystal.orientation import from_rotation_vector
from amimc.inputs import units
from amimc.inputs.damask_versions import naming_old_versions
from amimc.inputs.keys import choose, fold
from amimc.inputs.sections import Section, measured, one_of, validate
from amimc.inputs.yaml_file import read_yaml
from amimc.solver.case import LoadStep

MAX_INCREMENTS = 1_000_000

_EARLIER_NAMES = {"F_dot": "dot_F", "P_dot": "dot_P"}
BASIC = "spectral_basic"
_SCHEMES = (BASIC, "spectral_polarization", "spectral_Galerkin")
"""They all converge to the same fields."""

Rows = list[list[float | None]]


def _tensor_of(kind: units.Kind) -> BeforeValidator:
    """Three rows of three values, where ``x`` leaves a component free."""

    def is_triple(value: object) -> bool:
        return isinstance(value, list) and len(value) == 3

    def component(value: object, row: int, column: int) -> float | None:
        free = str(value).strip().lower() == "x"
        return None if free else units.parse(value, kind, key=f"[{row}][{column}]")

    def parse(rows: Any) -> Rows:
        if not is_triple(rows) or not all(map(is_triple, rows)):
            raise InputError("must be three rows of three values, each a number or x")
        return [[component(rows[i][j], i, j) for j in range(3)] for i in range(3)]

    return BeforeValidator(parse)


def _component_name(where: Flags) -> str:
    return "".join(str(index + 1) for index in np.argwhere(where)[0])


class _Mechanical(Section):
    dot_F: Annotated[Rows | None, _tensor_of("rate")] = None
    F: Annotated[Rows | None, _tensor_of("number")] = None
    L: Annotated[Rows | None, _tensor_of("rate")] = None
    P: Annotated[Rows | None, _tensor_of("stress")] = None
    dot_P: Annotated[Rows | None, _tensor_of("stress")] = None
    R: tuple[float, float, float, Annotated[float, measured("angle")]] | None = None

    @classmethod
    def expand(cls, data: Any) -> Any:
        """DAMASK also takes the rates under their earlier names."""
        if not isinstance(data, dict):
            return data
        earlier = {old: new for old, new in _EARLIER_NAMES.items() if new not in data}
        return {earlier.get(key, key): value for key, value in data.items()}

    def deformation(self) -> tuple[Any, Floats]:
        return self._one_of("dot_F", "F", "L")

    def stress(self) -> tuple[Any, Floats]:
        return self._one_of("P", "dot_P")

    def rotation(self) -> Floats | None:
        if self.R is None or self.R[3] == 0:
            return None
        *axis, degrees = self.R
        return from_rotation_vector(np.divide(axis, math.hypot(*axis)) * math.radians(degrees))

    def _one_of(self, *names: str) -> tuple[str, Floats]:
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"has both {given[0]} and {given[1]}; keep one")
        if not given:
            return names[0], np.full((3, 3), np.nan)
        return given[0], np.array(getattr(self, given[0]), dtype=float)

    @model_validator(mode="after")
    def _determined(self) -> Self:
        if self.dot_F is None and self.F is None and self.L is None:
            raise InputError("needs one of dot_F, F and L")
        (kind, deformation), (stress_kind, stress) = self.deformation(), self.stress()
        free, loaded = np.isnan(deformation), ~np.isnan(stress)
        for wrong, words in (
            (loaded & ~free, "both {} and {}"),
            (free & ~loaded, "neither {} nor {}"),
        ):
            if wrong.any():
                given = words.format(kind, stress_kind)
                raise InputError(
                    f"component {_component_name(wrong)} is given in {given}; "
                    "it needs a value in one and x in the other"
                )
        if (turning := np.triu(loaded & loaded.T, 1)).any():
            name = _component_name(turning)
            raise InputError(
                f"components {name} and {name[::-1]} are both given, which leaves the body free "
                f"to rotate; give one of them in {kind}",
                key=stress_kind,
            )
        if kind == "F" and not free.any() and np.linalg.det(deformation) <= 0:
            raise InputError("must have a positive determinant: it is not a strain", key="F")
        if self.R is not None and self.R[3] != 0 and not any(self.R[:3]):
            raise InputError("must be an axis that is not zero, and an angle in degrees", key="R")
        return self


class _Thermal(Section):
    T: Annotated[float | None, measured("number")] = None
    dot_T: Annotated[float, measured("number")] = 0.0
    thermostat: Any = None


class _Conditions(Section):
    mechanical: _Mechanical
    thermal: _Thermal = _Thermal()


class _Discretization(Section):
    t: Annotated[float, measured("time"), Field(gt=0)]
    N: int = Field(ge=1, le=MAX_INCREMENTS)
    r: float = Field(1.0, gt=0)

    @model_validator(mode="after")
    def _representable(self) -> Self:
        if abs(math.log10(self.r)) * (self.N - 1) > 15:
            raise InputError("makes some increments over 1e15 times as long as others", key="r")
        return self


class _Step(Section):
    boundary_conditions: _Conditions
    discretization: _Discretization
    f_out: int = 1
    f_restart: Any = None
    estimate_rate: bool = True

    @field_validator("f_out", mode="before")
    @classmethod
    def _zero_for_none(cls, value: Any) -> Any:
        if isinstance(value, int | float) and value < 1:
            raise InputError(f"must be at least 1, or none, not {value}")
        return 0 if fold(str(value)) == "none" else value

    def load_step(self) -> LoadStep:
        mechanical, time = self.boundary_conditions.mechanical, self.discretization
        deformation_kind, deformation = mechanical.deformation()
        stress_kind, stress = mechanical.stress()
        return LoadStep(
            deformation,
            deformation_kind,
            stress,
            stress_kind,
            duration=time.t,
            increments=time.N,
            ratio=time.r,
            output_every=self.f_out,
            rotation=mechanical.rotation(),
            extrapolate=self.estimate_rate,
        )


class _Solver(Section):
    mechanical: str = BASIC
    thermal: Annotated[str | None, one_of(["spectral"])] = None
    chemical: Any = None
    damage: Any = None

    @model_validator(mode="after")
    def _supported(self) -> Self:
        self.refuse(["damage", "chemical"], "this field is not supported")
        if fold(self.mechanical) == "fem":
            cause = "FEM is not supported: it has its own discretisation; use spectral_basic"
            raise InputError(cause, key="mechanical")
        choose(self.mechanical, _SCHEMES, key="mechanical")
        return self


class _LoadFile(Section):
    solver: _Solver = _Solver()
    loadstep: list[_Step] = Field(min_length=1)
    references: Any = None


def has_thermal_solver(path: str | PathLike[str]) -> bool:
    """Whether DAMASK takes this load's temperature from the grid, and not as 293.15 K."""
    with naming_old_versions(path):
        return validate(_LoadFile, read_yaml(path), path).solver.thermal is not None


def read_load(path: str | PathLike[str], temperature: float | None = None) -> tuple[LoadStep, ...]:
    """The steps of a DAMASK load file. One with a thermal solver must keep `temperature`."""
    with naming_old_versions(path):
        return load_steps(read_yaml(path), path, temperature)


def load_steps(
    mapping: Any, path: str | PathLike[str] | None = None, temperature: float | None = None
) -> tuple[LoadStep, ...]:
    """The steps that the content of a load file describes."""
    content = validate(_LoadFile, mapping, path)
    if content.solver.thermal is not None and temperature is None:
        raise InputError("needs a temperature, which this file cannot give", path, "solver.thermal")
    for number, step in enumerate(content.loadstep):
        heat = step.boundary_conditions.thermal
        if heat.dot_T or heat.T not in (None, temperature):
            key = f"loadstep[{number}].boundary_conditions.thermal"
            raise InputError("a temperature that changes is not supported", path, key)
    return tuple(step.load_step() for step in content.loadstep)


def load_content(
    steps: Sequence[LoadStep], thermal: bool = False, scheme: str = BASIC
) -> dict[str, Any]:
    """What the load file of these steps holds, with or without a thermal solver."""
    solver = {"mechanical": scheme} | ({"thermal": "spectral"} if thermal else {})
    return {"solver": solver, "loadstep": list(map(_step_content, steps))}


def _step_content(step: LoadStep) -> dict[str, Any]:
    mechanical: dict[str, Any] = {step.deformation_kind: _rows(step.deformation)}
    if not np.isnan(step.stress).all():
        mechanical[step.stress_kind] = _rows(step.stress)
    if step.rotation is not None and step.rotation[1:].any():
        mechanical["R"] = _axis_and_angle(step.rotation)
    return {
        "boundary_conditions": {"mechanical": mechanical},
        "discretization": {"t": step.duration, "N": step.increments, "r": step.ratio},
        "f_out": step.output_every or "none",
        "estimate_rate": step.extrapolate,
    }


def _rows(tensor: Floats) -> list[list[float | str]]:
    return [["x" if math.isnan(value) else value for value in row] for row in tensor.tolist()]


def _axis_and_angle(quaternion: Floats) -> list[float]:
    """DAMASK takes a unit axis, and an angle from 0° to 180°."""
    cosine, *axis = (quaternion if quaternion[0] >= 0 else -quaternion).tolist()
    sine = math.hypot(*axis)
    return [*(part / sine for part in axis), math.degrees(2 * math.atan2(sine, cosine))]
