"""Tasks for workers, which import this module."""

import ctypes
import os
import time
from pathlib import Path

from distributed import get_worker


def whereabouts():
    worker = get_worker()
    return {
        "pid": os.getpid(),
        "job": os.environ.get("SLURM_JOB_ID"),
        "host": worker.ip,
        "memory": worker.state.total_resources["memory"],
        "environment": dict(os.environ),
        "started": time.time(),
        "deadline": worker.deadline,
    }


def hold_the_gil(seconds):
    ctypes.PyDLL(None).sleep(seconds)
    return os.getpid()


def wait_for_file(path):
    Path(f"{path}.{os.getpid()}").touch()
    while not os.path.exists(path):
        time.sleep(0.05)
    return whereabouts()
