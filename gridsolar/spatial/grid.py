"""Grids: axes, a CRS and a mask. Cells are worked out a tile at a time, so a grid of any size costs nothing."""

import re
from typing import Any, Self

import numpy as np
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from gridsolar.arrays import Floats, Integers, evenly
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.geostat.sites import middle_of
from gridsolar.spatial.crs import (
    LON_LAT,
    as_wkt,
    coordinate_attributes,
    grid_mapping,
    is_geographic,
    km_per_unit,
    parsed,
    wrapped,
)
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import axes_of, open_raster
from gridsolar.spatial.regions import Region, RegionLike, read_region
from gridsolar.spatial.targets import Target, Window, digest

LONGEST_SIDE = 100_000
TILE = 128


class Grid(Target):
    """The cell centres to map onto.

    `x` and `y` are in the units of `crs`: longitude and latitude for "EPSG:4326", and km if there is none. Cells
    whose centre is outside `region` are NaN in every map.

    Examples
    --------
    >>> Grid.over((3, 50.5, 7.5, 54), "0.05deg")
    <Grid of 70 × 90 cells, WGS 84>
    """

    def __init__(self, x: ArrayLike, y: ArrayLike, crs: Any = None, region: RegionLike | Region | None = None) -> None:
        self.x, self.y = np.array(x, dtype=float), np.array(y, dtype=float)
        if any(axis.ndim != 1 or not axis.size or not np.isfinite(axis).all() for axis in (self.x, self.y)):
            raise InputError("A grid's x and y must each be a row of finite numbers.")
        self.crs = None if crs is None else as_wkt(crs)
        #: For a grid that was only asked to cover some stations: the resolution and CRS that were asked for.
        self.request = ""
        self.outline = None if region is None else self._outline(region)

    @classmethod
    def over(cls, area: RegionLike | xr.Dataset | xr.DataArray, resolution: str | None = None, crs: Any = None) -> Self:
        """A grid over a region's file, a box (west, south, east, north), or the stations of a dataset.

        `resolution` is like "2km", "500m" or "0.05deg". With no `crs`, lengths use the area's own projection if it
        has one, or else an equal-area projection centred on it. With no `resolution`, it is 200-500 cells across.
        """
        size, in_degrees = _resolution(resolution) if resolution is not None else (0.0, False)
        crs = None if crs is None else as_wkt(crs)
        request = f"{size:g} {'deg' if in_degrees else 'km'} {crs and digest(crs)}"
        if isinstance(area, xr.Dataset | xr.DataArray):
            places = Places.of(area)
            region, margin = Region(shapely.multipoints(np.column_stack([places.x, places.y])), places.crs, True), 0.05
        else:
            region, margin = read_region(area, crs or LON_LAT), 0.0
        centre = _centre(region)
        crs = _grid_crs(region, centre, in_degrees, crs)
        west, south, east, north = region.within(crs, centre[0]).bounds
        size = size or _round_size(max(east - west, north - south) * km_per_unit(crs) / 200)
        size = size if in_degrees else size / km_per_unit(crs)
        pad = margin and max(margin * max(east - west, north - south), size)
        exact = region.is_box and not margin and is_geographic(region.crs) == in_degrees
        x, y = _axis(west - pad, east + pad, size, exact), _axis(south - pad, north + pad, size, exact)
        if in_degrees:
            x, y = x[x < x[0] + 360 - size / 2], y[np.abs(y) <= 90]
        grid = cls(x, y[::-1], crs, None if region.is_box else region)
        grid.request = request if margin else ""
        return grid

    @classmethod
    def like(cls, raster: PathLike | xr.Dataset | xr.DataArray, region: RegionLike | None = None) -> Self:
        """The grid of a raster, a cube or an earlier map, cell for cell."""
        if isinstance(raster, xr.Dataset | xr.DataArray):
            axes = axes_of(raster)
        else:
            with open_raster(raster) as opened:
                axes = axes_of(opened, str(raster))
            if axes.crs is None:
                raise InputError(f"{raster}: names no CRS, so its cells cannot be placed. Save it with its CRS.")
        return cls(axes.x, axes.y, axes.crs, region)

    def __repr__(self) -> str:
        name = "km" if self.crs is None else parsed(self.crs).name
        return f"<Grid of {len(self.y)} × {len(self.x)} cells, {name}{'' if self.outline is None else ', masked'}>"

    @property
    def sizes(self) -> dict[str, int]:
        y_name, x_name = ("lat", "lon") if self._is_lon_lat() else ("y", "x")
        return {y_name: len(self.y), x_name: len(self.x)}

    def chunks(self) -> tuple[int, ...]:
        # Tiles of equal size, because a sliver at the edge would cost as much to compress as a whole one.
        return 16, *(-(-size // max(round(size / TILE), 1)) for size in self.sizes.values())

    def coordinates(self) -> dict[str, Any]:
        coordinates = {
            name: xr.Variable(name, values, coordinate_attributes(name, self.crs) | {"axis": axis})
            for name, values, axis in zip(self.sizes, (self.y, self.x), "YX", strict=True)
        }
        return coordinates | ({} if self.crs is None else {"spatial_ref": grid_mapping(self.crs)})

    def cells(self, window: Window) -> tuple[Integers, Places]:
        x, y = (axis.ravel() for axis in np.meshgrid(self.x[window[1]], self.y[window[0]]))
        inside = np.arange(len(x)) if self.outline is None else np.flatnonzero(_inside(self.outline, x, y))
        return inside, Places(x[inside], y[inside], self.crs)

    def signature(self) -> str:
        mask = b"" if self.outline is None else shapely.get_coordinates(shapely.from_wkb(self.outline)).round(2)
        size = f" of {abs(self.x[1] - self.x[0]):g}" if len(self.x) > 1 else ""
        return f"{repr(self)[9:-1].replace(' cells', f' cells{size}')} ({digest(self.x, self.y, mask)})"

    def sketch(self) -> Places:
        x, y = np.meshgrid(self.x[evenly(len(self.x), 12)], self.y[evenly(len(self.y), 12)])
        return Places(x.ravel(), y.ravel(), self.crs)

    def _is_lon_lat(self) -> bool:
        return self.crs is not None and is_geographic(self.crs) and not parsed(self.crs).is_derived

    def _outline(self, region: RegionLike | Region) -> bytes:
        """As WKB, so that each thread makes a geometry of its own: GEOS cannot share one."""
        region = region if isinstance(region, Region) else read_region(region, self.crs)
        shape = region.within(self.crs, centre=(self.x.min() + self.x.max()) / 2)
        if not shape.intersects(shapely.multipoints([(self.x[i], self.y[i]) for i in (0, -1)]).envelope):
            raise InputError("The region and the grid do not overlap. Check --region, and the order of lon and lat.")
        return shapely.to_wkb(shape)


def _inside(outline: bytes, x: Floats, y: Floats) -> np.ndarray:
    shape, box = shapely.from_wkb(outline), shapely.multipoints([(x.min(), y.min()), (x.max(), y.max())]).envelope
    shapely.prepare(shape)
    if shape.covers(box) or not shape.intersects(box):
        return np.full(len(x), shape.covers(box))
    return shapely.intersects_xy(shape, x, y)


def _resolution(text: str) -> tuple[float, bool]:
    """The size of a cell in km or degrees, and whether it is degrees."""
    match = re.fullmatch(r"\s*(\d*\.?\d+(?:e-?\d+)?)\s*(km|m|deg|degrees?|°)\s*", str(text).lower())
    if not match or not 0 < float(match[1]) < np.inf:
        raise InputError(f"Cannot read the resolution {text!r}. Give a size with its unit: 2km, 500m or 0.05deg.")
    return float(match[1]) / (1000 if match[2] == "m" else 1), match[2] not in ("km", "m")


def _round_size(km: float) -> float:
    """Down to 1, 2 or 5 times a power of ten, and at least 10 m."""
    power = 10.0 ** np.floor(np.log10(km := max(km, 0.01)))
    return float(power * max(digit for digit in (1, 2, 5) if digit == 1 or digit * power <= km))


def _centre(region: Region) -> tuple[float, float]:
    """The middle of a region's extent in degrees, right on either side of 180°."""
    if region.crs is None:
        return 0.0, 0.0
    x, y = shapely.get_coordinates(region.shape).T
    lon, lat = Places(x, y, region.crs).within(LON_LAT)
    if region.shape.area == 0 or not region.is_box:
        lon = wrapped(lon, middle_of(lon, lat)[0])
    return round(float(lon.min() + lon.max()) / 2, 2), round(float(lat.min() + lat.max()) / 2, 2)


def _grid_crs(region: Region, centre: tuple[float, float], in_degrees: bool, crs: str | None) -> str | None:
    if in_degrees:
        return crs if is_geographic(crs) else LON_LAT
    if crs is not None and not is_geographic(crs):
        return crs
    if not is_geographic(region.crs):
        return region.crs
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion

    lon, lat = round(float(wrapped(np.array(centre[0]))), 2), centre[1]
    conversion = LambertAzimuthalEqualAreaConversion(lat, lon)
    name = f"Lambert equal area around {lat:g}, {lon:g}"
    return ProjectedCRS(conversion, name=name, geodetic_crs=parsed(LON_LAT)).to_wkt()


def _axis(low: float, high: float, size: float, exact: bool) -> Floats:
    """Centres of cells that cover the extent. Their edges start at `low` if exact, or else at a multiple of `size`."""
    first = low if exact else np.floor(low / size + 1e-9) * size
    count = max(int(np.ceil((high - first) / size - 1e-9)), 1)
    if count > LONGEST_SIDE:
        raise InputError(f"The grid would be {count:,} cells across, over the limit of {LONGEST_SIDE:,}. Coarsen it.")
    return np.round(first + (np.arange(count) + 0.5) * size, 10)
