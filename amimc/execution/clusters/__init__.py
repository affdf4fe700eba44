"""Where samples run: this machine, a batch queue, or a Dask scheduler that is already running."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from amimc.execution.clusters.opening import ClusterSpec, memory_limit, open_cluster

__all__ = ["ClusterSpec", "memory_limit", "open_cluster"]


def __getattr__(name: str) -> Any:
    # Launchers and watchdogs are programs inside this package, and start without its imports.
    if name not in __all__:
        raise AttributeError(name)
    from amimc.execution.clusters import opening

    return getattr(opening, name)
