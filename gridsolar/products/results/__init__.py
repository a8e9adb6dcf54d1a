"""A study's result as files to hand on.

Each kind of result has a module of its name here, with a function `write(result, output, progress)` that returns the
summary.
"""

from importlib import import_module
from typing import Any

import xarray as xr

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.parallel.cluster import Progress, no_progress

#: What a result's attribute `gridsolar_kind` can be.
KINDS = ("atlas", "clearsky", "filled", "plan", "regressors", "site", "summary", "wind")


def write_results(
    result: xr.Dataset | xr.DataTree, output: PathLike, *, progress: Progress = no_progress
) -> dict[str, Any]:
    """Write what a study returned as the files that its command writes.

    Parameters
    ----------
    result : xarray.Dataset or xarray.DataTree
        The whole result of one of the functions below, with its attributes. Lazy maps in it are computed here.
    output : path
        Where to write, which depends on the function that gave the result:

        - `design_network`, `solar_atlas`, `clear_sky`, `wind_climate` and `compare_regressors`: a folder. It gets
          tables as CSV, any maps, and the page `report.html`.
        - `fill_gaps`: a Zarr store.
        - `summarize`: a name that ends in .zarr, .nc, .tif or .csv. A GeoTIFF has its error in a second file, with
          `_std` before the suffix.
        - `site_summary`: a file that ends in .csv, .json, .png, .svg or .pdf.
    progress : callable, optional
        Called as `progress(stage, done, total)` while a store is written.

    Returns
    -------
    dict
        The summary that the study's command prints as JSON. Its key `output` names what was written.

    Raises
    ------
    InputError
        If `result` is not the result of a study. Maps are written by `write_maps` or `export`.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import pandas as pd
    >>> import gridsolar
    >>> maps = xr.Dataset(
    ...     {"ghi": (("time", "lat", "lon"), np.full((3, 2, 2), 5.0))},
    ...     {"time": pd.date_range("2024-06-20", periods=3), "lat": [52.0, 53.0], "lon": [5.0, 6.0]},
    ... )
    >>> site = gridsolar.site_summary(maps, lat=52.1, lon=5.18, tilt=30)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     summary = write_results(site, f"{folder}/site.csv")
    ...     table = pd.read_csv(summary["output"])
    >>> table[["time", "ghi"]]
             time  ghi
    0  2024-06-20  5.0
    1  2024-06-21  5.0
    2  2024-06-22  5.0
    """
    # Something that is no xarray object at all gets the same advice.
    attributes = getattr(result, "attrs", {})
    kind = attributes.get("gridsolar_kind")
    if kind not in KINDS:
        raise InputError("Give write_results the whole result of a study. For maps, use write_maps or export.")
    # Only the one module is imported, because those that write a page bring in Matplotlib, which is slow to load.
    module = import_module(f"{__name__}.{kind}")
    summary = module.write(result, output, progress)
    return summary | {"output": str(output)}
