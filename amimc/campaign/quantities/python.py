"""A user's own function of a solve's curve and fields."""

import ast
import hashlib
import inspect
import sys
import traceback
import uuid
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field, ValidationInfo, model_validator

from amimc.campaign.load import Load
from amimc.campaign.maximum import end_time
from amimc.campaign.measure import Measure, Response
from amimc.campaign.schema.values import Listed, Whole, locate
from amimc.core.arrays import Floats
from amimc.core.errors import InputError, SampleError
from amimc.core.problem import Quantity
from amimc.fields.datasets import curve_dataset, fields_dataset
from amimc.fields.indicators import Snapshot
from amimc.inputs import units
from amimc.inputs.text import read_text
from amimc.solver.case import Case

MAX_ENTRIES = 1000
LARGEST_SOURCE = 2**18


class Python(Measure):
    """What ``function(curve, fields)`` returns, from two xarray datasets in SI units.

    The campaign keeps the file's text, so workers and replays do not need the file. Reading a
    campaign or a store never runs it.
    """

    model_config = ConfigDict(serialize_by_alias=True)
    is_users_code = True

    function: str = Field(description="file.py:name")
    returned_unit: str = Field("", alias="unit", max_length=20, description="Of what it returns.")
    shape: Annotated[tuple[Annotated[Whole, Field(ge=1)], ...], Listed()] = Field(
        (), description="Of what it returns, if that is an array."
    )
    source: str = Field("", description="The file's text. It is filled in when the file is read.")

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, data: Any, info: ValidationInfo) -> Any:
        file, _, name = str(data.get("function")).rpartition(":")
        if not file.strip() or not name.strip().isidentifier():
            raise InputError(
                f"must be 'file.py:name', not '{data.get('function')}'", key="function"
            )
        path = locate(file.strip(), info)
        source = str(data.get("source") or read_text(path, LARGEST_SOURCE))
        _syntax(source, path)
        return data | {"function": f"{path}:{name.strip()}", "source": source}

    @property
    def quantity(self) -> Quantity:
        return Quantity(self.name, self._si[0], self.shape)

    @property
    def _si(self) -> tuple[str, float]:
        """The unit of the results, and the size in it of the function's."""
        try:
            factor = units.factor(self.returned_unit, "stress")
        except InputError:
            return self.returned_unit, 1.0
        return "J/m3" if "j" in self.returned_unit.lower() else "Pa", factor

    @property
    def physics(self) -> dict[str, Any]:
        """The code counts, but not its place, its comments or its layout."""
        path, name = self._place
        code = hashlib.sha256(ast.unparse(_syntax(self.source, path)).encode()).hexdigest()
        return super().physics | {"function": name, "source": code}

    @property
    def _place(self) -> tuple[Path, str]:
        file, _, name = self.function.rpartition(":")
        return Path(file), name

    def check(self) -> None:
        if np.prod(self.shape, dtype=float) > MAX_ENTRIES:
            raise InputError(f"has over {MAX_ENTRIES:,} entries", key="shape")

    def prepare(self) -> None:
        import xarray  # noqa: F401

        _function(self.source, *self._place)

    def observer(self, load: Load, case: Case) -> Snapshot:
        return Snapshot(end_time(load, case))

    def read(self, response: Response) -> Floats:
        end = response.observers[self.name]
        function, (path, name) = _function(self.source, *self._place), self._place
        # Copies, since other quantities read the same arrays.
        curve = curve_dataset(response.curve).isel(time=slice(end.increment + 1)).copy(deep=True)
        fields = fields_dataset(end.fields, response.case).copy(deep=True)
        try:
            returned = function(curve, fields)
        except (Exception, SystemExit) as error:
            raise SampleError(f"{path.name}:{name} {_raised(error, path)}") from None
        try:
            values = np.asarray(returned)
        except ValueError:
            values = np.asarray(None)
        if values.dtype.kind not in "biuf":
            raise SampleError(f"{name} returned a {type(returned).__name__}, and no real numbers")
        if values.squeeze().shape != np.empty(self.shape).squeeze().shape:
            cause = f"{name} returned the shape {list(values.shape)}; give that as its 'shape'"
            raise SampleError(cause)
        return np.asarray(values.reshape(self.shape).astype(float) * self._si[1])


def _syntax(source: str, path: Path) -> ast.Module:
    try:
        return ast.parse(source, path)
    except (SyntaxError, ValueError, RecursionError) as error:
        line = getattr(error, "lineno", None)
        raise InputError(getattr(error, "msg", str(error)), path, line and f"line {line}") from None


@lru_cache(maxsize=32)
def _function(source: str, path: Path, name: str) -> Callable[..., Any]:
    """Run a file's text as a module, which may import those beside the file."""
    module = ModuleType(f"amimc_quantity_{uuid.uuid4().hex}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(_raised(error, path), path) from None
    function: Any = vars(module).get(name)
    if not callable(function):
        raise InputError(f"has no function '{name}'", path)
    try:
        inspect.signature(function).bind("curve", "fields")
    except TypeError:
        raise InputError("must take two arguments: the curve and the fields", path, name) from None
    return function


def _raised(error: BaseException, path: Path) -> str:
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
    return f"raised {type(error).__name__}{f' in line {lines[-1]}' if lines else ''}: {error}"
