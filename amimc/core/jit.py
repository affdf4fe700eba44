"""Numba compilation, with a disk cache that many processes and machines can share.

Numba notices a change only in a kernel's own file, and its cache races when several processes
write at once. So the cache's folder is named after all the compiled sources of a subpackage and
after the processor, and compilation takes a lock.
"""

import fcntl
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

# All of LLVM's fast-math flags except those that assume away NaN and infinity, by which a kernel
# notices that it has failed.
FAST_MATH = ("nsz", "arcp", "contract", "afn", "reassoc")
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": set(FAST_MATH), "error_model": "numpy"}
_CONFIG: Any = numba.config


@cache
def cache_root() -> Path:
    """``$AMIMC_CACHE``, else the user's cache folder, else a private temporary folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("AMIMC_CACHE") or Path(home, "amimc"))
    with suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
        if os.access(root, os.W_OK):
            return root
    return Path(tempfile.mkdtemp(prefix="amimc-cache-"))


@cache
def _cache_folder(package: str) -> Path:
    processor = _CONFIG.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    digest = hashlib.sha256(f"{numba.__version__} {processor}".encode())
    for path in sorted((Path(__file__).parents[1] / package).rglob("*.py")):
        source = path.read_bytes()
        if b"amimc.core.jit" in source:
            # Numba compiles again when a file has moved or been touched, so those count too.
            digest.update(f"{path} {path.stat().st_mtime}".encode() + source)
    return cache_root() / f"{package}-{digest.hexdigest()[:16]}"


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    package = function.__module__.partition(".")[2].partition(".")[0]
    before, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(_cache_folder(package))
    try:
        return numba.njit(cache=True, **_OPTIONS, **options)(function)
    finally:
        _CONFIG.CACHE_DIR = before


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return _cached(function)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that neither allocates arrays nor counts references to them."""
    return _cached(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel into its callers. It cannot allocate, nor be called by Python."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(forceinline=True, **options, **_OPTIONS)(function)


@contextmanager
def compiling(package: str, kernels: str) -> Iterator[None]:
    """Let one process at a time make the first calls that compile a subpackage's named kernels.

    Once that has succeeded they are only loaded, which any number of processes do at once.
    """
    done = _cache_folder(package) / f"{kernels}.compiled"
    if not done.exists():
        with open(cache_root() / "lock", "w") as lock:
            with suppress(OSError):  # Some network file systems have no locks.
                fcntl.lockf(lock, fcntl.LOCK_EX)
            if not done.exists():
                yield
                with suppress(OSError):
                    done.touch()
                return
    yield
