"""The directives at the top of a job script, written through dask-jobqueue."""

import math
import re
from dataclasses import dataclass, replace
from unittest.mock import patch

from amimc.execution.clusters.profile import CONTROLLER_MEMORY, Profile

# On import, dask-jobqueue makes Ctrl-C exit at once, which would stop a run without saving.
with patch("signal.signal"):
    from dask_jobqueue.pbs import PBSJob
    from dask_jobqueue.slurm import SLURMJob


@dataclass(frozen=True)
class Resources:
    """What one job asks for: cores and bytes on each node, for `walltime` seconds."""

    queue: str | None
    nodes: int
    cores: int
    memory: int
    walltime: int
    directives: tuple[str, ...]

    @classmethod
    def of_workers(cls, profile: Profile) -> "Resources":
        """A worker job, or the one allocation."""
        assert profile.memory is not None
        size = (profile.nodes, profile.cores or 1, profile.memory)
        return cls(profile.queue, *size, profile.walltime, profile.directives)

    @classmethod
    def of_controller(cls, profile: Profile) -> "Resources":
        """The job that the controller runs in."""
        workers, own = cls.of_workers(profile), profile.controller
        if profile.mode == "allocation":
            return workers
        return replace(
            workers,
            queue=own.queue or workers.queue,
            cores=1,
            memory=own.memory or min(workers.memory, CONTROLLER_MEMORY),
            walltime=own.walltime or workers.walltime,
            directives=workers.directives if own.directives is None else own.directives,
        )


def job_name(campaign: str, suffix: str = "") -> str:
    """A name that every batch system accepts, whatever the campaign is called."""
    words = re.findall(r"[A-Za-z0-9]+", campaign)
    return "-".join(filter(None, ("amimc", "-".join(words)[:32], suffix)))


def header(profile: Profile, resources: Resources, name: str) -> str:
    """A job's directives."""
    minutes, seconds = divmod(resources.walltime, 60)
    common = {
        "job_name": name,
        "queue": resources.queue,
        "account": profile.account,
        "cores": resources.cores,
        "memory": resources.memory,
        "walltime": f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}",
    }
    # Both systems count in powers of 1024, though they write MB.
    mebibytes = math.ceil(resources.memory / 2**20)
    if profile.scheduler == "slurm":
        options = [f"--nodes={resources.nodes}", "--ntasks-per-node=1"]
        skipped = ["#SBATCH -n 1"]
        if profile.memory_per_cpu:
            options.append(f"--mem-per-cpu={math.ceil(mebibytes / resources.cores)}M")
            skipped.append("#SBATCH --mem=")
        return SLURMJob(
            job_mem=f"{mebibytes}M",
            job_directives_skip=skipped,
            job_extra_directives=[*options, *resources.directives],
            **common,
        ).job_header
    if profile.scheduler == "torque":
        size = f"nodes={resources.nodes}:ppn={resources.cores},mem={resources.nodes * mebibytes}mb"
    else:
        size = f"select={resources.nodes}:ncpus={resources.cores}:mem={mebibytes}mb"
    return PBSJob(
        resource_spec=size, job_extra_directives=["-j oe", "-V", *resources.directives], **common
    ).job_header
