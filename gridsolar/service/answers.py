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
from gridsolar.service.live import Snapshot
from gridsolar.service.schemas import StoreInFull, Variable
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places, is_placed
from gridsolar.timestep import layers_of, step_of
from gridsolar.variables import label_of

LARGEST_GEOTIFF, MOST_POINTS = 25_000_000, 20_000


def description(snapshot: Snapshot, zarr: str) -> StoreInFull:
    maps, labels = snapshot.maps, snapshot.labels
    variables = {
        name: Variable(
            long_name=maps[name].attrs.get("long_name", name),
            unit=unit_of(maps[name]),
            by_step=bool({"time", "month"} & set(maps[name].dims)),
        )
        for name in snapshot.names
    }
    return StoreInFull(
        name=snapshot.name,
        title=maps.attrs.get("title", ""),
        kind=maps.attrs["gridsolar_kind"],
        step=step_of(maps) if "time" in maps.dims else "calendar month" if labels else None,
        start=labels[0] if labels else None,
        end=labels[-1] if labels else None,
        is_grid="station" not in maps.dims,
        bounds=_bounds(snapshot),
        variables=variables,
        model=maps.attrs.get("model"),
        zarr=zarr,
        times=labels,
    )


def unit_of(values: xr.DataArray) -> str:
    return label_of(str(values.name), values.attrs.get("units", ""))


def series_json(series: xr.Dataset, **facts: Any) -> dict[str, Any]:
    along, labels = layers_of(series)
    columns = {str(name): _with_nulls(values) for name, values in series.items()}
    units = {str(name): unit_of(values) for name, values in series.items()}
    return columns | facts | series.attrs | {"time": labels if along else [], "units": units}


def series_csv(series: xr.Dataset) -> Response:
    along, labels = layers_of(series)
    table = (series if along else series.expand_dims("time")).to_dataframe().reset_index(drop=True)
    table.insert(0, "time", labels, allow_duplicates=True)
    return download(table.rename(columns=as_text).to_csv(index=False, float_format="%.7g"), "text/csv", "series.csv")


def download(content: str | bytes, kind: str, name: str) -> Response:
    return Response(content, media_type=kind, headers={"Content-Disposition": f'attachment; filename="{name}"'})


def geotiff(snapshot: Snapshot, variable: str | None, label: str | None) -> Response:
    layer, index = snapshot.layer(variable, label)
    if len(snapshot.axes.x) * len(snapshot.axes.y) > LARGEST_GEOTIFF:
        raise InputError(f"A map of {snapshot.name} is over the limit of {LARGEST_GEOTIFF:,} cells. Read its Zarr.")
    one = layer.expand_dims("month") if "month" in layer.coords else layer
    with tempfile.TemporaryDirectory() as folder:
        export(one.to_dataset(), path := Path(folder, "map.tif"))
        return download(path.read_bytes(), "image/tiff", f"{'map' if index is None else snapshot.labels[index]}.tif")


def features(points: xr.Dataset | xr.DataArray | None) -> dict[str, Any]:
    """GeoJSON of stations, with their values if they are an array."""
    if points is None or not is_placed(points) or Places.of(points).crs is None:
        return {"type": "FeatureCollection", "features": []}
    if points.sizes["station"] > MOST_POINTS:
        raise InputError(f"There are over {MOST_POINTS:,} points. Read the store's Zarr.")
    columns = {name: points[name].values.astype(str).tolist() for name in ("station", "name") if name in points.coords}
    if isinstance(points, xr.DataArray):
        columns["value"] = _with_nulls(points)
    places = np.column_stack(Places.of(points).within(LON_LAT)).tolist()
    found = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": place},
            "properties": dict(zip(columns, row, strict=True)),
        }
        for place, *row in zip(places, *columns.values(), strict=True)
    ]
    return {"type": "FeatureCollection", "features": found}


def _with_nulls(values: xr.DataArray) -> Any:
    numbers = values.values.astype(float)
    return np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()


def _bounds(snapshot: Snapshot) -> tuple[float, float, float, float] | None:
    try:
        if "station" not in snapshot.whole.dims:
            return snapshot.bounds
        lon, lat = Places.of(snapshot.whole).within(LON_LAT)
    except InputError:
        return None
    return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())
