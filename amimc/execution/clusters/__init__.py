"""Where samples run: this machine, a batch queue, or a Dask scheduler that is already running."""

from amimc.execution.clusters.opening import ClusterSpec, memory_limit, open_cluster

__all__ = ["ClusterSpec", "memory_limit", "open_cluster"]
