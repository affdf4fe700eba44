"""The kinds of value that several sections take."""

import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
)
from pydantic_core import core_schema

from amimc.core.errors import InputError
from amimc.inputs import units
from amimc.inputs.sections import measured
from amimc.inputs.text import typed_path

LARGEST_BARE_LENGTH = 0.1
"""In metres. A larger length without a unit was meant in another unit."""

SMALLEST_BARE_STRESS = 1e3
"""In pascals. A smaller tolerance without a unit was meant in another unit."""


@contextmanager
def under(key: str, file: Path | None = None) -> Iterator[None]:
    """Give an InputError that names no file this `file`, and put `key` before its own."""
    try:
        yield
    except InputError as error:
        if error.file:
            raise
        raise InputError(error.cause, file, ".".join(filter(None, (key, error.key)))) from None


def length(value: object) -> float:
    """A positive length in metres."""
    metres = units.parse(value, "length")
    if metres <= 0:
        raise InputError(f"must be positive, not '{value}'")
    if metres > LARGEST_BARE_LENGTH and not units.unit_of(value):
        raise InputError(f"a bare {value} means {value} metres; did you mean '{value} um'?")
    return metres


def _strain(value: object) -> float:
    strain = units.parse(value, "number")
    if strain <= 0:
        raise InputError(f"must be positive, not '{value}'")
    if strain >= 1 and not units.unit_of(value):
        raise InputError(f"a bare {value} means {100 * strain:g} %; did you mean '{value} %'?")
    return strain


def _whole(value: object) -> object:
    if isinstance(value, bool):
        raise InputError(f"must be a whole number, not '{str(value).lower()}'")
    return value


def _words(value: Any) -> Any:
    try:
        return shlex.split(value) if isinstance(value, str) else value
    except ValueError as error:
        raise InputError(f"cannot be split into words: {error}") from None


def locate(value: object, info: ValidationInfo) -> Path:
    """A path that is relative to the campaign file's folder, which is the context."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"must be a path, not '{value}'")
    return Path(os.path.realpath(typed_path(value, info.context or ".")))


@dataclass(frozen=True)
class Listed:
    """For ``Annotated[tuple[...], ...]``: a single entry stands for a list of one.

    Attributes:
        empty: A word that stands for the empty list.
    """

    empty: str = ""

    def _entries(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return value
        return [] if self.empty and str(value).lower() == self.empty else [value]

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_before_validator_function(self._entries, handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        entries = handler(schema["schema"])
        return {"anyOf": [entries, entries["items"], *[{"const": self.empty}] * bool(self.empty)]}


@dataclass(frozen=True)
class Tolerance:
    """A root-mean-square error: a fraction of the estimate if `relative`, else in `unit`."""

    value: float
    relative: bool
    unit: str

    @classmethod
    def parse(cls, value: object) -> "Tolerance":
        """From a percentage, a stress or a bare number."""
        written = units.unit_of(value)
        relative = written.lower() in ("%", "percent")
        number = units.parse(value, "stress" if written and not relative else "number")
        if number <= 0:
            raise InputError(f"must be positive, not '{value}'")
        if relative and number >= 1:
            raise InputError(f"must be below 100 %, not '{value}'")
        return cls(number, relative, "Pa" if written and not relative else "")

    def check(self, unit: str, key: str) -> None:
        """Refuse a tolerance that cannot be meant for a quantity in `unit`."""
        if self.unit and not unit:
            raise InputError("this quantity has no unit; give a number or a percentage", key=key)
        if unit and not (self.relative or self.unit) and self.value < SMALLEST_BARE_STRESS:
            number = f"{self.value:g}"
            cause = (
                f"a bare {number} means {number} Pa; did you mean '{number} MPa' or a percentage?"
            )
            raise InputError(cause, key=key)

    def __str__(self) -> str:
        if self.relative:
            return f"{100 * self.value:.15g} %"
        return f"{self.value!r} {self.unit}".strip()


def _spelled(validator: Any) -> BeforeValidator:
    return BeforeValidator(validator, json_schema_input_type=float | str)


Whole = Annotated[int, BeforeValidator(_whole)]
Length = Annotated[
    float,
    _spelled(length),
    PlainSerializer(lambda v: f"{v!r} m" if v > LARGEST_BARE_LENGTH else v),
]
Strain = Annotated[
    float, _spelled(_strain), PlainSerializer(lambda v: f"{100 * v:.15g} %" if v >= 1 else v)
]
Number = Annotated[float, measured("number")]
Positive = Annotated[float, Field(gt=0), measured("number")]
Fraction = Annotated[float, Field(ge=0, le=1), measured("number")]
Duration = Annotated[float, Field(gt=0), measured("time")]
Location = Annotated[Path, BeforeValidator(locate)]
ToleranceValue = Annotated[
    Tolerance,
    PlainValidator(Tolerance.parse, json_schema_input_type=float | str),
    PlainSerializer(str),
]
Command = Annotated[
    tuple[str, ...],
    Field(min_length=1),
    BeforeValidator(_words, json_schema_input_type=str | list[str | float]),
]
