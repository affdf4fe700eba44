"""Dask's settings for tasks that are long, numerical and small in data."""

import os
import sys
from typing import Any

DASK_SETTINGS: dict[str, Any] = {
    # A kernel that holds the GIL sends no heartbeat. A dead node is noticed all the same, by TCP
    # keepalive, which the operating system answers.
    "distributed.scheduler.worker-ttl": None,
    "distributed.comm.timeouts.connect": "120s",
    "distributed.admin.tick.limit": "365d",
    # The runner submits one task for each worker, and two must not queue on the same one.
    "distributed.scheduler.worker-saturation": 1.0,
    # A solve's memory is no data of Dask's: pausing or spilling would free none of it.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.scheduler.active-memory-manager.start": False,
    # Sampling the stacks and the event loop costs some per cent of a core.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.system-monitor.gil.enabled": False,
    # What a user may have set for other work, and would end a run that waits in a queue.
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.no-workers-timeout": None,
    "distributed.scheduler.allowed-failures": 3,
    "distributed.worker.lifetime.duration": None,
    # The pages that only show things: no proxy and no API.
    "distributed.worker.http.routes": [],
    "distributed.scheduler.http.routes": [
        "distributed.http.scheduler.info",
        "distributed.http.scheduler.json",
        "distributed.http.health",
        "distributed.http.statics",
    ],
}

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""The environment in which numerical libraries start no threads of their own."""

RUN_MODULE = ("-P", "-m")
"""Python's way to run a module with no imports from the working folder, which may be shared."""

LAUNCHER = "amimc.execution.clusters.launcher"

PRELOADED = ("amimc.campaign", "amimc.execution.tasks")
"""What every worker would import for its first sample. A launcher does it once for them all."""


def use_one_thread() -> bool:
    """Give this process's numerical libraries one thread, as a worker's have. False if too late."""
    if early := "numpy" not in sys.modules:
        os.environ.update(ONE_THREAD)
    return early
