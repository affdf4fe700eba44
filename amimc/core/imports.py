"""Starting and ending a process quickly: a short command's time goes into its imports."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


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
