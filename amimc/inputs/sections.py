"""Sections of an input file as pydantic models, whose errors become InputError."""

from collections.abc import Collection, Iterable, Iterator
from os import PathLike
from typing import Any, ClassVar, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetJsonSchemaHandler,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from amimc.core.errors import InputError
from amimc.inputs import keys, units

_LONGEST_CAUSE = 400


class Section(BaseModel):
    """A mapping that refuses unknown keys. A key with no value counts as absent.

    A validator raises `InputError`; its `key`, if any, is relative to what is being validated.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    short_form: ClassVar[Any] = None
    """The type that `expand` accepts in place of a mapping, for the JSON Schema."""

    short_key: ClassVar[str] = ""
    """The key that such a value stands for."""

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core_schema: Any, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        schema = handler(core_schema)
        if cls.short_form is None:
            return schema
        return {"anyOf": [TypeAdapter(cls.short_form).json_schema(), schema]}

    @classmethod
    def expand(cls, data: Any) -> Any:
        """The mapping that a short form of the section stands for."""
        return {cls.short_key: data} if cls.short_key and not isinstance(data, dict) else data

    def refuse(self, unwanted: Iterable[str], cause: str) -> None:
        """Raise InputError for the first of these keys that has a value."""
        for key in unwanted:
            if getattr(self, key) is not None:
                raise InputError(cause, key=key)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        data = cls.expand(data)
        if not isinstance(data, dict):
            return data
        keys.refuse_unknown(data, [field.alias or name for name, field in cls.model_fields.items()])
        return {key: value for key, value in data.items() if value is not None}


SectionT = TypeVar("SectionT", bound=BaseModel)


def measured(kind: units.Kind) -> BeforeValidator:
    """For ``Annotated[float, ...]``: a number, or text with a unit of this kind."""
    return BeforeValidator(lambda v: units.parse(v, kind), json_schema_input_type=float | str)


def one_of(names: Collection[str]) -> BeforeValidator:
    """For ``Annotated[Literal[...], ...]``: one of the names, in any letter case."""
    return BeforeValidator(lambda value: keys.choose(value, names))


def validate(
    section: type[SectionT],
    data: object,
    file: str | PathLike[str] | None = None,
    context: Any = None,
) -> SectionT:
    """The section that `data` describes. The first fault is raised as an InputError."""
    try:
        return section.model_validate(data, context=context)
    except ValidationError as error:
        raise _input_error(error.errors()[0], data, file) from None


def _written_keys(location: tuple[int | str, ...], data: Any) -> Iterator[str]:
    """The keys that lead to a fault, with no position for a single entry that stands for a list."""
    for part in location:
        if isinstance(part, str):
            data = data.get(part) if isinstance(data, dict) else None
            yield part
        elif isinstance(data, list | tuple):
            data = data[part] if part < len(data) else None
            yield f"[{part}]"


def _input_error(details: ErrorDetails, data: Any, file: str | PathLike[str] | None) -> InputError:
    parts = list(_written_keys(details["loc"], data))
    raised = details.get("ctx", {}).get("error")
    if isinstance(raised, InputError) and raised.file is not None:
        return raised
    if isinstance(raised, InputError):
        cause, parts = raised.cause, [*parts, raised.key or ""]
    else:
        cause = str(raised) if raised else _cause(details)
    key = ".".join(part for part in parts if part and part != "[key]").replace(".[", "[")
    if len(cause) > _LONGEST_CAUSE:
        cause = f"{cause[: _LONGEST_CAUSE // 2]} ... {cause[-_LONGEST_CAUSE // 2 :]}"
    return InputError(cause, file, key or None)


def _cause(details: ErrorDetails) -> str:
    kind, context = details["type"], details.get("ctx", {})
    given = details["input"]
    if kind == "missing":
        return "is required"
    if kind == "too_short":
        return f"has {context['actual_length']} entries, and needs at least {context['min_length']}"
    if kind == "too_long":
        return f"takes at most {context['max_length']} entries"
    if kind in ("model_type", "dict_type"):
        return f"must be a mapping of keys to values, not '{given}'"
    if kind in ("tuple_type", "list_type"):
        return f"must be a list in brackets, not '{given}'"
    return f"{details['msg'].replace('Input should', 'must', 1)}, not '{given}'"
