"""Runs a command, and ends all of its processes when whoever started it is gone.

Usage: ``python guard.py FOLDER COMMAND...``, as the leader of a new session, with a pipe as
standard input. The parent holds the pipe's other end and writes nothing. That end closes however
the parent dies, even by SIGKILL; the guard then kills the command and removes FOLDER. The signal
`END` kills the command and leaves FOLDER to the parent. The exit status is the command's, or 128
plus the number of the signal that ended it.
"""

import os
import select
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import psutil

CANNOT_START = 127
END = signal.SIGUSR1
POLL_SECONDS = 0.02
GRACE_SECONDS = 2.0


def is_guard(process: psutil.Process) -> bool:
    """Whether this is a guard, which cleans up after its parent if it is left alive."""
    with suppress(psutil.Error):
        return __file__ in process.cmdline()[:3]
    return False


def kill_session(leader: int) -> None:
    """Kill the processes of a session and their descendants, except for the caller.

    A process group would not do: mpirun gives each rank its own.
    """
    doomed: set[psutil.Process] = set()
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if os.getsid(pid) == leader:
                member = psutil.Process(pid)
                doomed |= {member, *member.children(recursive=True)}
    for process in doomed - {psutil.Process()}:
        with suppress(psutil.Error):
            process.kill()


def _end(child: subprocess.Popen[bytes]) -> None:
    """A launcher such as srun gets a moment to end its ranks on other nodes."""
    descendants = psutil.Process().children(recursive=True)
    child.terminate()
    with suppress(subprocess.TimeoutExpired):
        child.wait(timeout=GRACE_SECONDS)
    for process in descendants:
        with suppress(psutil.Error):
            process.kill()
    kill_session(os.getpid())


def _parent_ends_within(seconds: float) -> bool:
    return bool(select.select([sys.stdin], [], [], seconds)[0])


def main(folder: str, *command: str) -> int:
    """Run the command to its end, or to the parent's."""
    signals: list[int] = []
    for number in (END, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    try:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    except OSError as error:
        print(f"{command[0]}: {error.strerror}", file=sys.stderr)
        return CANNOT_START
    while child.poll() is None and not signals and not _parent_ends_within(POLL_SECONDS):
        pass
    _end(child)
    status = child.wait()
    # A batch system sends SIGTERM to all of a job's processes, so the parent may be about to end.
    if _parent_ends_within(GRACE_SECONDS if signal.SIGTERM in signals else 0):
        shutil.rmtree(folder, ignore_errors=True)
    return status if status >= 0 else 128 - status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
