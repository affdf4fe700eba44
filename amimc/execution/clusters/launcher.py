"""Runs the workers of one machine or job, for as long as the controller lives.

The launcher imports Dask and the solver once, and forks a process for each worker. It replaces a
worker that dies, and kills them all when its connection to the controller ends.
"""

import argparse
import asyncio
import importlib
import logging
import math
import multiprocessing
import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from amimc.core.errors import AmimcError
from amimc.core.imports import importing

with importing():
    import dask
    from distributed.utils import get_ip_interface
    from distributed.versions import get_versions

    from amimc.execution.clusters.contact import Contact, check_versions, package_versions, security
    from amimc.execution.clusters.lifeline import Lifeline
    from amimc.execution.clusters.machine import WORKER_OVERHEAD, kill_descendants
    from amimc.execution.clusters.tuning import DASK_SETTINGS, PRELOADED
    from amimc.execution.clusters.worker import SampleWorker

CONNECT_SECONDS = 60
RETIRED, NEVER_JOINED = 86, 87
"""The exit statuses of a worker that is not to be replaced."""


def launch(options: argparse.Namespace) -> None:
    """Join the run in `options.folder`, and return when it or the walltime is over."""
    try:
        contact = Contact.read(options.folder)
    except FileNotFoundError:
        raise AmimcError(
            f"{socket.gethostname()} finds no keys in {options.folder}. Either the run has ended, "
            "or the store is not on a file system that the nodes share."
        ) from None
    check_versions(
        package_versions(), contact.versions, f"{socket.gethostname()} ({sys.executable})"
    )
    if time.time() > options.deadline:
        raise AmimcError("the job's walltime went into starting it. Raise the profile's walltime.")
    if options.scratch:
        os.makedirs(options.scratch, exist_ok=True)
    lifeline = _connect(contact)
    with (
        closing(lifeline.socket),
        tempfile.TemporaryDirectory(
            prefix="amimc-", dir=options.scratch, ignore_cleanup_errors=True
        ) as scratch,
    ):
        host = get_ip_interface(options.interface) if options.interface else None
        options.host, options.scratch = host or lifeline.socket.getsockname()[0], scratch
        try:
            _supervise(options, contact, lifeline)
        finally:
            kill_descendants()


def _connect(contact: Contact) -> Lifeline:
    try:
        return Lifeline(contact.host, contact.lifeline, CONNECT_SECONDS)
    except OSError as error:
        raise AmimcError(
            f"{socket.gethostname()} cannot reach the controller at {contact.host}, port "
            f"{contact.lifeline}: {error.strerror or error}. Either it has ended, or the profile's "
            "scheduler_interface must name a network that the nodes share."
        ) from None


def _supervise(options: argparse.Namespace, contact: Contact, lifeline: Lifeline) -> None:
    def fork(slot: int) -> BaseProcess:
        arguments = options, contact, contact.memory[slot]
        process = multiprocessing.get_context("fork").Process(target=_work, args=arguments)
        process.start()
        return process

    workers = {slot: fork(slot) for slot in range(len(contact.memory))}
    while workers:
        ready = wait([lifeline.socket, *(process.sentinel for process in workers.values())], 1)
        names = {p.pid: _name(options, p.pid) for p in workers.values() if p.pid}
        if lifeline.socket in ready and not lifeline.answer(names):
            return
        for slot, process in list(workers.items()):
            if process.exitcode == NEVER_JOINED:
                raise AmimcError("a worker could not join the scheduler")
            if process.exitcode == RETIRED:
                del workers[slot]
            elif process.exitcode is not None:
                workers[slot] = fork(slot)


def _name(options: argparse.Namespace, pid: int) -> str:
    return f"{options.name}/{socket.gethostname()}-{pid}"


def _work(options: argparse.Namespace, contact: Contact, memory: int) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.environ["TMPDIR"] = tempfile.tempdir = options.scratch
    threading.Thread(target=_follow_launcher, daemon=True).start()
    asyncio.run(_serve(options, contact, memory))


def _follow_launcher() -> None:
    launcher = multiprocessing.parent_process()
    assert launcher is not None
    launcher.join()
    _exit(1)


async def _serve(options: argparse.Namespace, contact: Contact, memory: int) -> None:
    try:
        worker = SampleWorker(
            f"tls://{contact.host}:{contact.port}",
            host=options.host,
            protocol="tls",
            security=security(options.folder),
            dashboard_address="127.0.0.1:0",
            name=_name(options, os.getpid()),
            nthreads=1,
            memory_limit=memory + WORKER_OVERHEAD,
            resources={"memory": memory},
            local_directory=options.scratch,
            death_timeout=CONNECT_SECONDS,
        )
        worker.deadline = options.deadline
        worker.lifetime = options.deadline - time.time()
        await worker
    except Exception as error:
        print(f"error: {error.__cause__ or error}", file=sys.stderr)
        _exit(NEVER_JOINED)
    if math.isfinite(options.deadline):
        worker.loop.call_later(options.deadline - time.time(), worker.retire)
    await worker.finished()
    _exit(RETIRED if worker.retired else 1)


def _exit(status: int) -> None:
    """End a worker now, whatever its task is doing."""
    kill_descendants()
    sys.stdout.flush()
    os._exit(status)


def _import_ahead() -> None:
    for name in PRELOADED:
        importlib.import_module(name)


def main(
    arguments: Sequence[str] | None = None, prepare: Callable[[], None] = _import_ahead
) -> None:
    """The command that a job script or the local cluster runs. `prepare` serves all workers."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the run's keys and contact file")
    parser.add_argument("--name", default="local")
    parser.add_argument("--interface", help="default: the one that leads to the controller")
    parser.add_argument("--scratch")
    parser.add_argument("--deadline", type=float, default=math.inf, help="in Unix time")
    parser.add_argument(
        "--local",
        action="store_true",
        help="begin when standard input ends, and remove the folder once the controller is gone",
    )
    options = parser.parse_args(arguments)
    with importing(), suppress(Exception):  # A worker meets the same fault, and reports it.
        get_versions()  # Dask keeps them, and each worker would read them anew.
        prepare()
    if options.local:
        os.read(0, 1)
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit())
    dask.config.set(DASK_SETTINGS)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    status = 0
    try:
        launch(options)
    except (AmimcError, OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        status = 1
    except SystemExit:
        status = 128 + signal.SIGTERM
    finally:
        if options.local:
            shutil.rmtree(options.folder, ignore_errors=True)
    os._exit(status)  # The controller waits for this, and Python is slow to take itself apart.


if __name__ == "__main__":
    main()
