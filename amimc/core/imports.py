"""Starting and ending a process quickly: a short command's time goes into its imports."""

import atexit
import gc
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any


@contextmanager
def importing() -> Iterator[None]:
    """For the imports of a process that is amimc's own: spare them the search for garbage.

    Modules last as long as the process. Yet the searches among their objects take a sixth of the
    time to import them, and as much again at the exit.
    """
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        atexit.register(gc.freeze)
        if enabled:
            gc.enable()


@contextmanager
def postponing(name: str) -> Iterator[None]:
    """Whoever imports the module `name` meanwhile gets a stand-in, which imports it when used."""
    if name in sys.modules:
        yield
        return

    class StandIn(ModuleType):
        def __getattr__(self, attribute: str) -> Any:
            if sys.modules.get(name) is self:
                if attribute.startswith("__"):  # The import system's own questions.
                    raise AttributeError(attribute)
                del sys.modules[name]
            return getattr(importlib.import_module(name), attribute)

    sys.modules[name] = stand_in = StandIn(name)
    try:
        yield
    finally:
        if sys.modules.get(name) is stand_in:
            del sys.modules[name]
