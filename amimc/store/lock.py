"""One writer for each store, on any file system.

The operating system's lock ends with its process, so a killed run leaves nothing stuck. But some
shared file systems have no locks, or locks that other nodes do not see. So the holder also names
itself in the file and counts up in it. A holder on another node is dead once its count stands.
"""

import errno
import fcntl
import json
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from amimc.core.errors import InputError

LOCK_FILE = ".lock"
BEAT_SECONDS = 1.0
DEAD_SECONDS = 20.0
_RECORD_BYTES = 512


class StoreLock:
    """The right to write a store, held from construction until `release`."""

    def __init__(self, store: Path) -> None:
        self._store, self._path = store, store / LOCK_FILE
        self._me = {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "started": psutil.Process().create_time(),
        }
        self._file, exclusive = self._open()
        try:
            self._outlast_holder(exclusive)
            self._write(0)
        except BaseException:
            os.close(self._file)
            raise
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, name="amimc-lock", daemon=True)
        self._heart.start()

    @property
    def held(self) -> bool:
        """False once the store was removed, or taken over while this process was suspended."""
        return self._is_in_place(self._file) and self._holder().items() >= self._me.items()

    def release(self) -> None:
        """Let the next writer in."""
        self._released.set()
        self._heart.join()
        with suppress(OSError):
            if self.held:
                self._path.unlink()
        os.close(self._file)

    def _open(self) -> tuple[int, bool]:
        """The lock's file, and whether the operating system has locked it for this process."""
        while True:
            file = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno not in (errno.EAGAIN, errno.EACCES):
                    return file, False
                os.close(file)
                raise self._in_use(self._holder()) from None
            if self._is_in_place(file):
                return file, True
            os.close(file)

    def _is_in_place(self, file: int) -> bool:
        try:
            return os.path.samestat(os.fstat(file), self._path.stat())
        except OSError:
            return False

    def _outlast_holder(self, exclusive: bool) -> None:
        holder = self._holder()
        if not holder:
            return
        if holder["host"] == self._me["host"]:
            if not exclusive and _is_alive(holder["pid"], holder["started"]):
                raise self._in_use(holder)
            return
        idle = max(time.time() - self._path.stat().st_mtime, 0.0)
        # However old the file looks, watch a few beats: the nodes' clocks may differ.
        patience = time.monotonic() + max(DEAD_SECONDS - idle, 3 * BEAT_SECONDS)
        while time.monotonic() < patience:
            time.sleep(BEAT_SECONDS / 4)
            if self._holder() != holder:
                raise self._in_use(holder)

    def _holder(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self._path.read_bytes()))
        except (OSError, ValueError):
            return {}

    def _in_use(self, holder: dict[str, Any]) -> InputError:
        who = f" (process {holder['pid']} on {holder['host']})" if holder else ""
        cause = f"the store is in use by another run{who}; wait for it, or use another store"
        return InputError(cause, self._store)

    def _write(self, count: int) -> None:
        # In place and of one length, so that it needs no new block on a full disk.
        os.pwrite(
            self._file, json.dumps({**self._me, "beat": count}).encode().ljust(_RECORD_BYTES), 0
        )
        os.fsync(self._file)

    def _beat(self) -> None:
        count = 0
        while not self._released.wait(BEAT_SECONDS):
            count += 1
            with suppress(OSError):
                if self.held:
                    self._write(count)


def _is_alive(pid: int, started: float) -> bool:
    try:
        process = psutil.Process(pid)
        return process.status() != psutil.STATUS_ZOMBIE and abs(process.create_time() - started) < 2
    except psutil.NoSuchProcess:
        return False
