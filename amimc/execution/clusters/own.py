"""A cluster of amimc's own: Dask's scheduler in a thread of the controller, behind TLS."""

import asyncio
import logging
import pickle
import resource
import socket
import time
import warnings
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Future, Scheduler
from distributed.core import Status
from distributed.utils import LoopRunner, get_ip_interface

from amimc.core.errors import InputError
from amimc.execution.clusters.cluster import Cluster, Vitals
from amimc.execution.clusters.contact import Contact, package_versions, security, write_keys
from amimc.execution.clusters.lifeline import ask
from amimc.execution.clusters.profile import Profile
from amimc.execution.clusters.tuning import DASK_SETTINGS
from amimc.execution.clusters.worker import ENCLOSED
from amimc.execution.dashboard import LOOPBACK, CampaignPage, Dashboard

_LOGGERS = ("distributed", "distributed.client", "distributed.gc", "tornado.application", "bokeh")


class OwnCluster(Cluster):
    """Workers that launchers start around this process.

    Attributes:
        memory: The bytes that each worker of one launcher may give to a solve.
        dask: Dask's scheduler, while it is `listening`.
    """

    def __init__(self, memory: list[int]) -> None:
        self.memory = memory
        self._frozen: set[str] = set()
        self._avoided: set[str] = set()
        self._reports: dict[str, tuple[float, float]] = {}

    @property
    def threads(self) -> int:
        return len(self.dask.running)

    def vitals(self, keys: Collection[Any] = ()) -> dict[str, Vitals]:
        return self.client.sync(self._vitals)

    async def _vitals(self) -> dict[str, Vitals]:
        found = {}
        for address, worker in self.dask.workers.items():
            heard, load = self._reports.get(address, (0.0, 1.0))
            keys = [task.key for task in (*worker.processing, *worker.has_what)]
            found[address] = Vitals(str(worker.name), max(heard, worker.last_seen), load, keys)
        self._reports = {a: report for a, report in self._reports.items() if a in found}
        return found

    async def result(self, future: Future) -> Any:
        task = self.dask.tasks.get(future.key)
        if task is not None and task.metadata and ENCLOSED in task.metadata:
            return pickle.loads(task.metadata.pop(ENCLOSED))
        return await super().result(future)

    def _note_load(self, name: str, load: float) -> None:
        if address := self.dask.aliases.get(name):
            self._reports[address] = time.time(), load

    def avoid(self, frozen: Collection[str], late: Collection[str]) -> None:
        self._frozen = set(frozen)
        if (avoided := {*frozen, *late}) != self._avoided:
            self.client.sync(self._pause, avoided)

    async def _pause(self, avoided: set[str]) -> None:
        self._avoided = avoided
        for address, worker in list(self.dask.workers.items()):
            if worker.status in (Status.running, Status.paused):
                status = Status.paused if address in avoided else Status.running
                self.dask.handle_worker_status_change(status, worker, f"avoid-{time.time()}")

    @contextmanager
    def listening(
        self, folder: Path, host: str, page: CampaignPage, profile: Profile
    ) -> Iterator[None]:
        """Listen on `host`, and write into `folder` what a launcher needs to join."""
        write_keys(folder)
        _allow_many_connections()
        runner = LoopRunner()
        with dask.config.set(DASK_SETTINGS), _quiet_logs(), ExitStack() as stack:
            runner.start()
            stack.callback(runner.stop)
            self.dask = runner.run_sync(_start_scheduler, folder, host, profile.dashboard_port)
            stack.callback(runner.run_sync, self.dask.close)
            self.dashboard = runner.run_sync(Dashboard.beside, page, self.dask)
            lifeline = runner.run_sync(
                asyncio.start_server,
                partial(ask, self._note_load),
                host,
                0,
                backlog=socket.SOMAXCONN,
            )
            stack.callback(runner.loop.add_callback, lifeline.close)
            port = lifeline.sockets[0].getsockname()[1]
            self.client = Client(
                self.dask.address, security=security(folder), loop=runner.loop, set_as_default=False
            )
            stack.callback(self.client.close)
            Contact(host, self.dask.port, port, self.memory, package_versions()).write(folder)
            yield

    def _placement(self, seconds: float, memory: int) -> dict[str, Any]:
        fits_all = memory <= min(self.memory)
        return {} if fits_all else {"resources": {"memory": min(memory, max(self.memory))}}


def controller_address(interface: str | None) -> str:
    """Where workers on other nodes reach this machine: at an interface, or else at its name."""
    try:
        return (
            get_ip_interface(interface) if interface else socket.gethostbyname(socket.gethostname())
        )
    except ValueError as error:
        raise InputError(str(error), key="scheduler_interface") from None
    except OSError:
        cause = f"is needed, since the name {socket.gethostname()} has no address"
        raise InputError(cause, key="scheduler_interface") from None


def _allow_many_connections() -> None:
    """Each worker takes a few file descriptors, and the usual limit of 1,024 is only a soft one."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 2**16)), hard))


async def _start_scheduler(folder: Path, host: str, port: int) -> Scheduler:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Port .* is already in use")
        scheduler = Scheduler(
            host=host,
            port=0,
            protocol="tls",
            security=security(folder),
            dashboard=False,
            dashboard_address=f"{LOOPBACK}:{port}",
            local_directory=str(folder),
        )
    return await scheduler


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Hide Dask's accounts of lost workers and connections: they are routine, and are retried."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, _LOGGERS):
            if not logger.isEnabledFor(logging.DEBUG):
                stack.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL)
        yield
