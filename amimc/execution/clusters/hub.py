"""The controller's end of a cluster: a Dask scheduler in a thread, behind TLS."""

import asyncio
import logging
import socket
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import dask
from distributed import Client, Scheduler
from distributed.utils import LoopRunner

from amimc.execution.clusters.contact import Contact, package_versions, security, write_keys
from amimc.execution.clusters.tuning import DASK_SETTINGS
from amimc.execution.dashboard import Dashboard

LOOPBACK = "127.0.0.1"
DASHBOARD_PORT = 8787


@dataclass(frozen=True)
class Hub:
    """A running scheduler, its client and its dashboard, and the memory of one job's workers."""

    scheduler: Scheduler
    client: Client
    dashboard: Dashboard
    memory: list[int]


@contextmanager
def open_hub(
    folder: Path, memory: list[int], host: str = LOOPBACK, dashboard_port: int = DASHBOARD_PORT
) -> Iterator[Hub]:
    """Listen on `host`, and write into `folder` what a launcher needs to join."""
    write_keys(folder)
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(DASK_SETTINGS))
        stack.enter_context(_quiet_logs())
        runner = LoopRunner()
        runner.start()
        stack.callback(runner.stop)
        scheduler, dashboard = runner.run_sync(_start_scheduler, folder, host, dashboard_port)
        stack.callback(runner.run_sync, scheduler.close)
        lifeline = _Lifeline()
        port = runner.run_sync(lifeline.open, host)
        stack.callback(runner.run_sync, lifeline.close)
        client = Client(
            scheduler.address, security=security(folder), loop=runner.loop, set_as_default=False
        )
        stack.callback(client.close)
        Contact(host, scheduler.port, port, memory, package_versions()).write(folder)
        yield Hub(scheduler, client, dashboard, memory)


async def _start_scheduler(folder: Path, host: str, port: int) -> tuple[Scheduler, Dashboard]:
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
    await scheduler
    return scheduler, Dashboard.beside(scheduler)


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
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "bokeh")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        if not logger.isEnabledFor(logging.DEBUG):
            logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
