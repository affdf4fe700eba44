"""Adaptive multi-index Monte Carlo for polycrystals."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from amimc.api.campaigns import run
    from amimc.api.estimation import estimate
    from amimc.api.function_model import Controlled
    from amimc.api.result import Result
    from amimc.api.result import open_result as open
    from amimc.core.errors import AmimcError, InputError, SampleError
    from amimc.core.problem import Direction

__version__ = "0.1.0"
__all__ = [
    "AmimcError",
    "Controlled",
    "Direction",
    "InputError",
    "Result",
    "SampleError",
    "estimate",
    "open",
    "run",
]

# Imported on first use, so that the command line and the workers start quickly.
_PLACES = {
    "AmimcError": "core.errors:AmimcError",
    "Controlled": "api.function_model:Controlled",
    "Direction": "core.problem:Direction",
    "InputError": "core.errors:InputError",
    "Result": "api.result:Result",
    "SampleError": "core.errors:SampleError",
    "estimate": "api.estimation:estimate",
    "open": "api.result:open_result",
    "run": "api.campaigns:run",
}


def __getattr__(name: str) -> Any:
    if name not in _PLACES:
        raise AttributeError(f"module 'amimc' has no attribute '{name}'")
    module, attribute = _PLACES[name].split(":")
    return getattr(importlib.import_module(f"{__name__}.{module}"), attribute)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
