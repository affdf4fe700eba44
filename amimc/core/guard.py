"""Runs a command, and ends all of its processes when whoever started it is gone.

Usage: ``python guard.py FOLDER COMMAND...``, as the leader of a new session, with a pipe as
standard input. The parent holds the pipe's other end and writes nothing. That end closes however
the parent dies, even by SIGKILL; the guard then kills the command and removes FOLDER. SIGTERM
kills the command and leaves FOLDER to the parent. The exit status is the command's, or 128 plus
the number of the signal that ended it.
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
POLL_SECONDS = 0.02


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
        child.wait(timeout=2)
    for process in descendants:
        with suppress(psutil.Error):
            process.kill()
    kill_session(os.getpid())


def main(folder: str, *command: str) -> int:
    """Run the command to its end, or to the parent's."""
    signals: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: signals.append(number))
    try:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    except OSError as error:
        print(f"{command[0]}: {error.strerror}", file=sys.stderr)
        return CANNOT_START
    orphaned = False
    while child.poll() is None and not signals and not orphaned:
        orphaned = bool(select.select([sys.stdin], [], [], POLL_SECONDS)[0])
    _end(child)
    status = child.wait()
    if orphaned:
        shutil.rmtree(folder, ignore_errors=True)
    return status if status >= 0 else 128 - status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
