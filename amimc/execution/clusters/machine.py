"""The cores and memory that this process may use, and their division among workers."""

import resource
from contextlib import suppress
from pathlib import Path

import psutil

from amimc.core.guard import is_guard

WORKER_OVERHEAD = 300 * 2**20
"""The bytes that a worker takes before any solve: Python, Dask and the kernels."""
_CGROUP_LIMITS = (
    *("memory.max", "memory.high", "memory.low"),
    *("memory/memory.limit_in_bytes", "memory/memory.soft_limit_in_bytes"),
)
"""Those that Dask heeds, of versions 2 and 1. Importing it to ask would outlast a small solve."""


def usable_cores() -> int:
    """The cores of this machine, within the process's affinity and its container's quota."""
    from dask.system import cpu_count

    return cpu_count()


def usable_memory() -> int:
    """The bytes of this machine, within the limit of the process's container or job."""
    limits = [psutil.virtual_memory().total, resource.getrlimit(resource.RLIMIT_RSS)[1]]
    for name in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):  # No such file, or "max".
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limit for limit in limits if limit > 0)


def allot_memory(memory: int, processes: int, largest: int) -> list[int]:
    """The bytes that each worker of one machine or job may give to a solve, most first.

    Shares are equal if the largest solve fits into one. Otherwise a few workers get room for it,
    out of at most half the memory unless one needs more, and the others divide the rest.
    Processes for which nothing is left are not started.
    """
    large = largest + WORKER_OVERHEAD
    if large * processes <= memory:
        return [memory // processes - WORKER_OVERHEAD] * processes
    large_count = max(1, memory // 2 // large)
    rest = memory - large_count * large
    small_count = max(0, min(processes - large_count, rest // (2 * WORKER_OVERHEAD)))
    small = [min(largest, rest // small_count - WORKER_OVERHEAD) for _ in range(small_count)]
    return [largest] * large_count + small


def kill_descendants(parent: psutil.Process | None = None) -> None:
    """Kill all that descends from this process, except for guards, which clear up and follow."""
    for process in (parent or psutil.Process()).children():
        if not is_guard(process):
            with suppress(psutil.Error):
                # Stopped first, so that it cannot react to the loss of its children.
                process.suspend()
                kill_descendants(process)
                process.kill()
