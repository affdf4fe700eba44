"""What stands for a compiled function, and compiles it for each new set of argument types."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from amimc.core.jit.cache import KernelCache, turn

_Dispatcher: Any = CPUDispatcher
_may_compile = ContextVar("may_compile", default=True)


class Kernel(_Dispatcher):
    """A function that Python calls. Of the processes that need it, one compiles it."""

    def __init__(self, function: Callable[..., Any], *settings: Any) -> None:
        super().__init__(function, *settings)
        self._cache = KernelCache(function)

    def _compilation_chain_init_hook(self) -> None:
        """Numba would search every installed package for extensions, even to load a kernel."""

    def compile(self, signature: tuple[Any, ...], wait: bool = True) -> Any:
        """Load or compile it. Without `wait`, gives None if another process is at that."""
        with global_compiler_lock, _no_collection():
            if self.is_ready(signature):
                return super().compile(signature)
            with turn(self._cache.file(signature), wait) as ours:
                return super().compile(signature) if ours else None

    def is_ready(self, signature: tuple[Any, ...]) -> bool:
        """Whether it needs no compiling. If it does, raises LookupError under `loading_only`."""
        ready = signature in self.overloads or self._cache.has(signature)
        if not (ready or _may_compile.get()):
            raise LookupError(f"{self.py_func.__name__} is not compiled")
        return ready


class Part(_Dispatcher):
    """A function that only kernels and other parts call."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """One version serves all constants, which LLVM puts in after inlining."""
        found = super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)
        # Numba would weigh the other versions too, and warn where a record extends another.
        found[0].cases = [self.overloads[tuple(found[2])].signature]
        return found

    def add_overload(self, result: Any) -> None:
        """It has no machine code for Python to enter, so its description is its key."""
        self.targetctx.insert_user_function(result.fndesc, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result._replace(entry_point=result.fndesc)


class Choice(Part):
    """A part that another may replace, according to the type of its first argument."""

    choose: Callable[[Any], Any]

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        if other := self.choose(arguments[0]):
            return other.get_call_template(arguments, keywords)
        return super().get_call_template(arguments, keywords)

    def get_overload(self, arguments: Any) -> Any:
        other = self.choose(arguments[0])
        return other.get_overload(arguments) if other else super().get_overload(arguments)


@contextmanager
def loading_only() -> Iterator[None]:
    """Within it, a kernel that is not in the cache raises LookupError and is not compiled."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


@contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes millions of objects, which the collector would search again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
