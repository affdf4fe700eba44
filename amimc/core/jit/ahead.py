"""Compiling the kernels of a run before it needs them, on all cores.

Each process goes down the same list, and compiles the first kernel that no other is at. Workers
thus share the list among themselves, and a process on its own forks helpers that do the same.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from amimc.core.jit.cache import POLL_SECONDS, is_shared, notices
from amimc.core.jit.dispatchers import Kernel

Call = tuple[Any, ...]
"""A kernel, and then arguments of the types that it will be given."""

_Version = tuple[Kernel, tuple[Any, ...]]
_REPORT_SECONDS = 2.0
_MOST_HELPERS = 3
"""The material point takes longer than a third of all the rest, so more would only wait."""


def compile_ahead(calls: Iterable[Call]) -> None:
    """Have these kernels compiled, and say how far that is. The slowest should come first."""
    versions = list(
        dict.fromkeys((kernel, tuple(map(kernel.typeof_pyval, rest))) for kernel, *rest in calls)
    )
    if not (missing := _missing(versions)):
        return
    missing[0][0].targetctx.refresh()  # Imports the compiler once for all helpers.
    with _helpers(len(missing) - 1, lambda: _compile_free(missing[1:])), _progress(versions):
        while missing := _missing(missing):
            if not _compile_free(missing):
                time.sleep(POLL_SECONDS)


def _missing(versions: list[_Version]) -> list[_Version]:
    return [(kernel, signature) for kernel, signature in versions if not kernel.is_ready(signature)]


def _compile_free(versions: list[_Version]) -> bool:
    """Compile those that no other process is at. Returns whether there were any."""
    worked = False
    for kernel, signature in versions:
        if not kernel.is_ready(signature) and kernel.compile(signature, wait=False):
            worked = True
    return worked


@contextmanager
def _progress(versions: list[_Version]) -> Iterator[None]:
    over = threading.Event()

    def report() -> None:
        said = -1
        while said < 0 or not over.wait(_REPORT_SECONDS):
            if said != (done := len(versions) - len(_missing(versions))):
                notices.warning(f"Compiling for this machine: {done} of {len(versions)} kernels")
                said = done

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        over.set()
        reporter.join()


@contextmanager
def _helpers(wanted: int, work: Callable[[], object]) -> Iterator[None]:
    """Copies of this process that do `work`. One with threads, as a worker is, cannot be copied."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    alone = threading.active_count() == 1 and is_shared()
    helpers = []
    try:
        for _ in range(min(wanted, (cores or 1) - 1, _MOST_HELPERS) if alone else 0):
            with suppress(OSError):
                helpers.append(os.fork() or _help(work))
        yield
    finally:
        for helper in helpers:
            with suppress(OSError):
                os.kill(helper, signal.SIGKILL)
                os.waitpid(helper, 0)


def _help(work: Callable[[], object]) -> int:
    """What a helper fails at is left to its parent, which then reports it."""
    try:
        notices.disabled = True
        work()
    finally:
        os._exit(0)
