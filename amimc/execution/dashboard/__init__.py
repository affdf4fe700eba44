"""The campaign's page, served beside Dask's own dashboard."""

from amimc.execution.dashboard.server import Dashboard

__all__ = ["Dashboard"]
