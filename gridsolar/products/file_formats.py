"""Files for other programs: CSV, JSON, GeoTIFF and NetCDF. Each is written a piece at a time, so size is no limit."""

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import slices
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, replacing
from gridsolar.spatial.rasters import axes_of

MOST_BANDS = 65_535
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def as_text(cell: object) -> object:
    """A spreadsheet would run a cell that starts like a formula; behind an apostrophe it stays text."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_csv(tables: pd.DataFrame | Iterable[pd.DataFrame], name: PathLike) -> None:
    """Write one table, or several with the same columns end to end."""
    with replacing(name) as path, path.open("w", encoding="utf-8", newline="") as file:
        for index, table in enumerate([tables] if isinstance(tables, pd.DataFrame) else tables):
            texts = table.select_dtypes(exclude=["number", "bool", "datetime"])
            safe = table.assign(**{str(name): column.astype("category").map(as_text) for name, column in texts.items()})
            safe.rename(columns=as_text).to_csv(file, index=False, header=index == 0, lineterminator="\n")


def write_rows(rows: list[dict], name: PathLike) -> None:
    write_csv(pd.DataFrame(rows), name)


def as_json(summary: Mapping[str, Any]) -> str:
    return json.dumps(_plain(summary), allow_nan=False)


def _plain(value: Any) -> Any:
    """JSON has no NaN, and knows nothing of NumPy."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)


def write_geotiff(data: xr.DataArray, labels: list[str], name: PathLike, advance: Callable[[int, int], None]) -> None:
    """A band for each label, along the first dimension; north up."""
    import rasterio
    from rasterio.windows import Window

    if len(labels) > MOST_BANDS:
        raise InputError(f"{name}: a GeoTIFF holds at most {MOST_BANDS:,} bands. Give --start and --end, or use .nc.")
    axes = axes_of(data)
    data = data.sortby(axes.x_name).sortby(axes.y_name, ascending=False).transpose(..., axes.y_name, axes.x_name)
    (west, width), (south, height) = (_edge_and_size(axis, name) for axis in (axes.x, axes.y))
    transform = rasterio.Affine(width, 0, west, 0, -height, south + height * len(axes.y))
    layout = {
        "count": len(labels),
        "height": len(axes.y),
        "width": len(axes.x),
        "crs": axes.crs,
        "transform": transform,
    }
    storage = {"dtype": "float32", "nodata": np.nan, "compress": "deflate", "zlevel": 1, "bigtiff": "if_safer"}
    with (
        replacing(name) as path,
        rasterio.open(path, "w", driver="GTiff", tiled=True, interleave="band", **layout, **storage) as file,
    ):
        file.descriptions, file.units = labels, [data.attrs.get("units", "")] * len(labels)
        file.update_tags(variable=data.name, long_name=data.attrs.get("long_name", data.name))
        for bands in slices(len(labels), 16):
            for rows in slices(len(axes.y), 256):
                window = Window.from_slices(rows, (0, len(axes.x)))
                file.write(data[bands, rows].values, list(range(bands.start + 1, bands.stop + 1)), window=window)
            advance(bands.stop, len(labels))


def write_netcdf(dataset: xr.Dataset, name: PathLike) -> None:
    import dask

    plain = dataset.drop_encoding().chunk({dim: 64 if dim == "time" else 512 for dim in dataset.dims})
    for variable in plain.variables.values():
        variable.attrs = {key: value for key, value in variable.attrs.items() if key != "_CRS"}
    encoding: dict = {key: {"_FillValue": None} for key in plain.coords if plain[key].dtype.kind == "f"}
    for key, array in plain.data_vars.items():
        chunks = [min(size, 16 if dim == "time" else 128) for dim, size in array.sizes.items()]
        encoding[key] = {"zlib": True, "complevel": 1, "chunksizes": chunks} if array.ndim > 1 else {}
    small = {key: variable.compute() for key, variable in plain.coords.variables.items() if key not in plain.dims}
    # On this process's threads, because workers may not see the file.
    with replacing(name) as path, dask.config.set(scheduler="threads"):
        plain.assign_coords(small).to_netcdf(Path(path), engine="netcdf4", encoding=encoding)


def _edge_and_size(axis: np.ndarray, name: PathLike) -> tuple[float, float]:
    size = float(np.ptp(axis)) / max(len(axis) - 1, 1)
    if not size or not np.allclose(np.abs(np.diff(axis)), size, rtol=1e-2):
        raise InputError(f"{name}: a GeoTIFF needs evenly spaced cells, at least two each way. Use .nc.")
    return float(axis.min()) - size / 2, size
