"""The one metric of a study: chords on the sphere for longitude and latitude, the plane for x and y."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.errors import InputError, listing
from gridsolar.geostat.sites import middle_of, on_plane, on_sphere
from gridsolar.spatial.crs import LON_LAT, crs_of, is_geographic, km_per_unit, transformed
from gridsolar.timestep import Data


@dataclass(frozen=True)
class Places:
    """Coordinates in a CRS. With none, they are km on a plane."""

    x: Floats
    y: Floats
    crs: str | None

    @classmethod
    def of(cls, data: xr.DataArray | xr.Dataset) -> Self:
        """The places along the `station` dimension: x and y where they can be used, or else lon and lat."""
        names = set(data.coords) | set(data.data_vars if isinstance(data, xr.Dataset) else ())
        crs = crs_of(data)
        planar = {"x", "y"} <= names and (crs is not None or not {"lon", "lat"} <= names)
        if not planar and not {"lon", "lat"} <= names:
            codes = listing(data["station"].values) if "station" in data.dims else "the stations"
            raise InputError(f"No coordinates for {codes}. Give --stations, a table with station, lat and lon.")
        x, y = (np.atleast_1d(data[name].values).astype(float) for name in (("x", "y") if planar else ("lon", "lat")))
        if (unknown := ~np.isfinite(x + y)).any():
            codes = listing(data["station"].values[unknown])
            raise InputError(f"No coordinates for station {codes}. Add its lat and lon to the --stations list.")
        if not planar and (beyond := np.abs(y) > 90).any():
            codes = listing(data["station"].values[beyond])
            raise InputError(f"Station {codes} has a latitude past 90°. Are lat and lon swapped in the list?")
        return cls(x, y, crs if planar else LON_LAT)

    def __getitem__(self, which: Any) -> "Places":
        return Places(self.x[which], self.y[which], self.crs)

    def within(self, crs: str | None) -> tuple[Floats, Floats]:
        if self.crs is None and is_geographic(crs):
            raise InputError("Plain x and y cannot be related to longitude and latitude. Give their CRS.")
        return (self.x, self.y) if crs is None or self.crs is None else transformed(self.x, self.y, self.crs, crs)


@dataclass(frozen=True)
class Metric:
    crs: str | None
    #: On the sphere, the longitude and latitude at which the local plane touches it.
    origin: tuple[float, float] | None = None

    @classmethod
    def around(cls, places: Places) -> Self:
        if not is_geographic(places.crs):
            return cls(places.crs)
        lon, lat = middle_of(*places.within(LON_LAT))
        return cls(LON_LAT, (round(lon, 6), round(lat, 6)))

    def positions(self, places: Places) -> Floats:
        if self.crs is None and places.crs is not None:
            raise InputError("The stations have plain x and y, and the target has a CRS. Give the stations' CRS too.")
        x, y = places.within(self.crs)
        if self.origin is not None:
            return on_sphere(x, y, self.origin)
        return on_plane(x * km_per_unit(self.crs), y * km_per_unit(self.crs))


def is_placed(data: xr.DataArray | xr.Dataset) -> bool:
    """Whether every station has coordinates."""
    pairs = (pair for pair in (("lon", "lat"), ("x", "y")) if set(pair) <= set(data.coords))
    return any(np.isfinite(data[x].values + data[y].values).all() for x, y in pairs)


def with_lon_lat(data: Data) -> Data:
    """A projected grid with the longitude and latitude of each cell added."""
    if "lat" in data.coords or not {"x", "y"} <= set(data.dims) or (crs := crs_of(data)) is None:
        return data
    x, y = np.meshgrid(data["x"].values, data["y"].values)
    lon, lat = transformed(x.ravel(), y.ravel(), crs, LON_LAT)
    lon, lat = lon.reshape(x.shape), lat.reshape(x.shape)
    return data.assign_coords(lat=(("y", "x"), lat.round(6)), lon=(("y", "x"), lon.round(6)))
