"""The cores and memory that this process may use, and their division among workers."""

from contextlib import suppress

import psutil

from amimc.core.guard import is_guard

WORKER_OVERHEAD = 300 * 2**20
"""The bytes that a worker takes before any solve: Python, Dask and the kernels."""


def usable_cores() -> int:
    """The cores of this machine, within the process's affinity and its container's quota."""
    from dask.system import cpu_count

    return cpu_count()


def usable_memory() -> int:
    """The bytes of this machine, within the limit of the process's container or job."""
    from distributed.system import memory_limit

    return memory_limit()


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
