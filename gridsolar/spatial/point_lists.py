"""Files that list places: stations, or the points to map onto."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.errors import InputError, listing, warn
from gridsolar.files.paths import PathLike, existing, is_store
from gridsolar.options import Hints
from gridsolar.spatial.crs import as_wkt, coordinate_attributes, grid_mapping
from gridsolar.spatial.place_columns import places_in
from gridsolar.tables.columns import Declared, is_known
from gridsolar.tables.parquet import is_parquet, read_parquet
from gridsolar.tables.reading import Text
from gridsolar.tables.sources import NotSeries, Source, sources_of
from gridsolar.tables.table import Table

# The DWD's list has columns of fixed width, and names with spaces in them. The two dates are passed over.
_DWD_HEADER = re.compile(r"Stations_id\s+von_datum", re.IGNORECASE)
_DWD_ROW = re.compile(r"^\s*(\d+)\s+\d{8}\s+\d{8}\s+(-?\d+)\s+([-\d.]+)\s+([-\d.]+) (.{1,40})", re.MULTILINE)
_DWD_COLUMNS = ["station", "elevation", "lat", "lon", "name"]


def read_places(
    name: PathLike, crs: str | None = None, hints: Hints | None = None, declared: Declared | None = None
) -> xr.Dataset:
    """A list in which every place must have coordinates, as coordinates along `station`."""
    places = read_list(name, crs, hints or Hints(), declared or {}, are_points=True)
    unknown = places["lat"].isna() | places["lon"].isna()
    if unknown.any():
        raise InputError(f"{name}: no coordinates for {listing(places.index[unknown])}. Add them, or remove the row.")
    notes = places.attrs.get("notes")
    if notes:
        warn(f"{name}: {listing(notes)} has no coordinates, and is taken for a note. If it is a place, add them.")
    return xr.Dataset(coords=as_coordinates(places, crs))


def read_list(
    name: PathLike, crs: str | None, hints: Hints, declared: Declared, are_points: bool = False
) -> pd.DataFrame:
    """Indexed by station code, with `lat`, `lon`, and whatever else the file has."""
    path = existing(name)
    if is_store(path):
        return places_of_dataset(xr.open_zarr(path, chunks=None))
    # Of the sheets of a workbook or the files of an archive, the first that is a list counts.
    refusal = NotSeries(f"{name}: holds no list of places. Give a table with station, lat and lon.")
    for source in sources_of(path):
        try:
            table = list_table(source, hints, declared)
            return places_in(table, crs, declared, are_points=are_points)
        except NotSeries as error:
            refusal = error
    raise refusal


def list_table(source: Source, hints: Hints, declared: Declared) -> Table:
    """The table in a source that should be a list: Parquet, GeoJSON, the DWD's list, or any other text."""
    if is_parquet(source):
        return read_parquet(source, hints)
    text = Text(source, hints)
    if text.content.lstrip().startswith(b"{"):
        return _geojson_points(text)
    if _DWD_HEADER.match(text.lines[0]):
        rows = _DWD_ROW.findall(text.content.decode())
        return Table(source.label, pd.DataFrame(rows, columns=_DWD_COLUMNS), hints)
    layout = text.layout(lambda name: is_known(name, declared))
    return text.table(layout)


def as_coordinates(places: pd.DataFrame, crs: str | None) -> dict[str, Any]:
    """The columns of a list as xarray's coordinates along `station`."""
    wkt = as_wkt(crs) if crs else None
    columns = {"station": places.index.to_numpy(object)}
    for name, column in places.items():
        # Empty lat and lon are kept, to show that the coordinates are unknown.
        if column.isna().all() and name not in ("lat", "lon"):
            continue
        columns[str(name)] = _numbers_or_texts(column)
    coordinates: dict[str, Any] = {}
    for name, values in columns.items():
        coordinates[name] = ("station", values, coordinate_attributes(name, wkt))
    if wkt and "x" in columns:
        coordinates["spatial_ref"] = grid_mapping(wkt)
    return coordinates


def _numbers_or_texts(column: pd.Series) -> np.ndarray:
    """Where lists were joined, one may have had numbers in a column that holds words in another."""
    if column.name == "name" or any(isinstance(cell, str) for cell in column):
        return np.array([str(cell) for cell in column.fillna("")], dtype=object)
    return column.to_numpy(float)


def places_of_dataset(dataset: xr.Dataset) -> pd.DataFrame:
    """The stations of a store, as `read_list` gives them."""
    columns = {str(name): column.values for name, column in dataset.coords.items() if column.dims == ("station",)}
    if "lat" not in columns:
        raise InputError("That store holds no stations. Give one that gridsolar ingest wrote.")
    codes = [str(code) for code in columns.pop("station")]
    return pd.DataFrame(columns, pd.Index(codes, dtype=object))


def _geojson_points(text: Text) -> Table:
    label = text.source.label
    try:
        features = json.loads(text.content)["features"]
        rows_of_features = [_rows_of(feature) for feature in features]
    except (ValueError, KeyError, TypeError, IndexError, RecursionError):
        raise NotSeries(f"{label}: is not GeoJSON of points. Give a table with lat and lon.") from None
    rows = [row for rows in rows_of_features for row in rows]
    left_out = [number for number, rows in enumerate(rows_of_features, start=1) if not rows]
    if rows and left_out:
        warn(f"{label}: feature {listing(left_out)} is no point, and was left out.")
    # As text, the properties are read as the cells of any other table are.
    frame = pd.DataFrame(rows).map(str, na_action="ignore")
    return Table(label, frame.set_axis(range(1, len(frame) + 1)), text.hints)


def _rows_of(feature: dict[str, Any]) -> list[dict[str, Any]]:
    """A GIS often saves each single point as a MultiPoint."""
    geometry = feature["geometry"] or {"type": None}
    positions = []
    if geometry["type"] == "Point":
        positions = [geometry["coordinates"]]
    elif geometry["type"] == "MultiPoint":
        positions = geometry["coordinates"]
    properties = feature.get("properties") or {}
    return [{**properties, "lon": position[0], "lat": position[1]} for position in positions]
