"""The default cluster: one worker process for each core of this machine."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from amimc.core.errors import AmimcError
from amimc.estimator.results import History, Progress
from amimc.execution.clusters.cluster import OwnCluster
from amimc.execution.clusters.hub import Hub, open_hub
from amimc.execution.clusters.machine import allot_memory
from amimc.execution.clusters.tuning import ONE_THREAD


class _Launcher:
    """The launcher's process. It imports its libraries while the scheduler starts."""

    def __init__(self, folder: Path) -> None:
        self._command = [sys.executable, "-m", "amimc.execution.clusters.launcher", str(folder)]
        self.start("--wait")

    def start(self, *options: str) -> None:
        paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        self.process = subprocess.Popen(
            [*self._command, *options],
            env={**os.environ, **ONE_THREAD, "PYTHONPATH": paths},
            stdin=subprocess.PIPE,
            stdout=2,
            start_new_session=True,
        )

    def release(self) -> None:
        assert self.process.stdin is not None
        self.process.stdin.close()

    def stop(self) -> None:
        self.process.terminate()
        self.release()
        self.process.wait()


class LocalCluster(OwnCluster):
    """Workers on this machine."""

    def __init__(self, hub: Hub, launcher: _Launcher) -> None:
        super().__init__(hub)
        self._launcher = launcher

    @property
    def threads(self) -> int:
        return len(self._hub.memory)

    def update(self, progress: Progress, history: History) -> None:
        super().update(progress, history)
        status = self._launcher.process.poll()
        if status == 1:
            raise AmimcError("the workers did not start, for the reason given above")
        if status is not None:
            self._launcher.start()
            self._launcher.release()


@contextmanager
def local_cluster(processes: int, memory: int, largest: int) -> Iterator[LocalCluster]:
    """Start up to `processes` workers that share `memory` bytes, one with room for `largest`."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="amimc-")))
        launcher = _Launcher(folder)
        stack.callback(launcher.stop)
        hub = stack.enter_context(open_hub(folder, allot_memory(memory, processes, largest)))
        stack.callback(launcher.stop)
        launcher.release()
        yield LocalCluster(hub, launcher)
