"""Compiled kernels on disk, which many processes and machines can share.

Numba's own cache notices a change only in a kernel's own file, and its index races when several
processes write. Here a folder is named after all the compiled sources of a subpackage and after
the processor, and each kernel is one file that appears whole. So a lock only spares work: without
it the kernels are still right. A cache that cannot be written is done without.
"""

import fcntl
import hashlib
import logging
import os
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import serialize
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler import CompileResult

SILENT_SECONDS = 15
"""A process whose count in a lock stands for so many seconds is frozen, and is not waited for."""
POLL_SECONDS = 0.05
notices = logging.getLogger("amimc.notices")

_CONFIG: Any = numba.config
_unsaved: list[OSError] = []
"""Why this process saves no kernels, once there is a reason."""
_counts: dict[Path, tuple[bytes, float]] = {}
"""What each lock of another process last held, and since when."""


@cache
def cache_root() -> Path:
    """``$AMIMC_CACHE``, else the user's cache folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("AMIMC_CACHE") or Path(home, "amimc"))


@cache
def cache_folder(package: str) -> Path:
    """Where the kernels of a subpackage are kept."""
    processor = _CONFIG.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    features = get_host_cpu_features() if _CONFIG.CPU_FEATURES is None else _CONFIG.CPU_FEATURES
    tools = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag, sys.platform
    digest = hashlib.sha256(f"{tools} {processor} {features}".encode())
    here = Path(__file__).parent
    for path in [*sorted(here.glob("*.py")), *sorted((here.parents[1] / package).rglob("*.py"))]:
        source = path.read_bytes()
        if path.parent == here or b"amimc.core.jit" in source:
            digest.update(source)
    return cache_root() / f"{package}-{digest.hexdigest()[:16]}"


def is_shared() -> bool:
    """Whether what this process compiles reaches the others, as far as it has found."""
    return not _unsaved


class KernelCache:
    """The versions of one kernel. Numba calls `load_overload` and `save_overload`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @property
    def cache_path(self) -> Path:
        """The kernel's folder."""
        return cache_folder(self._function.__module__.partition(".")[2].partition(".")[0])

    def file(self, signature: tuple[Any, ...]) -> Path:
        """Where the version for these types of arguments is kept."""
        function = self._function
        digest = hashlib.sha256(f"{function.__module__} {signature}".encode())
        return self.cache_path / f"{function.__name__}-{digest.hexdigest()[:16]}.kernel"

    def has(self, signature: tuple[Any, ...]) -> bool:
        """Whether that version is there."""
        return os.path.exists(self.file(signature))

    def load_overload(self, signature: tuple[Any, ...], context: Any) -> Any:
        """The compiled kernel, or None if it is missing or damaged."""
        try:
            content = self.file(signature).read_bytes()
        except OSError:
            return None
        if content[:32] != hashlib.sha256(content[32:]).digest():
            return None
        return CompileResult._rebuild(context, *pickle.loads(content[32:]))

    def save_overload(self, signature: tuple[Any, ...], compiled: Any) -> None:
        """Keep a compiled kernel, if that is possible."""
        if _unsaved or compiled.library.has_dynamic_globals:
            return
        file, content = self.file(signature), serialize.dumps(compiled._reduce())
        partial = file.with_suffix(f".{uuid.uuid4().hex}")
        with _saving():
            try:
                partial.write_bytes(hashlib.sha256(content).digest() + content)
                partial.replace(file)
            finally:
                partial.unlink(missing_ok=True)


@contextmanager
def _saving() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if not _unsaved:
            notices.warning(
                f"Kernels are compiled anew and not kept: {cache_root()} cannot be written: "
                f"{error.strerror}. AMIMC_CACHE can name another folder."
            )
        _unsaved.append(error)


@contextmanager
def turn(file: Path, wait: bool) -> Iterator[bool]:
    """Gives whether to go on: the kernel's file is there, or it is our turn to make it."""
    lock, descriptor, ours = file.with_suffix(".lock"), -1, True
    try:
        if not _unsaved and not os.path.exists(file):
            with _saving():
                file.parent.mkdir(parents=True, exist_ok=True)
                descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
                while not (ours := _acquire(descriptor, lock)) and wait and not file.exists():
                    time.sleep(POLL_SECONDS)
        with _counting(descriptor if ours else -1):
            yield ours or wait or bool(_unsaved)
    finally:
        if descriptor >= 0:
            os.close(descriptor)


def _acquire(descriptor: int, lock: Path) -> bool:
    """False while the lock is held by a process that moves."""
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        count, now = lock.read_bytes(), time.monotonic()
        if lock not in _counts or _counts[lock][0] != count:
            _counts[lock] = count, now
        if now - _counts[lock][1] < SILENT_SECONDS:
            return False
        notices.warning(f"{lock} is held by a process that does not move: compiling without it.")
    except OSError:  # Some network file systems have no locks.
        pass
    return True


@contextmanager
def _counting(descriptor: int) -> Iterator[None]:
    """A lock's holder counts up in it, by which those who wait know that it is not frozen."""
    released = threading.Event()

    def count() -> None:
        while not released.wait(1):
            with suppress(OSError):
                os.pwrite(descriptor, b"%20d" % time.monotonic_ns(), 0)
                os.fsync(descriptor)

    counter = threading.Thread(target=count, daemon=True)
    if descriptor >= 0:
        counter.start()
    try:
        yield
    finally:
        released.set()
        if descriptor >= 0:
            counter.join()
