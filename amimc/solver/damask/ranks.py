"""Ends DAMASK before its load does, at a moment when its result file is whole.

DAMASK would stop by itself on SIGINT, but its handler prints, and so deadlocks when the signal
arrives during other output.
"""

import time
from contextlib import suppress
from pathlib import Path

import psutil

from amimc.core.process import Process

SOLVER_NAME = "DAMASK_grid"
FREEZE_SECONDS = 1.0


def end_between_writes(process: Process, result: Path) -> bool:
    """Kill the ranks unless one has `result` open, and say whether they were killed.

    They are frozen meanwhile. Ranks open the file together, so those on this node stand for all;
    if there is none here, nothing is done.
    """
    ranks: list[psutil.Process] = []
    try:
        ranks = [member for member in process.descendants() if member.name() == SOLVER_NAME]
        safe = bool(ranks) and all(_freeze(rank) and not _has_open(rank, result) for rank in ranks)
    except psutil.Error:
        safe = False
    process.count_cpu_time()
    for rank in ranks:
        with suppress(psutil.Error):
            if safe:
                rank.kill()
            else:
                rank.resume()
    return safe


def _freeze(rank: psutil.Process) -> bool:
    rank.suspend()
    deadline = time.monotonic() + FREEZE_SECONDS
    while rank.status() != psutil.STATUS_STOPPED and time.monotonic() < deadline:
        time.sleep(0.001)
    return rank.status() == psutil.STATUS_STOPPED


def _has_open(rank: psutil.Process, path: Path) -> bool:
    return any(Path(file.path).name == path.name for file in rank.open_files())
