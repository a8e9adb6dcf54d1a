"""Places, and the one metric of a study: the plane of x and y where that is true, or else chords on the sphere."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Floats
from gridsolar.errors import InputError, listing
from gridsolar.geostat.sites import middle_of, off_sphere, on_plane, on_sphere
from gridsolar.spatial.crs import (
    LON_LAT,
    SCALE_TOLERANCE,
    crs_of,
    ground_lengths,
    is_geographic,
    is_projected,
    is_web_mercator,
    km_per_unit,
    transformed,
)
from gridsolar.timestep import Data

#: Six decimals of a degree are about a decimetre.
DECIMALS = 6


@dataclass(frozen=True)
class Places:
    """Coordinates in a CRS. With none, they are km on a plane."""

    x: Floats
    y: Floats
    crs: str | None

    @classmethod
    def of(cls, data: xr.DataArray | xr.Dataset, remedy: str | None = None) -> Self:
        """The places along the `station` dimension: x and y where they can be used, or else lon and lat.

        `remedy` is the advice for missing coordinates, where the places are not those of station records.
        """
        variables = variables_of(data)
        crs = crs_of(data)
        has_lon_lat = "lon" in variables and "lat" in variables
        has_x_y = "x" in variables and "y" in variables
        if not has_lon_lat and not has_x_y:
            codes = listing(data["station"].values) if "station" in data.dims else "the stations"
            remedy = remedy or "Give `stations`, a table with station, lat and lon."
            raise InputError(f"No coordinates for {codes}. {remedy}")

        # With no CRS, x and y cannot be placed on the globe, so they are the last resort.
        is_planar = has_x_y and (crs is not None or not has_lon_lat)
        if is_planar:
            places = cls(_numbers(variables["x"]), _numbers(variables["y"]), crs)
        else:
            places = cls(_numbers(variables["lon"]), _numbers(variables["lat"]), LON_LAT)

        unknown = ~np.isfinite(places.x + places.y)
        if unknown.any():
            remedy = remedy or "Add its lat and lon to the `stations` list."
            raise InputError(f"No coordinates for station {_codes(data, unknown)}. {remedy}")
        past_the_pole = np.abs(places.y) > 90
        if not is_planar and past_the_pole.any():
            codes = _codes(data, past_the_pole)
            raise InputError(f"Station {codes} has a latitude past 90°. Are lat and lon swapped in the list?")
        return places

    def __getitem__(self, which: Any) -> "Places":
        return Places(self.x[which], self.y[which], self.crs)

    def within(self, crs: str | None) -> tuple[Floats, Floats]:
        """The x and y in another CRS. Plain coordinates are taken to be in any projection already."""
        if self.crs is None and is_geographic(crs):
            raise InputError("Plain x and y cannot be related to longitude and latitude. Give their CRS.")
        if crs is None or self.crs is None:
            return self.x, self.y
        return transformed(self.x, self.y, self.crs, crs)


@dataclass(frozen=True)
class Metric:
    """Turns places in any CRS into positions in km, between which distances are straight lines."""

    crs: str | None
    #: On the sphere, the longitude and latitude at which the local plane touches it.
    origin: tuple[float, float] | None = None

    @classmethod
    def around(cls, places: Places) -> Self:
        if not is_geographic(places.crs) and not _is_distorted(places):
            return cls(places.crs)
        lons, lats = places.within(LON_LAT)
        on_earth = np.isfinite(lons + lats)
        lon, lat = middle_of(lons[on_earth], lats[on_earth])
        origin = (round(lon, DECIMALS), round(lat, DECIMALS))
        return cls(LON_LAT, origin)

    def positions(self, places: Places) -> Floats:
        if self.crs is None and places.crs is not None:
            raise InputError("The stations have plain x and y, and the target has a CRS. Give the stations' CRS too.")
        x, y = places.within(self.crs)
        if self.origin is not None:
            with np.errstate(invalid="ignore"):  # A cell that lies off the Earth is infinite, and becomes NaN.
                return on_sphere(x, y, self.origin)
        km = km_per_unit(self.crs)
        return on_plane(x * km, y * km)

    @property
    def is_on_earth(self) -> bool:
        """Whether its positions have a longitude and a latitude."""
        return self.origin is not None or (self.crs is not None and is_projected(self.crs))

    def lon_lat(self, position: Floats) -> tuple[Floats, Floats]:
        if self.origin is not None:
            return off_sphere(position, self.origin)
        x, y, _ = position.T / km_per_unit(self.crs)
        return Places(x, y, self.crs).within(LON_LAT)


def variables_of(data: xr.DataArray | xr.Dataset) -> dict[str, xr.Variable]:
    """All that could be a coordinate. In a Dataset, lat and lon are often data variables."""
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords.variables
    return {str(name): variable for name, variable in variables.items()}


def is_placed(data: xr.DataArray | xr.Dataset) -> bool:
    """Whether every station has coordinates."""
    for x, y in (("lon", "lat"), ("x", "y")):
        if x in data.coords and y in data.coords and np.isfinite(data[x].values + data[y].values).all():
            return True
    return False


def with_lon_lat(data: Data) -> Data:
    """A projected grid with the longitude and latitude of each cell added."""
    if "lat" in data.coords or "x" not in data.dims or "y" not in data.dims:
        return data
    crs = crs_of(data)
    if crs is None:
        return data
    x, y = np.meshgrid(data["x"].values, data["y"].values)
    lon, lat = transformed(x.ravel(), y.ravel(), crs, LON_LAT)
    lon = lon.reshape(x.shape).round(DECIMALS)
    lat = lat.reshape(x.shape).round(DECIMALS)
    dims = ("y", "x")
    return data.assign_coords(lat=(dims, lat), lon=(dims, lon))


def _is_distorted(places: Places) -> bool:
    """Whether distances on the plane of their projection are far from those on the ground."""
    if places.crs is None or not is_projected(places.crs):
        return False
    # It is made for drawing, so nobody means its plane, even in the tropics where that is only a little off.
    if is_web_mercator(places.crs):
        return True
    lengths = ground_lengths(places.x, places.y, places.crs)
    return bool((np.abs(lengths - 1) > SCALE_TOLERANCE).any())


def _numbers(coordinate: xr.Variable) -> Floats:
    return np.atleast_1d(coordinate.values).astype(float)


def _codes(data: xr.DataArray | xr.Dataset, which: Booleans) -> str:
    """Some of the places, for a message. Those that have no codes go by their positions."""
    if "station" not in data.coords:
        return listing(np.flatnonzero(which))
    codes = np.atleast_1d(data["station"].values)
    return listing(codes[which])
