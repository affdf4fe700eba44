"""Kernels: functions that Numba compiles, side by side, into a cache that machines can share."""

from collections.abc import Callable
from typing import Any

from amimc.core.jit.ahead import Call, compile_ahead
from amimc.core.jit.cache import cache_root
from amimc.core.jit.dispatchers import Choice, Kernel, Part, loading_only
from amimc.core.jit.pipeline import KernelCompiler, PartCompiler

__all__ = [
    "FAST_MATH",
    "Call",
    "cache_root",
    "chosen",
    "compile_ahead",
    "inlined",
    "kernel",
    "loading_only",
]

# All of LLVM's fast-math flags except those that assume away NaN and infinity, by which a kernel
# notices that it has failed.
FAST_MATH = ("nsz", "arcp", "contract", "afn", "reassoc")
_OPTIONS = {"nopython": True, "nogil": True, "fastmath": set(FAST_MATH), "error_model": "numpy"}
_KERNEL = _OPTIONS | {"no_cfunc_wrapper": True, "_nrt": False}
_PART = _KERNEL | {"no_cpython_wrapper": True, "forceinline": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL, and cannot allocate arrays."""
    return Kernel(function, {}, _KERNEL, KernelCompiler)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel into its callers. Python cannot call it."""
    return Part(function, {}, _PART, PartCompiler)


def chosen(usual: Callable[..., Any], choose: Callable[[Any], Any]) -> Any:
    """The `inlined` part that `choose` gives for the type of the first argument, else `usual`."""
    choice = Choice(usual, {}, _PART, PartCompiler)
    choice.choose = choose
    return choice
