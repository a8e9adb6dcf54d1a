"""From whatever a user holds to the target of a map: a grid, or a list of points."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Integers, evenly
from gridsolar.errors import InputError
from gridsolar.spatial.crs import LON_LAT, as_wkt, coordinate_attributes, grid_mapping
from gridsolar.spatial.data_frames import points_of
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.places import Places, variables_of
from gridsolar.spatial.rasters import has_axes
from gridsolar.spatial.rotation import north_up
from gridsolar.spatial.target_base import Target, Window, digest

TargetLike: TypeAlias = Target | xr.Dataset | xr.DataArray | pd.DataFrame

# A chunk of float32 is then 1 MB at most, as a grid's usually is.
STEPS_IN_A_CHUNK = 128
POINTS_IN_A_CHUNK = 2048
#: Enough to show how far the points reach.
POINTS_IN_A_SKETCH = 100
#: The columns that a result keeps. Any other serves only as a covariate.
_KEPT_COLUMNS = ("station", "name", "lon", "lat", "x", "y", "elevation")


def as_target(target: TargetLike) -> Target:
    """The one way in for targets. An xarray object on a grid is that grid, and any other table is a list of points.

    >>> as_target(pd.DataFrame({"Latitude": [52.1, 53.0], "Longitude": [5.2, 6.0]})).sizes
    {'station': 2}
    >>> as_target(xr.Dataset(coords={"lat": [52.1, 53.0], "lon": [5.2, 6.0]})).sizes
    {'lat': 2, 'lon': 2}
    """
    if isinstance(target, Target):
        return target
    if isinstance(target, pd.DataFrame):
        return Points(points_of(target))
    if not isinstance(target, xr.Dataset | xr.DataArray):
        raise InputError("The target must be a gridsolar.Grid, or a table of points with lat and lon.")
    target = north_up(target)
    if has_axes(target):
        return Grid.like(target)
    return Points(target)


def grid_attributes(target: Target) -> dict[str, Any]:
    """How a variable points to its CRS: the first key is for CF readers, the second for GDAL."""
    if "spatial_ref" not in target.coordinates():
        return {}
    return {"grid_mapping": "spatial_ref", "_CRS": {"wkt": as_wkt(target.crs)}}


class Points(Target):
    """A list of points. Its dimension is called `station` in results, whatever it was called before."""

    def __init__(self, points: xr.Dataset | xr.DataArray) -> None:
        variables = variables_of(points)
        dimension = _dimension_of(variables)
        self.places = Places.of(points, remedy="Give lat and lon for every point.")
        self.crs = self.places.crs
        self.table = {name: column.values for name, column in variables.items() if column.dims == (dimension,)}
        # Points that have no codes are numbered.
        self.table["station"] = self.table.pop(dimension, np.arange(self._count))

    @property
    def sizes(self) -> dict[str, int]:
        return {"station": self._count}

    def chunks(self) -> tuple[int, ...]:
        return STEPS_IN_A_CHUNK, min(self._count, POINTS_IN_A_CHUNK)

    def coordinates(self) -> dict[str, Any]:
        coordinates = {}
        for name in _KEPT_COLUMNS:
            if name in self.table:
                attributes = coordinate_attributes(name, self.crs)
                coordinates[name] = xr.Variable("station", self.table[name], attributes)
        if self.crs is not None and self.crs != LON_LAT:
            coordinates["spatial_ref"] = grid_mapping(self.crs)
        return coordinates

    def cells(self, window: Window) -> tuple[Integers, Places]:
        places = self.places[window]
        return np.arange(len(places.x)), places

    def signature(self) -> str:
        codes = self.table["station"].astype(str)
        checksum = digest(self.places.x, self.places.y, codes)
        return f"{self._count} points ({checksum})"

    def sketch(self) -> Places:
        return self.places[evenly(self._count, POINTS_IN_A_SKETCH)]

    def outskirts(self) -> Places:
        return self.places

    def columns(self, window: Window = (slice(None),)) -> dict[str, np.ndarray]:
        return {name: column[window] for name, column in self.table.items()}

    @property
    def _count(self) -> int:
        return len(self.places.x)


def _dimension_of(variables: dict[str, xr.Variable]) -> str:
    """The one dimension along which the points are listed."""
    for x_name, y_name in (("x", "y"), ("lon", "lat")):
        if x_name not in variables or y_name not in variables:
            continue
        dims = variables[x_name].dims
        # With x and y along two dimensions, pairing them off would give only the diagonal of a grid.
        if len(dims) != 1 or variables[y_name].dims != dims:
            raise InputError(
                f"The target's {x_name} and {y_name} are neither the axes of a grid nor a list of points. Give each a "
                "dimension of its own, or both the dimension 'station'."
            )
        return str(dims[0])
    raise InputError("The target has no coordinates. Give it lat and lon, x and y, or a geometry column of points.")
