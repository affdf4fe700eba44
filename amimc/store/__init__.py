"""The Zarr store that holds a campaign and every one of its samples."""

from amimc.store.layout import Header
from amimc.store.reader import Store, is_store
from amimc.store.writer import StoreWriter, side_folder

__all__ = ["Header", "Store", "StoreWriter", "is_store", "side_folder"]
