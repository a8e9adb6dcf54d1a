"""Lists of places: stations, or target points."""

import pandas as pd
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.io.columns import find_role
from gridsolar.io.crs import LON_LAT, as_wkt, grid_mapping, transformed, wrapped
from gridsolar.io.files import PathLike, existing


def read_places(name: PathLike, crs: str | None = None) -> xr.Dataset:
    table = pd.read_csv(existing(name), dtype={"station": str})
    roles = {role: find_role(role, table.columns) for role in ("station", "lat", "lon", "x", "y", "elevation")}
    found = {role: table[column].to_numpy() for role, column in roles.items() if column}
    extra = {}
    if crs and {"x", "y"} <= set(found):
        found["lon"], found["lat"] = transformed(found["x"], found["y"], as_wkt(crs), LON_LAT)
        extra = {"spatial_ref": grid_mapping(as_wkt(crs))}
    if not {"lat", "lon"} <= set(found):
        raise InputError(f"{name}: needs lat and lon columns, or x and y with --crs.")
    found["lon"] = wrapped(found["lon"])
    return xr.Dataset(coords={role: ("station", values) for role, values in found.items()} | extra)
