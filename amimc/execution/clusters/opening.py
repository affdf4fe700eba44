"""Turns what the user gave as a cluster into a running one."""

import math
import shutil
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from distributed import Client

from amimc.core.errors import InputError
from amimc.core.problem import Problem
from amimc.execution.clusters.cluster import Cluster
from amimc.execution.clusters.external import ExternalCluster, joined_cluster
from amimc.execution.clusters.fixed import allocation_cluster, local_cluster
from amimc.execution.clusters.jobs.queued import queued_cluster
from amimc.execution.clusters.launch import Launch
from amimc.execution.clusters.machine import allot_memory, usable_cores
from amimc.execution.clusters.profile import JobCount, Profile, read_spec
from amimc.execution.dashboard import CampaignPage

ClusterSpec: TypeAlias = str | PathLike[str] | Client | Launch | None


def memory_limit(spec: ClusterSpec = None) -> int | None:
    """The most bytes that one solve can have, or None where that is not known.

    Raises:
        InputError: `spec` is faulty, or cannot be used from here.
    """
    profile = None if isinstance(spec, Client) else _read(spec)
    if not isinstance(profile, Profile):
        return None
    _check_site(profile, str(spec))
    return profile.largest_solve


def open_cluster(
    spec: ClusterSpec = None,
    *,
    workers: int | None = None,
    name: str = "amimc",
    folder: Path | None = None,
    problem: Problem | None = None,
    largest: int = 0,
    notify: Callable[[str], None] = lambda message: None,
) -> AbstractContextManager[Cluster]:
    """A context that starts or joins a cluster, and on leaving ends all that it started.

    Args:
        spec: None for this machine, a profile's path or name, a running scheduler's address or
            file, a client, or a launcher on this machine that is already under way.
        workers: The number of workers on this machine, or the most in a queue.
        name: The campaign's name, for its jobs and its page.
        folder: For the keys and logs of jobs, on a file system that their nodes share. No other
            run may be using it: the jobs of an earlier one are cancelled.
        problem: Names the levels on the page.
        largest: The bytes that the largest solve needs.
        notify: Is given lines for the user, from within `Cluster.update`.
    """
    if isinstance(spec, Client):
        return nullcontext(ExternalCluster(spec, None, notify))
    page = CampaignPage(name, problem)
    profile = _read(spec)
    if isinstance(profile, str):
        return joined_cluster(profile, page, notify)
    if profile.is_local:
        processes = workers or profile.cores or usable_cores()
        memory = allot_memory(profile.workers_memory, processes, largest)
        return local_cluster(profile, memory, page, spec if isinstance(spec, Launch) else None)
    _check_site(profile, str(spec))
    if folder is None:
        raise InputError("jobs need a store, beside which they keep their keys", str(spec))
    folder, processes = folder.absolute(), profile.cores or 1
    if workers:
        processes = min(processes, math.ceil(workers / profile.nodes))
        most = min(profile.jobs.max, workers // processes)
        jobs = JobCount(min=min(profile.jobs.min, most), max=most)
        profile = profile.model_copy(update={"jobs": jobs})
    memory = allot_memory(profile.workers_memory, processes, largest)
    if profile.mode == "allocation":
        return allocation_cluster(profile, memory, page, folder)
    return queued_cluster(profile, memory, page, folder, notify)


def _read(spec: str | PathLike[str] | Launch | None) -> Profile | str:
    return read_spec(None if isinstance(spec, Launch) else spec)


def _check_site(profile: Profile, file: str) -> None:
    if profile.is_local:
        return
    if profile.mode == "allocation":
        if profile.commands.current_job() is None:
            cause = "'allocation' runs inside a job; start it with 'amimc submit'"
            raise InputError(cause, file, "mode")
    elif shutil.which(profile.commands.submit_command) is None:
        cause = f"{profile.commands.submit_command} is not on the PATH of this machine"
        raise InputError(cause, file, "scheduler")
