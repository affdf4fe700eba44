"""The controller's end of a cluster: a Dask scheduler in a thread, behind TLS."""

import asyncio
import logging
import resource
import socket
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import dask
from distributed import Client, Scheduler
from distributed.utils import LoopRunner, get_ip_interface

from amimc.core.errors import InputError
from amimc.execution.clusters.contact import Contact, package_versions, security, write_keys
from amimc.execution.clusters.tuning import DASK_SETTINGS
from amimc.execution.dashboard import LOOPBACK, CampaignPage, Dashboard

_LOGGERS = ("distributed", "distributed.client", "distributed.gc", "tornado.application", "bokeh")


@dataclass(frozen=True)
class Hub:
    """A running scheduler, its client and its dashboard, and the memory of one job's workers."""

    scheduler: Scheduler
    client: Client
    dashboard: Dashboard
    memory: list[int]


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


@contextmanager
def open_hub(
    folder: Path, memory: list[int], page: CampaignPage, host: str, dashboard_port: int
) -> Iterator[Hub]:
    """Listen on `host`, and write into `folder` what a launcher needs to join."""
    write_keys(folder)
    _allow_many_connections()
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(DASK_SETTINGS))
        stack.enter_context(_quiet_logs())
        runner = LoopRunner()
        runner.start()
        stack.callback(runner.stop)
        scheduler = runner.run_sync(_start_scheduler, folder, host, dashboard_port)
        stack.callback(runner.run_sync, scheduler.close)
        dashboard = runner.run_sync(Dashboard.beside, page, scheduler)
        lifeline = _Lifeline()
        port = runner.run_sync(lifeline.open, host)
        stack.callback(runner.run_sync, lifeline.close)
        client = Client(
            scheduler.address, security=security(folder), loop=runner.loop, set_as_default=False
        )
        stack.callback(client.close)
        Contact(host, scheduler.port, port, memory, package_versions()).write(folder)
        yield Hub(scheduler, client, dashboard, memory)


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


class _Lifeline:
    """Holds a silent connection from each launcher, which ends however this process ends."""

    def __init__(self) -> None:
        self._writers: set[asyncio.StreamWriter] = set()

    async def open(self, host: str) -> int:
        self._server = await asyncio.start_server(self._hold, host, 0, backlog=socket.SOMAXCONN)
        return self._server.sockets[0].getsockname()[1]

    async def close(self) -> None:
        self._server.close()
        for writer in self._writers:
            writer.close()

    async def _hold(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._writers.add(writer)
        with suppress(OSError):
            await reader.read(1)
        self._writers.discard(writer)
        writer.close()


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Hide Dask's accounts of lost workers and connections: they are routine, and are retried."""
    loggers = [logging.getLogger(name) for name in _LOGGERS]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        if not logger.isEnabledFor(logging.DEBUG):
            logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
