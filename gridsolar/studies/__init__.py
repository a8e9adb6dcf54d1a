"""One module a job, each a function of xarray objects."""
