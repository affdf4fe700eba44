"""The campaign's page, served beside Dask's own dashboard."""

from amimc.execution.dashboard.page import CampaignPage
from amimc.execution.dashboard.server import LOOPBACK, Dashboard

__all__ = ["LOOPBACK", "CampaignPage", "Dashboard"]
