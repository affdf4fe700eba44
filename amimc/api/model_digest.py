"""A hash of a user's function, which tells when it may have changed between two runs."""

import hashlib
from collections.abc import Iterator
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_DEPTH = 6


def model_digest(model: Any) -> str:
    """Hash the code of `model`, and the constants, arrays and functions that it refers to.

    Of a list or a dict only floats and arrays count: the rest is as often a log of the calls.
    """
    digest = hashlib.sha256()
    for part in _parts(model, _DEPTH, set()):
        digest.update(part)
    return digest.hexdigest()


def _parts(item: Any, depth: int, seen: set[int]) -> Iterator[bytes]:
    if isinstance(item, bool | int | float | complex | str | bytes | np.generic):
        yield repr(item).encode()
    elif isinstance(item, np.ndarray):
        yield b"" if item.dtype.hasobject else item.tobytes()
    elif isinstance(item, tuple) or (depth and id(item) not in seen):
        seen.add(id(item))
        for inner in _references(item):
            yield from _parts(inner, max(depth - 1, 0), seen)


def _references(item: Any) -> list[Any]:
    if isinstance(item, tuple):
        return list(item)
    if isinstance(item, list | dict):
        entries = item.values() if isinstance(item, dict) else item
        return [entry for entry in entries if isinstance(entry, float | np.ndarray | dict)]
    if isinstance(item, CodeType):
        return [item.co_code, item.co_names, item.co_consts]
    if isinstance(item, FunctionType):
        cells = [_content(cell) for cell in item.__closure__ or ()]
        names = [item.__globals__.get(name) for name in _names(item.__code__)]
        return [item.__code__, item.__defaults__, _values(item.__kwdefaults__), *cells, *names]
    if isinstance(item, MethodType):
        return [item.__func__, item.__self__]
    if isinstance(item, partial):
        return [item.func, item.args, _values(item.keywords)]
    if isinstance(item, ModuleType | type) or not hasattr(item, "__dict__"):
        return []
    return [vars(type(item)).get("__call__"), *vars(item).values()]


def _values(keywords: dict[str, Any] | None) -> tuple[Any, ...]:
    return tuple((keywords or {}).values())


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None
