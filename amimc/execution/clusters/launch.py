"""What starts a fixed number of workers, as a child of the controller: a command, or a fork."""

import importlib
import logging
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from amimc.execution.clusters.machine import kill_descendants
from amimc.execution.clusters.tuning import LAUNCHER, ONE_THREAD, RUN_MODULE

STOP_SECONDS = 10


class Launch:
    """A command for the workers of the run in `folder`. It may wait for the end of its input."""

    def __init__(
        self, folder: Path, command: Sequence[str], environment: Mapping[str, str]
    ) -> None:
        self.folder, self.command = folder, command
        self._environment = {**os.environ, **environment}

    @property
    def status(self) -> int | None:
        """The exit status, once the command has ended."""
        return self._process.poll()

    def start(self, stdin: int = subprocess.DEVNULL) -> None:
        """Run the command."""
        # What a model prints must not mix with a result on standard output. A session of its own
        # keeps Ctrl-C from the workers: the controller saves first, and then ends them.
        self._process: subprocess.Popen[bytes] | _Fork = subprocess.Popen(
            self.command, env=self._environment, stdin=stdin, stdout=2, start_new_session=True
        )

    def fork(self, prepare: Callable[[], None]) -> None:
        """Run a launcher's command as a copy of this process, which calls `prepare` first."""
        self._process = _Fork(self.command[self.command.index(LAUNCHER) + 1 :], prepare)

    def release(self) -> None:
        """End the command's standard input."""
        if self._process.stdin is not None:
            self._process.stdin.close()

    def stop(self, patience: float = 0.0) -> None:
        """End the command and its workers, unless it ends by itself within `patience` seconds."""
        process = self._process
        for seconds, end in ((patience, process.terminate), (STOP_SECONDS, self._kill)):
            with suppress(subprocess.TimeoutExpired):
                process.wait(seconds)
            end()
            self.release()
        process.wait()

    def _kill(self) -> None:
        """A launcher that is frozen cannot end its workers, nor can frozen workers follow it."""
        if self.status is None:
            with suppress(psutil.Error):
                kill_descendants(psutil.Process(self._process.pid))
            self._process.kill()


class _Fork:
    """A launcher that has the controller's imports. It is handled as a `subprocess.Popen` is."""

    def __init__(self, arguments: Sequence[str], prepare: Callable[[], None]) -> None:
        theirs, ours = os.pipe()
        signals = signal.SIGINT, signal.SIGTERM

        def launch() -> None:
            os.setsid()
            os.close(ours)
            os.dup2(theirs, 0)
            os.dup2(2, 1)
            for number in signals:
                signal.signal(number, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            logging.disable(logging.INFO)  # The controller has said what it read.
            importlib.import_module(LAUNCHER).main(arguments, prepare)

        self._process = multiprocessing.get_context("fork").Process(target=launch)
        # Held back until the copy has given up the controller's handlers, which would swallow them.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, signals)
        try:
            self._process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        os.close(theirs)
        self.pid, self.stdin = self._process.pid, os.fdopen(ours, "wb")
        self.wait, self.terminate = self._process.join, self._process.terminate
        self.kill = self._process.kill

    def poll(self) -> int | None:
        return self._process.exitcode


def can_fork() -> bool:
    """Whether a copy of this process is safe, and its numerical libraries have one thread."""
    one_each = os.environ.items() >= ONE_THREAD.items()
    return sys.platform == "linux" and one_each and psutil.Process().num_threads() == 1


@contextmanager
def local_launch(
    scratch: str | None = None,
    environment: Mapping[str, str] | None = None,
    prepare: Callable[[], None] | None = None,
) -> Iterator[Launch]:
    """A launcher on this machine, which gets ready and then waits for `release`.

    With `prepare`, it is a fork of this process, and `environment` is for a restart alone.
    """
    with tempfile.TemporaryDirectory(prefix="amimc-") as folder:
        command = [sys.executable, *RUN_MODULE, LAUNCHER, folder, "--local"]
        command += ["--scratch", _expanded(scratch)] if scratch else []
        variables = {
            **ONE_THREAD,
            # Workers find the user's modules where this process found them.
            "PYTHONPATH": os.pathsep.join(os.path.abspath(path) for path in sys.path),
            **{name: _expanded(value) for name, value in (environment or {}).items()},
        }
        launch = Launch(Path(folder), command, variables)
        if prepare:
            launch.fork(prepare)
        else:
            launch.start(subprocess.PIPE)
        try:
            yield launch
        finally:
            launch.stop()


def _expanded(text: str) -> str:
    return os.path.expanduser(os.path.expandvars(text))
