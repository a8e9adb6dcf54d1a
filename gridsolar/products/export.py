"""A store as GeoTIFF, NetCDF, CSV or a picture."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from gridsolar.arrays import VALUES_AT_ONCE, slices
from gridsolar.errors import InputError, suggestion
from gridsolar.files.paths import PathLike
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.products.file_formats import write_csv, write_geotiff, write_netcdf
from gridsolar.spatial.places import with_lon_lat
from gridsolar.store.reading import chosen_period, mapped_names, opened, stations_of
from gridsolar.timestep import layers_of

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
    whole, label = opened(store)
    whole = whole.expand_dims("time") if "time" in whole.coords and "time" not in whole.dims else whole
    dataset = chosen_period(whole, start, end, label)
    names = _chosen(dataset, variable, label)
    along, labels = layers_of(dataset[names[0]])
    if kind == ".nc":
        write_netcdf(dataset if variable is None else dataset[names], output)
    elif kind == ".csv":
        write_csv(_tables(dataset[names], progress), output)
    elif kind == ".png":
        _draw(dataset, names[0], None if isinstance(store, xr.Dataset) else stations_of(store), output)
    elif "station" in dataset.dims:
        raise InputError(f"{label}: holds points, and a GeoTIFF needs a grid. Export it as .csv or .nc.")
    else:
        bands = dataset[names[0]] if along else dataset[names[0]].expand_dims("band")
        write_geotiff(bands, labels, output, lambda done, total: progress("Writing", done, total))
    return {"steps": len(labels), "output": str(output)}


def _draw(dataset: xr.Dataset, name: str, stations: xr.Dataset | None, output: PathLike) -> None:
    from gridsolar.plot.climate import picture_of_fields, picture_of_months, picture_with_error
    from gridsolar.plot.maps import picture_of_maps, title_of
    from gridsolar.plot.style import save

    if "time" in dataset[name].dims:
        save(picture_of_maps(dataset, name, stations), output)
    elif "month" in dataset[name].dims:
        save(picture_of_months(dataset[name]), output)
    elif f"{name}_std" in dataset:
        save(picture_with_error(dataset, name, stations), output)
    else:
        save(picture_of_fields({"": dataset[name]}, title_of(dataset[name]), stations), output)


def _chosen(dataset: xr.Dataset, variable: str | None, label: str) -> list[str]:
    if not (names := mapped_names(dataset)):
        raise InputError(f"{label}: has no values at places. Give maps, or station records.")
    if variable is None:
        return names
    if variable not in names:
        raise InputError(f"{label}: has no variable {variable!r}. {suggestion(variable, names)}")
    return [variable]


def _tables(dataset: xr.Dataset, progress: Progress) -> Iterator[pd.DataFrame]:
    """A row for each step and place that has a value."""
    dataset = with_lon_lat(dataset).drop_vars("spatial_ref", errors="ignore")
    names, widest = list(dataset.data_vars), max(dataset.data_vars.values(), key=lambda values: values.ndim)
    dims = list(widest.transpose(*filter(None, layers_of(widest)[:1]), ...).dims)
    steps = dataset.sizes[dims[0]]
    for run in slices(steps, max(VALUES_AT_ONCE // 8 * steps // widest.size, 1)):
        table = dataset.isel({dims[0]: run}).to_dataframe(dims).dropna(how="all", subset=names).reset_index()
        yield table[[*table.columns.drop(names), *names]]
        progress("Writing", run.stop, steps)
