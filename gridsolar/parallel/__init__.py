"""Running work on Dask: threads, local processes or a cluster."""
