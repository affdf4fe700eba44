"""Workers that are the controller's own children: on this machine, or on its job's nodes."""

import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from amimc.core.errors import AmimcError
from amimc.estimator.results import Progress
from amimc.execution.clusters.cluster import OwnCluster
from amimc.execution.clusters.hub import Hub, open_hub
from amimc.execution.clusters.profile import Profile
from amimc.execution.clusters.tuning import LAUNCHER, ONE_THREAD, RUN_MODULE
from amimc.execution.dashboard import LOOPBACK, CampaignPage

STOP_SECONDS = 10
RESTARTS = 10


class LauncherProcess:
    """A command that runs launchers. It may wait for `release` before it joins the run."""

    def __init__(self, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self._command = command
        self._environment = {**os.environ, **environment}
        self._restarts = 0
        self._process = self._start()

    def _start(self) -> subprocess.Popen[bytes]:
        # What a model prints must not mix with a result on standard output. A session of its own
        # keeps Ctrl-C from the workers: the controller saves first, and then ends them.
        return subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.PIPE,
            stdout=2,
            start_new_session=True,
        )

    def release(self) -> None:
        """End the command's standard input."""
        assert self._process.stdin is not None
        self._process.stdin.close()

    def revive(self) -> None:
        """Start the command again if it was killed, and raise AmimcError if it failed."""
        status = self._process.poll()
        if status is None:
            return
        killed = not 0 <= status <= 128
        if not killed or self._restarts == RESTARTS:
            raise AmimcError(
                f"the workers ended with status {status}, for the reason printed above. "
                f"Their command was: {shlex.join(self._command)}"
            )
        self._restarts += 1
        self._process = self._start()
        self.release()

    def stop(self, patience: float = 0.0) -> None:
        """End the command and its workers, unless it ends by itself within `patience` seconds."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        self._process.terminate()
        self.release()
        try:
            self._process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


class FixedCluster(OwnCluster):
    """A fixed number of workers, from one command."""

    def __init__(self, hub: Hub, launcher: LauncherProcess) -> None:
        super().__init__(hub)
        self._launcher = launcher

    @property
    def threads(self) -> int:
        # This machine's workers are counted before they join, since they are sure to come.
        return max(super().threads, len(self._hub.memory))

    def update(self, progress: Progress) -> None:
        super().update(progress)
        self._launcher.revive()


@contextmanager
def local_cluster(
    profile: Profile, memory: list[int], page: CampaignPage
) -> Iterator[FixedCluster]:
    """Start a worker on this machine for each entry of `memory`."""
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="amimc-"))
        command = [sys.executable, *RUN_MODULE, LAUNCHER, folder, "--local"]
        if profile.scratch:
            command += ["--scratch", _expanded(profile.scratch)]
        environment = {
            **ONE_THREAD,
            # Workers find the user's modules where this process found them.
            "PYTHONPATH": os.pathsep.join(os.path.abspath(path) for path in sys.path),
            **{name: _expanded(value) for name, value in profile.environment.items()},
        }
        # The launcher imports its libraries while the scheduler starts.
        launcher = LauncherProcess(command, environment)
        try:
            hub = open_hub(Path(folder), memory, page, LOOPBACK, profile.dashboard_port)
            cluster = FixedCluster(stack.enter_context(hub), launcher)
            launcher.release()
            yield cluster
        finally:
            launcher.stop()


def _expanded(text: str) -> str:
    return os.path.expanduser(os.path.expandvars(text))
