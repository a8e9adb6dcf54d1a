"""A store as GeoTIFF, NetCDF, CSV or a picture."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from gridsolar.arrays import VALUES_AT_ONCE, slices
from gridsolar.errors import InputError, suggestion
from gridsolar.files.paths import PathLike
from gridsolar.files.protection import check_not_input, protecting
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.products.file_formats import write_csv, write_geotiff, write_netcdf
from gridsolar.spatial.places import with_lon_lat
from gridsolar.store.reading import chosen_period, mapped_names, opened, stations_of
from gridsolar.timestep import layers_of

SUFFIXES = (".tif", ".tiff", ".nc", ".csv", ".png")
#: A row of a table holds about eight values: its time, its coordinates and its variables.
ROWS_AT_ONCE = VALUES_AT_ONCE // 8


def export(
    store: PathLike | xr.Dataset,
    output: PathLike,
    *,
    variable: str | None = None,
    start: str | None = None,
    end: str | None = None,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Write a store or a dataset as a GeoTIFF, NetCDF, CSV or PNG file.

    Values keep their units. The file is written a piece at a time, so it may be larger than memory. Steps that are
    not complete are left out, with a warning.

    Parameters
    ----------
    store : path or xarray.Dataset
        A store that gridsolar wrote, the folder of an atlas, or a dataset such as `krige` returns.
    output : path
        The file to write, which replaces any of that name. Its suffix chooses the format:

        - `.tif` or `.tiff`: one variable on a grid, with a band for each step.
        - `.nc`: all variables.
        - `.csv`: all variables, with a row for each step and place that has a value.
        - `.png`: the mean of one variable over the period, beside its standard error. An atlas shows each month.
    variable : str, optional
        Write this variable alone. Without it, a GeoTIFF or a PNG has the store's main variable.
    start, end : str, optional
        The first and the last year, month or day to write, such as "2024", "2024-06" or "2024-06-21". Both are
        included. Without them, the whole period is written.
    progress : callable, optional
        Called as `progress(stage, done, total)` while a GeoTIFF or a CSV file is written.

    Returns
    -------
    dict
        `steps`, the number of steps or calendar months that were written, and `output`, the name of the file.

    Raises
    ------
    InputError
        If the suffix or the variable is unknown, the period has no data, a GeoTIFF is asked of points, or `output`
        is the file that the dataset was read from.

    Examples
    --------
    >>> import tempfile
    >>> maps = xr.Dataset(
    ...     {"ghi": (("time", "station"), [[5.1], [6.3]])},
    ...     {"time": pd.date_range("2024-06-20", periods=2), "station": ["De Bilt"]},
    ... ).assign_coords(lat=("station", [52.1]), lon=("station", [5.18]))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     summary = export(maps, f"{folder}/ghi.csv", start="2024-06-21")
    ...     pd.read_csv(summary["output"])
             time  station   lat   lon  ghi
    0  2024-06-21  De Bilt  52.1  5.18  6.3
    """
    suffix = Path(output).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{output}: cannot tell what to write. End the name with .tif, .nc, .csv or .png.")
    dataset, label = opened(store)
    # xarray notes which file or store it read a dataset from, and each variable keeps that through a selection.
    sources = [data.encoding.get("source") for data in (dataset, *dataset.data_vars.values())]
    with protecting(filter(None, sources)):
        check_not_input(output)
    if "time" in dataset.coords and "time" not in dataset.dims:
        # Selecting one step drops the dimension, but the file should still say which step it is.
        dataset = dataset.expand_dims("time")
    dataset = chosen_period(dataset, start, end, label)
    names = _chosen_variables(dataset, variable, label)
    main = names[0]

    if suffix == ".nc":
        # Unless one variable is asked for, those that belong to no place go along too.
        write_netcdf(dataset if variable is None else dataset[names], output)
    elif suffix == ".csv":
        write_csv(_tables(dataset[names], progress), output)
    elif "zone" in dataset.dims:
        raise InputError(f"{label}: holds zones, and has no grid to draw. Export it as .csv or .nc.")
    elif suffix == ".png":
        stations = None if isinstance(store, xr.Dataset) else stations_of(store)
        _write_picture(dataset, main, stations, output)
    elif "station" in dataset.dims:
        raise InputError(f"{label}: holds points, and a GeoTIFF needs a grid. Export it as .csv or .nc.")
    else:
        _write_bands(dataset[main], output, progress)
    _, layers = layers_of(dataset[main])
    return {"steps": len(layers), "output": str(output)}


def _chosen_variables(dataset: xr.Dataset, variable: str | None, label: str) -> list[str]:
    """The names to write, with the main one first."""
    names = mapped_names(dataset)
    if not names:
        raise InputError(f"{label}: has no values at places. Give maps, or station records.")
    if variable is None:
        return names
    if variable not in names:
        raise InputError(f"{label}: has no variable {variable!r}. {suggestion(variable, names)}")
    return [variable]


def _write_bands(maps: xr.DataArray, output: PathLike, progress: Progress) -> None:
    layer_dim, labels = layers_of(maps)
    if layer_dim is None:  # A single map, such as a yearly mean.
        maps = maps.expand_dims("band")
    write_geotiff(maps, labels, output, partial(progress, "Writing"))


def _write_picture(dataset: xr.Dataset, name: str, stations: xr.Dataset | None, output: PathLike) -> None:
    # Matplotlib is slow to import, and the other formats do without it.
    from gridsolar.plot.climate import picture_of_fields, picture_of_months, picture_with_error
    from gridsolar.plot.maps import picture_of_maps, title_of
    from gridsolar.plot.style import save

    values = dataset[name]
    if "time" in values.dims:
        figure = picture_of_maps(dataset, name, stations)
    elif "month" in values.dims:
        figure = picture_of_months(values)
    elif f"{name}_std" in dataset:
        figure = picture_with_error(dataset, name, stations)
    else:
        figure = picture_of_fields({"": values}, title_of(values), stations)
    save(figure, output)


def _tables(dataset: xr.Dataset, progress: Progress) -> Iterator[pd.DataFrame]:
    """A row for each step and place that has a value, in tables that each fit in memory."""
    dataset = with_lon_lat(dataset).drop_vars("spatial_ref", errors="ignore")
    # An atlas has yearly maps beside its monthly ones. Their values repeat in the rows of each month.
    widest = max(dataset.data_vars.values(), key=lambda values: values.ndim)
    layer_dim, _ = layers_of(widest)
    if layer_dim is not None:
        widest = widest.transpose(layer_dim, ...)
    dims = list(widest.dims)

    # The tables are cut along the dimension that changes most slowly, so they follow each other in order.
    length = widest.shape[0]
    length_at_once = max(ROWS_AT_ONCE * length // widest.size, 1)
    for run in slices(length, length_at_once):
        part = dataset.isel({dims[0]: run})
        yield _as_table(part, dims)
        progress("Writing", run.stop, length)


def _as_table(dataset: xr.Dataset, dims: list) -> pd.DataFrame:
    names = list(dataset.data_vars)
    table = dataset.to_dataframe(dims)
    table = table.dropna(how="all", subset=names).reset_index()
    coordinates = table.columns.drop(names)
    return table[[*coordinates, *names]]
