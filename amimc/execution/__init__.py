"""Running a controller's requests, in this process or on a Dask cluster."""
