"""Dataclasses that turn into strict JSON and back."""

import math
from dataclasses import fields, is_dataclass
from types import UnionType
from typing import Annotated, Any, Self, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Value = Annotated[float | NDArray[np.float64], math.nan]
"""A number, or an array in a quantity's shape. NaN while unknown, which JSON writes as null."""

Error = Annotated[float | NDArray[np.float64], math.inf]
"""The size of an error. Infinite while nothing bounds it, which JSON writes as null."""


class Record:
    """The base of the estimator's dataclasses."""

    def to_json(self) -> dict[str, Any]:
        """The record as plain data, with None for each number that is not finite."""
        return _encode(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """The inverse of `to_json`."""
        return _decode(cls, data)


def _encode(item: Any) -> Any:
    if is_dataclass(item):
        return {field.name: _encode(getattr(item, field.name)) for field in fields(item)}
    if isinstance(item, np.ndarray | np.generic):
        return _encode(item.tolist())
    if isinstance(item, dict):
        return {key: _encode(entry) for key, entry in item.items()}
    if isinstance(item, list | tuple):
        return [_encode(entry) for entry in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item


def _decode(kind: Any, data: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        numbers = np.array(data, dtype=float)
        numbers[np.isnan(numbers)] = arguments[1]
        return numbers if numbers.ndim else float(numbers)
    if origin in (Union, UnionType):
        return None if data is None else _decode(arguments[0], data)
    if origin is tuple:
        return tuple(_decode(arguments[0], entry) for entry in data)
    if origin is dict:
        return {key: _decode(arguments[1], entry) for key, entry in data.items()}
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind, include_extras=True)
        return kind(**{key: _decode(hints[key], data[key]) for key in hints if key in data})
    return math.nan if kind is float and data is None else data
