"""Files for other programs: CSV, JSON, GeoTIFF and NetCDF. Each is written a piece at a time, so size is no limit."""

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Floats, slices
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, replacing
from gridsolar.spatial.rasters import axes_of

#: How a cell starts that a spreadsheet may take for a formula.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")

#: The fastest level of zlib. Higher ones trade time for a smaller file.
COMPRESSION_LEVEL = 1

#: TIFF counts its bands in 16 bits.
MOST_BANDS = 65_535
#: More bands at once mean fewer reads of the store, and more memory.
BANDS_AT_ONCE = 16
#: The height of GDAL's tiles, so that each tile is compressed and written once.
TILE_ROWS = 256
#: Coordinates may have been rounded, so cells count as even if their spacing differs by no more than this share.
SPACING_TOLERANCE = 1e-2
GEOTIFF_OPTIONS = {
    "driver": "GTiff",
    "dtype": "float32",
    "nodata": np.nan,
    "tiled": True,
    # One step can then be written, and read, without touching the others.
    "interleave": "band",
    "compress": "deflate",
    "zlevel": COMPRESSION_LEVEL,
    # A classic TIFF ends at 4 GB, and the compressed size is not known beforehand.
    "bigtiff": "if_safer",
}

# A chunk of a NetCDF file has so many steps and cells a side. It is 1 MB, and serves maps and series alike.
CHUNK_STEPS = 16
CHUNK_CELLS = 128
# The blocks that are written at once hold whole chunks, so that no chunk is compressed twice.
BLOCK_STEPS = 4 * CHUNK_STEPS
BLOCK_CELLS = 4 * CHUNK_CELLS


def as_text(cell: object) -> object:
    """A spreadsheet would run a cell that starts like a formula; behind an apostrophe it stays text.

    >>> as_text("=1+1"), as_text("De Bilt"), as_text(-1.5)
    ("'=1+1", 'De Bilt', -1.5)
    """
    if isinstance(cell, str) and _FORMULA.match(cell):
        return f"'{cell}"
    return cell


def write_csv(tables: pd.DataFrame | Iterable[pd.DataFrame], name: PathLike) -> None:
    """Write one table, or several with the same columns end to end."""
    if isinstance(tables, pd.DataFrame):
        tables = [tables]
    with replacing(name) as path, path.open("w", encoding="utf-8", newline="") as file:
        for index, table in enumerate(tables):
            is_first = index == 0
            _without_formulas(table).to_csv(file, index=False, header=is_first, lineterminator="\n")


def _without_formulas(table: pd.DataFrame) -> pd.DataFrame:
    texts = table.select_dtypes(exclude=["number", "bool", "datetime"])
    escaped = {}
    for name, column in texts.items():
        # As a category, a station's name is looked at once, not once in each of its rows.
        escaped[str(name)] = column.astype("category").map(as_text)
    return table.assign(**escaped).rename(columns=as_text)


def write_rows(rows: list[dict], name: PathLike) -> None:
    """Write a CSV file from a dictionary for each row."""
    write_csv(pd.DataFrame(rows), name)


def as_json(summary: Mapping[str, Any]) -> str:
    """Strict JSON, which any language can read.

    >>> as_json({"rmse": np.array([0.5, np.nan])})
    '{"rmse": [0.5, null]}'
    """
    return json.dumps(_as_json_value(summary), allow_nan=False)


def _as_json_value(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy's arrays and its scalars.
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _as_json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json_value(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):  # JSON has no NaN and no infinity.
        return None
    if isinstance(value, str | int | float | None):
        return value
    # Such as a path or a date.
    return str(value)


def write_geotiff(data: xr.DataArray, labels: list[str], name: PathLike, advance: Callable[[int, int], None]) -> None:
    """A band for each label, along the first dimension. `advance` is told how many are done, and of how many."""
    # Every command that prints JSON imports this module, and many need no GDAL.
    import rasterio
    from rasterio.windows import Window

    band_count = len(labels)
    if band_count > MOST_BANDS:
        raise InputError(f"{name}: a GeoTIFF holds at most {MOST_BANDS:,} bands. Give `start` and `end`, or use .nc.")
    grid = _geotiff_grid(data, name)
    data = _north_up(data)
    _, height, width = data.shape
    with replacing(name) as path, rasterio.open(path, "w", count=band_count, **grid, **GEOTIFF_OPTIONS) as file:
        file.descriptions = labels
        file.units = [data.attrs.get("units", "")] * band_count
        long_name = data.attrs.get("long_name", data.name)
        file.update_tags(variable=data.name, long_name=long_name)
        for bands in slices(band_count, BANDS_AT_ONCE):
            # GDAL counts bands from 1.
            numbers = list(range(bands.start + 1, bands.stop + 1))
            for rows in slices(height, TILE_ROWS):
                window = Window.from_slices(rows, (0, width))
                file.write(data[bands, rows].values, numbers, window=window)
            advance(bands.stop, band_count)


def _north_up(data: xr.DataArray) -> xr.DataArray:
    """Rows from north to south, and columns from west to east."""
    axes = axes_of(data)
    data = data.sortby(axes.x_name)
    data = data.sortby(axes.y_name, ascending=False)
    return data.transpose(..., axes.y_name, axes.x_name)


def _geotiff_grid(data: xr.DataArray, name: PathLike) -> dict[str, Any]:
    """The size of a raster and its place on Earth, as rasterio takes them."""
    from rasterio import Affine

    axes = axes_of(data)
    height = len(axes.y)
    width = len(axes.x)
    west, cell_width = _edge_and_cell_size(axes.x, name)
    south, cell_height = _edge_and_cell_size(axes.y, name)
    north = south + cell_height * height
    transform = Affine(cell_width, 0, west, 0, -cell_height, north)
    return {"height": height, "width": width, "crs": axes.crs, "transform": transform}


def _edge_and_cell_size(centres: Floats, name: PathLike) -> tuple[float, float]:
    """The outer edge of the cell with the lowest coordinate, and the size of all cells."""
    spacings = np.abs(np.diff(centres))
    size = float(np.ptp(centres)) / max(len(spacings), 1)
    if size == 0 or not np.allclose(spacings, size, rtol=SPACING_TOLERANCE):
        raise InputError(f"{name}: a GeoTIFF needs evenly spaced cells, at least two each way. Use .nc.")
    edge = float(centres.min()) - size / 2
    return edge, size


def write_netcdf(dataset: xr.Dataset, name: PathLike) -> None:
    import dask

    dataset = _ready_for_netcdf(dataset)
    encoding = _netcdf_encoding(dataset)
    # On this process's threads, because workers may not see the file.
    with replacing(name) as path, dask.config.set(scheduler="threads"):
        dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)


def _ready_for_netcdf(dataset: xr.Dataset) -> xr.Dataset:
    """A copy with lazy values, coordinates in memory, and nothing that belongs to Zarr."""
    blocks = {dim: BLOCK_STEPS if dim == "time" else BLOCK_CELLS for dim in dataset.dims}
    dataset = dataset.drop_encoding().chunk(blocks)
    for variable in dataset.variables.values():
        # GDAL finds a Zarr store's CRS in this attribute. It is a dictionary, which NetCDF cannot hold.
        variable.attrs = {key: value for key, value in variable.attrs.items() if key != "_CRS"}
    coordinates = {}
    for key, variable in dataset.coords.variables.items():
        if key not in dataset.dims:
            coordinates[key] = variable.compute()
    return dataset.assign_coords(coordinates)


def _netcdf_encoding(dataset: xr.Dataset) -> dict[Any, dict[str, Any]]:
    encoding: dict[Any, dict[str, Any]] = {}
    for key, coordinate in dataset.coords.items():
        if coordinate.dtype.kind == "f":
            # xarray gives every float a fill value, but the CF conventions allow an axis no missing values.
            encoding[key] = {"_FillValue": None}
    for key, values in dataset.data_vars.items():
        if values.ndim > 1:
            encoding[key] = {"zlib": True, "complevel": COMPRESSION_LEVEL, "chunksizes": _chunk_shape(values)}
    return encoding


def _chunk_shape(values: xr.DataArray) -> list[int]:
    shape = []
    for dim, size in values.sizes.items():
        longest = CHUNK_STEPS if dim == "time" else CHUNK_CELLS
        # NetCDF refuses a chunk that is longer than its dimension.
        shape.append(min(size, longest))
    return shape
