"""The Zarr store of samples."""
