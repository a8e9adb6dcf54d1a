"""What is mapped onto: a grid or a list of points, seen a tile at a time."""

import zlib
from abc import ABC, abstractmethod
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Integers, evenly
from gridsolar.errors import InputError
from gridsolar.spatial.crs import LON_LAT, as_wkt, coordinate_attributes, grid_mapping
from gridsolar.spatial.places import Places

Window = tuple[slice, ...]


def digest(*parts: Any) -> str:
    """Of arrays, bytes or text. Numbers count to six decimals, so that rounding on another machine is no difference."""
    total = 0
    for part in map(np.asarray, parts):
        total = zlib.crc32((part.round(6) + 0.0 if part.dtype.kind == "f" else part).tobytes(), total)
    return f"{total:08x}"


class Target(ABC):
    crs: str | None

    @property
    @abstractmethod
    def sizes(self) -> dict[str, int]:
        """The length of each dimension."""

    @abstractmethod
    def chunks(self) -> tuple[int, ...]:
        """The shape of a stored chunk, time first."""

    @abstractmethod
    def coordinates(self) -> dict[str, Any]:
        """The coordinates of a result."""

    @abstractmethod
    def cells(self, window: Window) -> tuple[Integers, Places]:
        """The cells of a window that are not masked: their flat positions in it, and their places."""

    @abstractmethod
    def sketch(self) -> Places:
        """A few places from all over the target."""

    @abstractmethod
    def signature(self) -> str:
        """A description that differs whenever the cells do."""

    def columns(self, window: Window = (slice(None),)) -> dict[str, np.ndarray]:
        """What the target itself says of its places, such as their elevation."""
        return {}


class Points(Target):
    def __init__(self, points: xr.Dataset | xr.DataArray) -> None:
        self.places = Places.of(points)
        self.crs = self.places.crs
        variables = points.variables if isinstance(points, xr.Dataset) else points.coords
        (dim,) = points["x" if "x" in variables else "lon"].dims
        self.table = {str(name): column.values for name, column in variables.items() if column.dims == (dim,)}
        self.table["station"] = self.table.pop(str(dim), np.arange(len(self.places.x)))

    @property
    def sizes(self) -> dict[str, int]:
        return {"station": len(self.places.x)}

    def chunks(self) -> tuple[int, ...]:
        return 128, min(len(self.places.x), 2048)

    def coordinates(self) -> dict[str, Any]:
        shown = [name for name in ("station", "name", "lon", "lat", "x", "y", "elevation") if name in self.table]
        coordinates = {
            name: xr.Variable("station", self.table[name], coordinate_attributes(name, self.crs)) for name in shown
        }
        return coordinates | ({} if self.crs in (None, LON_LAT) else {"spatial_ref": grid_mapping(self.crs)})

    def cells(self, window: Window) -> tuple[Integers, Places]:
        places = self.places[window]
        return np.arange(len(places.x)), places

    def signature(self) -> str:
        return (
            f"{len(self.places.x)} points ({digest(self.places.x, self.places.y, self.table['station'].astype(str))})"
        )

    def sketch(self) -> Places:
        return self.places[evenly(len(self.places.x), 100)]

    def columns(self, window: Window = (slice(None),)) -> dict[str, np.ndarray]:
        return {name: column[window] for name, column in self.table.items()}


def grid_attributes(target: Target) -> dict[str, Any]:
    """How a variable points to its CRS: the first for CF readers, the second for GDAL."""
    if "spatial_ref" not in target.coordinates():
        return {}
    return {"grid_mapping": "spatial_ref", "_CRS": {"wkt": as_wkt(target.crs)}}


TargetLike: TypeAlias = Target | xr.Dataset | xr.DataArray | pd.DataFrame


def as_target(target: TargetLike) -> Target:
    if isinstance(target, pd.DataFrame):
        target = xr.Dataset(coords={str(name): ("station", column.to_numpy()) for name, column in target.items()})
    if isinstance(target, xr.Dataset | xr.DataArray):
        return Points(target)
    if not isinstance(target, Target):
        raise InputError("The target must be a gridsolar.Grid, or a table of points with lat and lon.")
    return target
