"""The commands of the batch systems: submit a job, ask after it, cancel it."""

import getpass
import os
import re
import subprocess
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from amimc.core.errors import AmimcError

COMMAND_SECONDS = 120
JobState = Literal["waiting", "running", "ending"]
_HOPELESS = re.compile(
    r"Partition(Config|TimeLimit|NodeLimit)|BadConstraints|Invalid(Account|QOS)|MaxMemPerLimit"
    r"|Max\w+PerJob|Can Never Run"
)


class BatchError(AmimcError):
    """A command of the batch system failed. The message holds what it printed."""


@dataclass(frozen=True)
class Job:
    """A job in the queue, with the system's reason for its state and its seconds left, if given."""

    name: str
    state: JobState
    reason: str = ""
    seconds_left: int | None = None

    @property
    def hopeless(self) -> bool:
        """Whether it was accepted, but asks for what its queue will never give."""
        return self.state == "waiting" and bool(_HOPELESS.search(self.reason))


class BatchSystem(ABC):
    """One system's commands. A job's id is the text that its submission printed."""

    submit_command: str
    cancel_command: str
    hold_option: str
    id_pattern: str
    id_variables: tuple[str, ...]

    def submit(self, script: Path, folder: Path, held: bool = False) -> str:
        """Queue a script, whose log goes to `folder`, and return its id."""
        # A relative path keeps the user's folder names away from a qsub that runs a shell.
        path = os.path.relpath(script.resolve(), folder.resolve())
        options = [*([self.hold_option] if held else []), *self._log_options(folder.resolve())]
        output = _run([self.submit_command, *options, path], folder)
        # Sites print banners and quotas, with numbers in them, around the line that counts.
        for pattern in (self.id_pattern, r"^(\d+)(?:;\S+)?\s*$"):
            if ids := re.findall(pattern, output, re.MULTILINE):
                return ids[-1]
        raise BatchError(f"{self.submit_command} printed no job id:\n{output.strip()}")

    def cancel(self, ids: Collection[str]) -> None:
        """Cancel jobs. Those that have ended already are no error."""
        if ids:
            _run([self.cancel_command, *ids], accepted=range(256))

    def current_job(self) -> str | None:
        """The id of the job that this process runs in."""
        return next(filter(None, map(os.environ.get, self.id_variables)), None)

    @abstractmethod
    def jobs(self, ids: Collection[str]) -> dict[str, Job]:
        """Those of the jobs that are still in the queue."""

    @abstractmethod
    def on_each_node(self, nodes: int, cores: int) -> list[str]:
        """What to put before a command, to run it once on each node of the current job."""

    def requeue(self, job: str) -> None:
        """Put a running job back into the queue."""
        raise BatchError("only SLURM lets a job requeue itself")

    def _log_options(self, folder: Path) -> list[str]:
        return []


class Slurm(BatchSystem):
    """SLURM."""

    submit_command = "sbatch"
    cancel_command = "scancel"
    # SLURM does not check the resources of a held job.
    hold_option = "--begin=now+1hour"
    id_pattern = r"Submitted batch job (\d+)"
    id_variables = ("SLURM_JOB_ID",)

    def jobs(self, ids: Collection[str]) -> dict[str, Job]:
        # Asking by id fails once SLURM has forgotten the job.
        user = f"--user={getpass.getuser()}"
        output = _run(["squeue", "--all", "--noheader", user, "--format=%i|%t|%L|%r|%j"])
        states: dict[str, JobState] = {"R": "running", "CG": "ending"}
        rows = re.findall(r"^(\d+)\|(\w+)\|(.*?)\|(.*?)\|(.*)$", output, re.MULTILINE)
        return {
            job: Job(name, states.get(state, "waiting"), reason.replace("None", ""), _seconds(left))
            for job, state, left, reason, name in rows
            if job in ids
        }

    def on_each_node(self, nodes: int, cores: int) -> list[str]:
        shape = [f"--nodes={nodes}", f"--ntasks={nodes}", f"--cpus-per-task={cores}"]
        return ["srun", *shape, "--overlap", "--no-kill", "--kill-on-bad-exit=0", "--wait=0"]

    def requeue(self, job: str) -> None:
        _run(["scontrol", "requeue", job])

    def _log_options(self, folder: Path) -> list[str]:
        # SLURM reads the folder too as a pattern, in which a backslash cannot be written.
        if "\\" in str(folder):
            return [f"--output={os.devnull}"]
        return [f"--output={str(folder).replace('%', '%%')}/job-%j.log"]


class PbsPro(BatchSystem):
    """PBS Professional and OpenPBS."""

    submit_command = "qsub"
    cancel_command = "qdel"
    hold_option = "-h"
    id_pattern = r"^(\d+\.[A-Za-z][\w.-]*)\s*$"
    # SLURM's qsub sets only SLURM's variables.
    id_variables = ("PBS_JOBID", "SLURM_JOB_ID")

    def jobs(self, ids: Collection[str]) -> dict[str, Job]:
        if not ids:
            return {}
        # qstat exits with 153 for a job that it has forgotten, and with 35 for one that has ended.
        output = _run(["qstat", "-f", *ids], accepted=(0, 35, 153))
        by_number = {job_number(job): job for job in ids}
        states: dict[str, JobState] = {"R": "running", "E": "ending"}
        found = {}
        for block in output.split("Job Id:")[1:]:
            fields = dict(re.findall(r"^\s+([\w.]+) = (.*)$", block, re.MULTILINE))
            job, state = by_number.get(job_number(block.split()[0])), fields.get("job_state", "")
            if job is not None and state not in ("C", "F", "X"):
                limit = _seconds(fields.get("Resource_List.walltime", ""))
                used = _seconds(fields.get("resources_used.walltime", "")) or 0
                found[job] = Job(
                    fields.get("Job_Name", ""),
                    states.get(state, "waiting"),
                    fields.get("comment", ""),
                    None if limit is None else limit - used,
                )
        return found

    def on_each_node(self, nodes: int, cores: int) -> list[str]:
        return ["pbsdsh", "--"]


class Torque(PbsPro):
    """Torque."""

    def on_each_node(self, nodes: int, cores: int) -> list[str]:
        return ["pbsdsh", "-u"]


SYSTEMS: dict[str, BatchSystem] = {"slurm": Slurm(), "pbs": PbsPro(), "torque": Torque()}


def job_number(job: str) -> str:
    """A job's id without the server's name that PBS appends."""
    return job.partition(".")[0]


def _seconds(clock: str) -> int | None:
    match = re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)", clock.strip())
    if match is None:
        return None
    days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _run(command: list[str], folder: Path | None = None, accepted: Collection[int] = (0,)) -> str:
    # The current job's description would be inherited by a new one, and filters would hide jobs.
    inherited = re.compile(r"SLURM_(?!CONF|CLUSTERS|JWT)|SQUEUE_|SCANCEL_")
    environment = {k: v for k, v in os.environ.items() if not inherited.match(k)}
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=COMMAND_SECONDS,
            start_new_session=True,
        )
    except subprocess.TimeoutExpired:
        raise BatchError(f"{command[0]} gave no answer in {COMMAND_SECONDS} s") from None
    except OSError as error:
        raise BatchError(f"cannot run {command[0]}: {error.strerror}") from None
    if done.returncode not in accepted:
        said = (done.stdout + done.stderr).strip()
        raise BatchError(f"{command[0]} failed with status {done.returncode}:\n{said}")
    return done.stdout
