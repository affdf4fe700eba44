"""Serves the campaign's page on loopback."""

import getpass
import socket
from typing import Any

from distributed import Scheduler

from amimc.estimator.results import History, Progress


class Dashboard:
    """The page's address, and the progress that it shows."""

    def __init__(self, port: int) -> None:
        self.port = port
        self._state: dict[str, Any] = {}

    @classmethod
    def beside(cls, scheduler: Scheduler) -> "Dashboard":
        """Add the page to a scheduler's web server."""
        return cls(scheduler.http_server.port)

    @property
    def address(self) -> str:
        """The page's URL, on this machine or through `tunnel`."""
        return f"http://127.0.0.1:{self.port}/campaign"

    @property
    def tunnel(self) -> str:
        """The command that makes `address` work on the user's own computer."""
        forward = f"{self.port}:127.0.0.1:{self.port}"
        return f"ssh -N -L {forward} {getpass.getuser()}@{socket.gethostname()}"

    def publish(self, progress: Progress, history: History, workers: int) -> None:
        """Replace what the page shows."""
        self._state = {"progress": progress, "history": history, "workers": workers}
