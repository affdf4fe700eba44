"""The campaign file, its presets and quantities, and the model that joins generator and solver."""

from amimc.campaign.campaign import Campaign
from amimc.campaign.reading import load_campaign

__all__ = ["Campaign", "load_campaign"]
