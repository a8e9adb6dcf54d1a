"""A study's result as files to hand on: one module for each kind."""

from importlib import import_module
from typing import Any

import xarray as xr

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.parallel.cluster import Progress, no_progress

KINDS = ("atlas", "clearsky", "filled", "plan", "regressors", "site", "wind")


def write_results(
    result: xr.Dataset | xr.DataTree, output: PathLike, *, progress: Progress = no_progress
) -> dict[str, Any]:
    """Write what a study returned as its command does, and return a summary.

    `output` is a folder for `design_network`, `solar_atlas`, `clear_sky`, `wind_climate` and `compare_regressors`; a
    store for `fill_gaps`; and a .csv, .json, .png, .svg or .pdf file for `site_summary`.
    """
    if (kind := getattr(result, "attrs", {}).get("gridsolar_kind")) not in KINDS:
        raise InputError("Give write_results the whole result of a study. For maps, use write_maps or export.")
    return import_module(f"{__name__}.{kind}").write(result, output, progress) | {"output": str(output)}
