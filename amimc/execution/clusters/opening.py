"""Turns what the user gave as a cluster into a running one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from amimc.core.problem import Problem
from amimc.execution.clusters.machine import usable_cores, usable_memory

if TYPE_CHECKING:
    from distributed import Client

    from amimc.execution.clusters.cluster import Cluster

ClusterSpec: TypeAlias = "str | PathLike[str] | Client | None"


def memory_limit(spec: ClusterSpec = None) -> int | None:
    """The most bytes that one solve can have, or None where that is not known."""
    return usable_memory() if spec is None else None


@contextmanager
def open_cluster(
    spec: ClusterSpec = None,
    *,
    workers: int | None = None,
    name: str = "amimc",
    folder: Path | None = None,
    problem: Problem | None = None,
    largest: int = 0,
    notify: Callable[[str], None] = lambda message: None,
) -> Iterator["Cluster"]:
    """Start or join a cluster, and on leaving end all that was started."""
    from amimc.execution.clusters.cluster import Cluster
    from amimc.execution.clusters.local import local_cluster

    if spec is None:
        with local_cluster(workers or usable_cores(), usable_memory(), largest) as cluster:
            yield cluster
    else:
        yield Cluster(spec)
