"""A store as GeoTIFF, NetCDF, CSV or a picture."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from gridsolar.arrays import slices
from gridsolar.engine.cluster import Progress, no_progress
from gridsolar.engine.frame import with_lon_lat
from gridsolar.errors import InputError, suggestion, warn
from gridsolar.io.files import PathLike
from gridsolar.io.steps import step_label, step_of, within_period
from gridsolar.io.store import open_store
from gridsolar.io.writers import VALUES_AT_ONCE, write_csv, write_geotiff, write_netcdf

KINDS = (".tif", ".tiff", ".nc", ".csv", ".png")


def export(
    store: PathLike | xr.Dataset,
    output: PathLike,
    *,
    variable: str | None = None,
    start: str | None = None,
    end: str | None = None,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Write a store or a dataset as the kind of file that `output` names, and return a summary.

    A GeoTIFF has one variable, with a band for each step. NetCDF and CSV have all, unless `variable` names one. A PNG
    shows the mean of the period beside its error. Steps that are not complete are left out.
    """
    kind = Path(output).suffix.lower()
    if kind not in KINDS:
        raise InputError(f"{output}: cannot tell what to write. End the name with .tif, .nc, .csv or .png.")
    label = "The dataset" if isinstance(store, xr.Dataset) else str(store)
    whole = store if isinstance(store, xr.Dataset) else open_store(store)
    dataset = complete_steps(
        within_period(whole if "time" in whole.dims else whole.expand_dims("time"), start, end, label)
    )
    names = _chosen(dataset, variable, label)
    if kind == ".nc":
        write_netcdf(dataset if variable is None else dataset[names], output)
    elif kind == ".csv":
        write_csv(_tables(dataset[names], progress), output)
    elif kind == ".png":
        from gridsolar.report.maps import picture_of_maps
        from gridsolar.report.style import save

        stations = None if isinstance(store, xr.Dataset) else _stations(store)
        save(picture_of_maps(dataset, names[0], stations), output)
    elif "station" in dataset.dims:
        raise InputError(f"{label}: holds points, and a GeoTIFF needs a grid. Export it as .csv or .nc.")
    else:
        labels = [step_label(time, step_of(dataset)) for time in dataset["time"].values]
        write_geotiff(dataset[names[0]], labels, output, lambda done, total: progress("Writing", done, total))
    return {"steps": dataset.sizes["time"], "output": str(output)}


def complete_steps(dataset: xr.Dataset) -> xr.Dataset:
    if "complete" not in dataset or (complete := dataset["complete"].values).all():
        return dataset
    if not complete.any():
        raise InputError("No step of that period is complete. Run the command that makes the store again.")
    warn(f"{(~complete).sum():,} steps are not complete, and are left out. Run the command that makes the store again.")
    return dataset.isel(time=complete)


def _chosen(dataset: xr.Dataset, variable: str | None, label: str) -> list[str]:
    """The variables to write, the main one first."""
    names = [str(name) for name, values in dataset.data_vars.items() if values.ndim > 1]
    if variable is None:
        return sorted(names, key=lambda name: (name != dataset.attrs.get("variable", "ghi"), name))
    if variable not in names:
        raise InputError(f"{label}: has no variable {variable!r}. {suggestion(variable, names)}")
    return [variable]


def _stations(store: PathLike) -> xr.Dataset | None:
    try:
        return open_store(store, "inputs")
    except InputError:
        return None


def _tables(dataset: xr.Dataset, progress: Progress) -> Iterator[pd.DataFrame]:
    """A row for each step and place that has a value."""
    dataset = with_lon_lat(dataset).drop_vars("spatial_ref", errors="ignore")
    names, steps = list(dataset.data_vars), dataset.sizes["time"]
    dims = list(dataset[names[0]].transpose("time", ...).dims)
    for run in slices(steps, max(VALUES_AT_ONCE // 8 * steps // dataset[names[0]].size, 1)):
        table = dataset.isel(time=run).to_dataframe(dims).dropna(how="all", subset=names).reset_index()
        yield table[[*table.columns.drop(names), *names]]
        progress("Writing", run.stop, steps)
