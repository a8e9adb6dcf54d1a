"""Datasets as the routes give them."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from fastapi import Response

from gridsolar.errors import InputError
from gridsolar.products.export import export
from gridsolar.products.file_formats import as_text
from gridsolar.service.live import Bounds, Snapshot, step_dimension
from gridsolar.service.schemas import StoreInFull, Variable
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places, is_placed
from gridsolar.timestep import layers_of, step_of
from gridsolar.variables import label_of

#: In cells. The file is held in memory while it is sent, and this is 100 MB before compression.
LARGEST_GEOTIFF = 25_000_000
#: The viewer draws a marker for each point, and this bounds that work and the size of the answer.
MOST_POINTS = 20_000
#: Seven digits are all that a stored float32 has.
CSV_NUMBER_FORMAT = "%.7g"


def description(snapshot: Snapshot, zarr_address: str) -> StoreInFull:
    maps = snapshot.maps
    variables = {name: _variable_description(maps[name]) for name in snapshot.names}
    start = end = None
    if snapshot.labels:
        start = snapshot.labels[0]
        end = snapshot.labels[-1]
    return StoreInFull(
        name=snapshot.name,
        title=maps.attrs.get("title", ""),
        kind=maps.attrs["gridsolar_kind"],
        step=_step_name(snapshot),
        start=start,
        end=end,
        is_grid=snapshot.is_grid,
        bounds=bounds_of(snapshot),
        variables=variables,
        model=maps.attrs.get("model"),
        zarr=zarr_address,
        times=snapshot.labels,
    )


def _variable_description(values: xr.DataArray) -> Variable:
    long_name = values.attrs.get("long_name", values.name)
    by_step = step_dimension(values) is not None
    return Variable(long_name=long_name, unit=unit_of(values), by_step=by_step)


def _step_name(snapshot: Snapshot) -> str | None:
    if "time" in snapshot.maps.dims:
        return step_of(snapshot.maps).value
    if snapshot.labels:
        return "calendar month"
    return None


def bounds_of(snapshot: Snapshot) -> Bounds | None:
    """Of a grid or of points. It is None for a store that cannot be placed on Earth."""
    try:
        if snapshot.is_grid:
            return snapshot.bounds
        lon, lat = Places.of(snapshot.whole).within(LON_LAT)
    except InputError:
        return None
    return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())


def unit_of(values: xr.DataArray) -> str:
    return label_of(str(values.name), values.attrs.get("units", ""))


def series_json(series: xr.Dataset, place: dict[str, float]) -> dict[str, Any]:
    answer = {str(name): _with_nulls(values) for name, values in series.items()}
    answer.update(place)
    # A mean over an area says here how many cells it covers.
    answer.update(series.attrs)
    dimension, labels = layers_of(series)
    answer["time"] = labels if dimension else []
    answer["units"] = {str(name): unit_of(values) for name, values in series.items()}
    return answer


def series_csv(series: xr.Dataset) -> Response:
    dimension, labels = layers_of(series)
    if dimension is None:
        # Values for the whole period make a table of one row.
        series = series.expand_dims("time")
    table = series.to_dataframe().reset_index(drop=True)
    table.insert(0, "time", labels, allow_duplicates=True)
    # A variable's name comes from a user's file, and a spreadsheet must not run it as a formula.
    table = table.rename(columns=as_text)
    text = table.to_csv(index=False, float_format=CSV_NUMBER_FORMAT)
    return _download(text, "text/csv", "series.csv")


def geotiff(snapshot: Snapshot, variable: str | None, label: str | None) -> Response:
    layer = snapshot.layer(variable, label)
    cells = len(snapshot.axes.x) * len(snapshot.axes.y)
    if cells > LARGEST_GEOTIFF:
        raise InputError(f"A map of {snapshot.name} is over the limit of {LARGEST_GEOTIFF:,} cells. Read its Zarr.")
    values = layer.values
    if "month" in values.coords:
        # With its dimension back, the band is named for its month.
        values = values.expand_dims("month")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map.tif")
        export(values.to_dataset(), path)
        content = path.read_bytes()
    return _download(content, "image/tiff", f"{layer.label or 'map'}.tif")


def _download(content: str | bytes, media_type: str, file_name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{file_name}"'}
    return Response(content, media_type=media_type, headers=headers)


def feature_collection(points: xr.Dataset | xr.DataArray | None) -> dict[str, Any]:
    """GeoJSON of stations, with their values if they are an array. It is empty if they have no place on Earth."""
    features = []
    if points is not None and is_placed(points) and Places.of(points).crs is not None:
        features = _features(points)
    return {"type": "FeatureCollection", "features": features}


def _features(points: xr.Dataset | xr.DataArray) -> list[dict[str, Any]]:
    if points.sizes["station"] > MOST_POINTS:
        raise InputError(f"There are over {MOST_POINTS:,} points. Read the store's Zarr.")
    columns = {}
    for name in ("station", "name"):
        if name in points.coords:
            columns[name] = points[name].values.astype(str).tolist()
    if isinstance(points, xr.DataArray):
        columns["value"] = _with_nulls(points)

    lon_lat = Places.of(points).within(LON_LAT)
    features = []
    for row, coordinates in enumerate(np.column_stack(lon_lat).tolist()):
        geometry = {"type": "Point", "coordinates": coordinates}
        properties = {name: column[row] for name, column in columns.items()}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return features


def _with_nulls(values: xr.DataArray) -> Any:
    """A list of numbers, or one number. JSON has no NaN, so a gap is None."""
    numbers = values.values.astype(float)
    return np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()
