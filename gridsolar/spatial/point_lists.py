"""Lists of places: stations, or target points."""

import json
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.errors import InputError, listing, warn
from gridsolar.files.paths import PathLike, existing, is_store
from gridsolar.options import Hints
from gridsolar.spatial.crs import (
    LON_LAT,
    as_wkt,
    coordinate_attributes,
    grid_mapping,
    is_geographic,
    transformed,
    wrapped,
)
from gridsolar.tables.columns import Meaning, find_role, is_known, key, meaning_of
from gridsolar.tables.numbers import read_angles, read_numbers
from gridsolar.tables.reading import Text, is_parquet, read_parquet
from gridsolar.tables.sources import NotSeries, Source, sources_of
from gridsolar.tables.table import Table
from gridsolar.units import words

Declared = Mapping[str, Meaning]
STANDARD = ("name", "lat", "lon", "x", "y", "elevation")
_SUMMARIES = {
    "total",
    "totals",
    "grand total",
    "sum",
    "summe",
    "mean",
    "average",
    "avg",
    "mittel",
    "mittelwert",
    "promedio",
}


def read_places(
    name: PathLike, crs: str | None = None, hints: Hints | None = None, declared: Declared | None = None
) -> xr.Dataset:
    """A list in which every place must have coordinates, as coordinates along `station`."""
    places = read_list(name, crs, hints or Hints(), declared or {})
    if (unknown := places["lat"].isna() | places["lon"].isna()).any():
        raise InputError(f"{name}: no coordinates for {listing(places.index[unknown])}. Add them, or remove the row.")
    if notes := places.attrs.get("notes"):
        warn(f"{name}: {listing(notes)} has no coordinates, and is taken for a note. If it is a place, add them.")
    return xr.Dataset(coords=as_coordinates(places, crs))


def read_list(name: PathLike, crs: str | None, hints: Hints, declared: Declared) -> pd.DataFrame:
    """Indexed by station code, with `lat`, `lon`, and whatever else the file has."""
    path = existing(name)
    if is_store(path):
        return places_of_dataset(xr.open_zarr(path, chunks=None))
    refusal = NotSeries(f"{name}: holds no list of places. Give a table with station, lat and lon.")
    for source in sources_of(path):
        try:
            return places_in(list_table(source, hints, declared), crs, declared)
        except NotSeries as error:
            refusal = error
    raise refusal


def list_table(source: Source, hints: Hints, declared: Declared) -> Table:
    if is_parquet(source):
        return read_parquet(source, hints)
    text = Text(source, hints)
    if text.content.lstrip().startswith(b"{"):
        return _geojson_points(text)
    if re.match(r"Stations_id\s+von_datum", text.lines[0], re.IGNORECASE):
        return _fixed_width_list(text)
    return text.table(text.layout(lambda name: is_known(name, declared)))


def places_in(table: Table, crs: str | None, declared: Declared, codes: np.ndarray | None = None) -> pd.DataFrame:
    """One row for each station of a table. With `codes`, the table is one of readings, and has other columns too."""
    roles = {role: find_role(role, table.names, declared) for role in ("station", *STANDARD)}
    if codes is None and (naming := roles["station"] or roles["name"]):
        texts, which = table.texts(naming)
        table = replace(table, frame=table.frame[~np.array([is_summary(text) for text in texts])[which]])
    columns = _coordinates(table, roles, crs)
    if roles["elevation"]:
        height = read_numbers(table, roles["elevation"])[0]
        columns["elevation"] = np.where(height < -500, np.nan, height) * (
            0.3048 if "ft" in words(roles["elevation"]) else 1
        )
    if roles["name"] and roles["name"] != roles["station"]:
        columns["name"] = station_codes(table, roles["name"])
    if codes is None:
        columns |= _further_numbers(table, set(roles.values()))
        naming = roles["station"] or roles["name"]
        codes = station_codes(table, naming) if naming else np.cumsum(np.isfinite(columns["lat"])).astype(str)
        is_row = (
            np.isfinite(columns["lat"])
            | np.isfinite(columns["lon"])
            | ((table.frame.notna().sum(axis=1) > 1) & bool(naming))
        )
        is_row &= codes != ""
        places = pd.DataFrame(columns, pd.Index(codes, dtype=object))[np.asarray(is_row) & (codes != naming)]
        notes = [code for code in codes[~np.asarray(is_row)] if code and naming]
    else:
        places, notes = pd.DataFrame(columns, pd.Index(codes, dtype=object)), []
    if not np.isfinite(places["lat"]).any():
        raise NotSeries(f"{table.label}: has no row with coordinates. Give a row for each place under the header.")
    places = _one_each(places, table.label, is_history="vondatum" in map(key, table.names))
    places.attrs["notes"] = notes
    return places


def station_codes(table: Table, name: str) -> np.ndarray:
    texts, which = table.texts(name)
    return np.array([plain_code(text) for text in texts], dtype=object)[which]


def plain_code(text: str) -> str:
    """Without the apostrophe or the ="..." that keeps a spreadsheet from reading it as a formula or a number."""
    if not text.isascii():  # What looks the same must be the same station.
        text = " ".join(re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text)).split())
    return re.sub(r"""^'(?=[=+\-@\d])|^="(.*)"$""", lambda match: match[1] or "", text).strip()


def is_summary(code: str) -> bool:
    """Whether a row or a column sums up the stations, and is not one. Three capitals, such as SUM, are a code."""
    return code.strip(": ").lower() in _SUMMARIES and not (len(code) == 3 and code.isupper())


def as_coordinates(places: pd.DataFrame, crs: str | None) -> dict[str, Any]:
    columns = {str(name): column for name, column in places.items() if name in ("lat", "lon") or column.notna().any()}
    projected = {"spatial_ref": grid_mapping(as_wkt(crs))} if crs and "x" in columns else {}
    values = {
        name: (column.fillna("").to_numpy(object) if name == "name" else column.to_numpy(float))
        for name, column in columns.items()
    }
    named = {"station": places.index.to_numpy(object), **values}
    wkt = as_wkt(crs) if crs else None
    return {name: ("station", column, coordinate_attributes(name, wkt)) for name, column in named.items()} | projected


def places_of_dataset(dataset: xr.Dataset) -> pd.DataFrame:
    columns = {str(name): column.values for name, column in dataset.coords.items() if column.dims == ("station",)}
    if "lat" not in columns:
        raise InputError("That store holds no stations. Give one that gridsolar ingest wrote.")
    return pd.DataFrame(columns, pd.Index([str(code) for code in columns.pop("station")], dtype=object))


def has_coordinates(names: list[str], declared: Declared) -> bool:
    return any(all(find_role(role, names, declared) for role in pair) for pair in (("lat", "lon"), ("x", "y")))


def _coordinates(table: Table, roles: dict[str, str | None], crs: str | None) -> dict[str, np.ndarray]:
    if roles["x"] and roles["y"] and crs and not (roles["lat"] and roles["lon"]):
        x, y = (read_numbers(table, name)[0] for name in (roles["x"], roles["y"]))
        lon, lat = (np.where(np.isfinite(part), part, np.nan) for part in transformed(x, y, as_wkt(crs), LON_LAT))
        return {"lat": lat, "lon": wrapped(lon)} | ({} if is_geographic(as_wkt(crs)) else {"x": x, "y": y})
    if not (roles["lat"] and roles["lon"]):
        if roles["x"] and roles["y"]:
            raise InputError(f"{table.label}: gives x and y. Name their CRS, as in --crs EPSG:28992.")
        found = listing(name for name in table.names if name[0] != "\0")
        raise NotSeries(f"{table.label}: has no lat and lon among {found}. Name them, as in --column 'Breedte=lat'.")
    lat, lon = (_degrees(table, role, str(roles[role])) for role in ("lat", "lon"))
    if (beyond := ((np.abs(lat) > 90) | (np.abs(lon) > 360)) & np.isfinite(lat + lon)).any():
        code = f" of station {station_codes(table, roles['station'])[beyond][0]}" if roles["station"] else ""
        place = table.place(beyond, str(roles["lat" if abs(lat[beyond][0]) > 90 else "lon"]))
        raise InputError(f"{place}{code} is not in degrees. Are lat and lon swapped? For metres, give x, y and --crs.")
    return {"lat": lat, "lon": wrapped(lon).round(10)}


def _degrees(table: Table, role: str, name: str) -> np.ndarray:
    """With any columns of minutes and seconds added, and the sign that a name like `Longitude (W)` implies."""
    degrees = read_angles(table, name)
    for unit, parts in (("min(utes)?", 60), ("sec(onds)?", 3600)):
        for other in (other for other in table.names if re.fullmatch(f"{role}(g?itude)?{unit}", key(other))):
            degrees = degrees + np.copysign(np.nan_to_num(read_numbers(table, other)[0]), degrees) / parts
    return -np.abs(degrees) if words(name)[-1] in ("w", "west", "s", "south") else degrees


def _further_numbers(table: Table, taken: set[str | None]) -> dict[str, np.ndarray]:
    """Other columns of numbers can serve as covariates."""
    found = {}
    for name in table.names[:50]:
        if (
            name not in taken
            and re.fullmatch(r"[A-Za-z]\w*", name)
            and name not in ("time", "hour")
            and not meaning_of(name).known
        ):
            values, bad = read_numbers(table, name)
            if not bad.any() and not find_role("station", [name]):
                found[name] = values
    return found


def _one_each(places: pd.DataFrame, label: str, is_history: bool) -> pd.DataFrame:
    if not places.index.has_duplicates:
        return places
    by_station = places.groupby(level=0, sort=False)
    moved = (by_station[["lat", "lon"]].max() - by_station[["lat", "lon"]].min()).max(axis=1) > 0.05
    if moved.any() and not is_history:
        raise InputError(f"{label}: station {listing(moved.index[moved])} is given at more than one place. Keep one.")
    return by_station.last()


def _geojson_points(text: Text) -> Table:
    try:
        points = [f for f in json.loads(text.content)["features"] if f["geometry"]["type"] == "Point"]
        rows = [
            {
                **(f.get("properties") or {}),
                "lon": f["geometry"]["coordinates"][0],
                "lat": f["geometry"]["coordinates"][1],
            }
            for f in points
        ]
    except (ValueError, KeyError, TypeError, IndexError, RecursionError):
        raise NotSeries(f"{text.source.label}: is not GeoJSON of points. Give a table with lat and lon.") from None
    return Table(text.source.label, pd.DataFrame(rows).map(str, na_action="ignore"), text.hints)


def _fixed_width_list(text: Text) -> Table:
    """The DWD's, whose names have spaces in them."""
    row = r"^\s*(\d+)\s+\d{8}\s+\d{8}\s+(-?\d+)\s+([-\d.]+)\s+([-\d.]+) (.{1,40})"
    rows = re.findall(row, text.content.decode(), re.MULTILINE)
    return Table(
        text.source.label, pd.DataFrame(rows, columns=["station", "elevation", "lat", "lon", "name"]), text.hints
    )
