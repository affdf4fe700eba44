"""Tries a profile in one short job. This machine plays the controller, and the job a worker.

They talk through files in a folder beside the store, so that a broken network is one finding among
the others, and not the end of them.
"""

import json
import os
import secrets
import shlex
import shutil
import socket
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amimc.core.errors import AmimcError
from amimc.execution.clusters.contact import check_versions, package_versions
from amimc.execution.clusters.jobs import records
from amimc.execution.clusters.jobs.controller import SUBMIT_SECONDS, try_out
from amimc.execution.clusters.jobs.logs import log_folder, log_tail
from amimc.execution.clusters.jobs.patience import patiently, pause
from amimc.execution.clusters.jobs.scripts import expandable, job_name, job_script, workers_python
from amimc.execution.clusters.profile import Profile
from amimc.execution.clusters.scheduler import SchedulerError
from amimc.execution.clusters.tuning import RUN_MODULE
from amimc.store import files
from amimc.store.lock import lock_file

WORKS, FAILS, NOTE, UNTRIED = "works", "fails", "note", "not tried"
CHECKS = (
    *("queue", "shared folder", "network to the controller", "network to the workers", "versions"),
    *("locks", "kernels' cache", "scratch", "submission from a job", "DAMASK"),
)
CONNECT_SECONDS = 15
"""A firewall that drops packets gives no other answer."""
LOG_SECONDS = 15
"""How long a failed job's log is waited for: PBS copies it when the job has ended."""
_REQUEST, _REPORT, _LOCK, _SUBMITTER = "request.json", "report.json", "lock", "submitter.txt"
_TRIAL_BYTES = 2**22

Finding = tuple[str, str]
"""A verdict, and its reason."""


@dataclass
class Trial:
    """One trial of a profile.

    Attributes:
        command: What follows ``python -m`` in the job. It calls `examine_node` on its last word.
        place: The folder that is to hold the store.
        seconds: How long the job may wait and run.
    """

    profile: Profile
    command: list[str]
    place: Path
    seconds: float
    notify: Callable[[str], None]

    def run(self) -> dict[str, Finding]:
        """A finding for each of the `CHECKS`. It leaves no job and no file."""
        self._found = dict.fromkeys(CHECKS, (UNTRIED, ""))
        with ExitStack() as stack:
            try:
                made = tempfile.TemporaryDirectory("", "amimc-check-", self.place.absolute(), True)
                self._folder = Path(stack.enter_context(made))
                lock = stack.enter_context(open(self._folder / _LOCK, "w"))
                self._listener = self._listen(stack)
                address = self._listener and self._listener.getsockname()
                request = {"address": address, "versions": package_versions()}
                request |= {"host": socket.gethostname(), "locked": lock_file(lock.fileno())}
                request |= {"interface": self.profile.worker_interface}
                (self._folder / _REQUEST).write_text(json.dumps(request))
                self._run_job()
            except SchedulerError as error:
                self._found["queue"] = FAILS, str(error)
            except OSError as error:
                cause = f"{self.place} cannot be written from here: {error.strerror}"
                self._found["shared folder"] = FAILS, cause
        return self._found

    def _listen(self, stack: ExitStack) -> socket.socket | None:
        from amimc.execution.clusters.own import controller_address

        profile = self.profile
        if profile.mode == "allocation" and profile.nodes == 1:
            self._found |= dict.fromkeys(CHECKS[2:4], (NOTE, "one node needs none"))
            return None
        try:
            host = controller_address(profile.scheduler_interface)
            return stack.enter_context(socket.create_server((host, 0)))
        except (AmimcError, OSError) as error:
            self._found["network to the controller"] = FAILS, str(error)
            return None

    def _script(self, controller: bool = False) -> str:
        profile, commands = self.profile, self.profile.commands
        name = job_name("check", secrets.token_hex(3))
        words = [*workers_python(profile), *RUN_MODULE, *map(shlex.quote, self.command)]
        words += [expandable(profile.scratch or ""), shlex.quote(str(self._folder))]
        # In the shell, since the workers' Python may be in a container.
        answer = shlex.quote(str(self._folder / _SUBMITTER))
        lookup = f"command -v {commands.submit_command} >{answer}"
        header = commands.header(profile.resources(controller), name)
        with_lookup = profile.model_copy(update={"setup": (*profile.setup, lookup)})
        return job_script(with_lookup, [header, ""], " ".join(words))

    def _run_job(self) -> None:
        profile, script = self.profile, self._script()
        if profile.mode == "jobs" and profile.controller.model_fields_set - {"continuations"}:
            try:
                try_out(profile, self._script(controller=True), self._folder, self.notify)
            except SchedulerError as error:
                raise SchedulerError(f"the controller's job is not accepted. {error}") from None
        entry = patiently(
            lambda: records.queue_script(profile, script, self._folder), SUBMIT_SECONDS, self.notify
        )
        self.notify(f"Job {entry.job} is queued.")
        try:
            if self._await_end(entry):
                self._found["queue"] = WORKS, f"job {entry.job} was accepted, and has ended"
                self._read_report(entry.job)
        finally:
            with suppress(SchedulerError):
                records.cancel([entry])

    def _await_end(self, entry: records.Entry) -> bool:
        end, looks, said = time.monotonic() + self.seconds, 0, ""
        while job := patiently(lambda: records.in_queue([entry]), SUBMIT_SECONDS).get(entry):
            reason = self.profile.commands.explained(job.reason) * (job.state == "waiting")
            state = ": ".join(filter(None, (f"is {job.state}", reason)))
            if job.hopeless or time.monotonic() > end:
                hint = f" after {self.seconds:g} s. --wall-budget allows more" * (not job.hopeless)
                self._found["queue"] = FAILS, f"job {entry.job} was accepted, but {state}{hint}"
                return False
            if state != said and looks:
                self.notify(f"Job {entry.job} {(said := state)}.")
            looks += 1
            self._serve(min(pause(1 + looks // 5), CONNECT_SECONDS))
        return True

    def _serve(self, seconds: float) -> None:
        """Wait, and meanwhile call back the job if it calls."""
        if self._listener is None:
            return time.sleep(seconds)
        self._listener.settimeout(seconds)
        with suppress(OSError, ValueError, TypeError), self._listener.accept()[0] as caller:
            caller.settimeout(CONNECT_SECONDS)
            folder, host, port = json.loads(caller.recv(4096))
            if folder == self._folder.name:  # Which only the job knows.
                caller.sendall(json.dumps(_reach(host, port, "worker_interface")[1]).encode())

    def _read_report(self, job: str) -> None:
        logs = log_folder(self._folder)
        # Listing a folder also makes NFS look for what another node has put there.
        end = time.monotonic() + LOG_SECONDS * (_REPORT not in os.listdir(self._folder))
        while not (os.listdir(logs) or time.monotonic() > end):
            time.sleep(1)
        if not (self._folder / _SUBMITTER).exists():
            if not os.listdir(logs):
                cause = f"the job left no trace in {self.place.absolute()}: do the nodes share it?"
                self._found["shared folder"] = FAILS, cause
            else:
                self._found["queue"] = FAILS, f"the job's set-up failed. {log_tail(logs, job)}"
            return
        self._found["shared folder"] = WORKS, f"the job wrote in {self.place.absolute()}"
        self._found["submission from a job"] = self._submitter()
        try:
            report = json.loads(files.read(self._folder / _REPORT))
        except (OSError, ValueError):
            self._found["versions"] = FAILS, f"amimc did not run there. {log_tail(logs, job)}"
        else:
            self._found |= {name: (verdict, why) for name, (verdict, why) in report.items()}

    def _submitter(self) -> Finding:
        if path := (self._folder / _SUBMITTER).read_text().strip():
            return WORKS, f"the node has {path}"
        missing = f"the node has no {self.profile.commands.submit_command}"
        if self.profile.mode == "allocation":
            return NOTE, f"{missing}, so no continuation can be queued"
        return FAILS, f"{missing}. Use 'mode: allocation', or 'amimc run' on this machine"


def examine_node(folder: Path, scratch: str, damask: Callable[[], Finding]) -> None:
    """In the job: try all that a worker needs, and leave the findings in `folder`."""
    from amimc.core.jit import cache_root

    request = json.loads((folder / _REQUEST).read_text())
    found = dict(_network(request, folder)) if request["address"] else {}
    try:
        check_versions(package_versions(), request["versions"], socket.gethostname())
        found["versions"] = WORKS, ", ".join(map(" ".join, request["versions"].items()))
    except AmimcError as error:
        found["versions"] = FAILS, str(error)
    found["locks"] = _locks(request, folder)
    remedy = "Each worker would compile for itself: set AMIMC_CACHE under 'environment'"
    found["kernels' cache"] = _writable(cache_root(), remedy, locks=True)
    found["scratch"] = _writable(Path(scratch or tempfile.gettempdir()), "Set 'scratch'")
    found["DAMASK"] = damask()
    files.replace(folder / _REPORT, json.dumps(found).encode())


def _reach(host: str, port: int, key: str) -> tuple[socket.socket | None, Finding]:
    path = f"from {socket.gethostname()} to {host}"
    try:
        return socket.create_connection((host, port), CONNECT_SECONDS), (WORKS, path)
    except OSError as error:
        return None, (FAILS, f"{path}: {error.strerror or error}. Check {key}, and the firewall")


def _network(request: dict[str, Any], folder: Path) -> Iterator[tuple[str, Finding]]:
    from distributed.utils import get_ip_interface

    host, port = request["address"]
    connection, finding = _reach(host, port, "scheduler_interface")
    yield "network to the controller", finding
    if connection is None:
        return
    with connection:
        try:
            interface = request["interface"]
            host = get_ip_interface(interface) if interface else connection.getsockname()[0]
            with socket.create_server((host, 0)) as listener:
                connection.settimeout(SUBMIT_SECONDS)
                connection.sendall(json.dumps([folder.name, *listener.getsockname()]).encode())
                finding = tuple(json.loads(connection.recv(4096)))
        except (OSError, ValueError) as error:
            finding = FAILS, f"{error}. Check worker_interface"
    yield "network to the workers", finding


def _locks(request: dict[str, Any], folder: Path) -> Finding:
    with open(folder / _LOCK, "a") as file:
        taken = lock_file(file.fileno())
    if taken is False:
        same = request["host"] == socket.gethostname()
        return WORKS, "on one node, since the job ran on this one" if same else "between nodes"
    fault = "hold on one node only" if taken and request["locked"] else "are switched off"
    return NOTE, f"they {fault} here, so the store is guarded by its writer's heartbeat alone"


def _writable(folder: Path, remedy: str, locks: bool = False) -> Finding:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            for _ in range(4):  # A write that fills the disk is cut short, and the next one fails.
                file.write(os.urandom(_TRIAL_BYTES // 4))
            os.fsync(file.fileno())
            if locks and not lock_file(file.fileno()):
                return NOTE, f"{folder} has no locks, so workers may compile a kernel twice"
    except OSError as error:
        return FAILS, f"{folder} cannot be written: {error.strerror}. {remedy}"
    return WORKS, f"{folder}, with {shutil.disk_usage(folder).free / 2**30:,.1f} GiB free"
