"""Kernels: functions that Numba compiles, side by side, into a cache that machines can share."""

from collections.abc import Callable
from typing import Any

import numba

from amimc.core.jit.ahead import Call, compile_ahead
from amimc.core.jit.cache import cache_root
from amimc.core.jit.dispatchers import Choice, Kernel, Part, loading_only
from amimc.core.jit.pipeline import LeanCompiler, PartCompiler

__all__ = [
    "FAST_MATH",
    "Call",
    "cache_root",
    "chosen",
    "compile_ahead",
    "inlined",
    "kernel",
    "lean_kernel",
    "loading_only",
]

# All of LLVM's fast-math flags except those that assume away NaN and infinity, by which a kernel
# notices that it has failed.
FAST_MATH = ("nsz", "arcp", "contract", "afn", "reassoc")
_OPTIONS = {"nopython": True, "nogil": True, "fastmath": set(FAST_MATH), "error_model": "numpy"}
_KERNEL = _OPTIONS | {"no_cfunc_wrapper": True}
_LEAN = _KERNEL | {"_nrt": False}
_PART = _LEAN | {"no_cpython_wrapper": True, "forceinline": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return Kernel(function, {}, _KERNEL, numba.core.compiler.Compiler)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that allocates no arrays, and therefore compiles and loads sooner."""
    return Kernel(function, {}, _LEAN, LeanCompiler)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel into its callers. It cannot allocate, nor be called by Python."""
    return Part(function, {}, _PART, PartCompiler)


def chosen(usual: Callable[..., Any], choose: Callable[[Any], Any]) -> Any:
    """The `inlined` part that `choose` gives for the type of the first argument, else `usual`."""
    choice = Choice(usual, {}, _PART, PartCompiler)
    choice.choose = choose
    return choice
