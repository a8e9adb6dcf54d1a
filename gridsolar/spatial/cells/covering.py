"""Choosing the CRS and the cells of a grid that covers a region."""

import re
from typing import NamedTuple

import numpy as np
import shapely

from gridsolar.arrays import Floats
from gridsolar.errors import InputError, warn
from gridsolar.geostat.sites import middle_of
from gridsolar.spatial.crs import (
    LON_LAT,
    SCALE_TOLERANCE,
    ground_lengths,
    is_geographic,
    is_projected,
    km_per_unit,
    parsed,
    wrapped,
)
from gridsolar.spatial.places import Places
from gridsolar.spatial.regions import Region

#: More cells along a side than this are taken for a slip in the resolution or its unit.
LONGEST_SIDE = 100_000
#: With no resolution given, the longer side gets at least this many cells: a smooth picture that is quick to make.
USUAL_CELLS_ACROSS = 200
#: One station alone has no extent, so the size that is chosen needs a floor.
SMALLEST_CHOSEN_KM = 0.01
#: Points each way at which a region or a grid is tested against its projection. An odd number has one in the middle.
_LATTICE_SIDE = 15
#: An outline bends between its corners, so a point within this share of its length from it still counts as inside.
_BEND = 0.002
#: Of latitude, on a sphere of 6,371 km.
_KM_IN_A_DEGREE = 111.2
#: An edge that rounding has moved by this share of a cell does not add a row.
_ROUNDING = 1e-9
_RESOLUTION = re.compile(r"\s*(?P<size>\d*\.?\d+(?:e-?\d+)?)\s*(?P<unit>km|m|deg|degrees?|°)\s*")


class Resolution(NamedTuple):
    #: In km or degrees. Zero leaves the size to be chosen.
    size: float = 0.0
    in_degrees: bool = False

    def __str__(self) -> str:
        unit = "deg" if self.in_degrees else "km"
        return f"{self.size:g} {unit}"


def read_resolution(text: str | None) -> Resolution:
    """The size of a cell, from text with a unit.

    >>> read_resolution("500m")
    Resolution(size=0.5, in_degrees=False)
    """
    if text is None:
        return Resolution()
    match = _RESOLUTION.fullmatch(str(text).lower())
    if not match or not 0 < float(match["size"]) < np.inf:
        raise InputError(f"Cannot read the resolution {text!r}. Give a size with its unit: 2km, 500m or 0.05deg.")
    size = float(match["size"])
    if match["unit"] == "m":
        return Resolution(size / 1000)
    return Resolution(size, in_degrees=match["unit"] != "km")


def covering_axes(
    region: Region, resolution: Resolution, crs: str | None, margin: float
) -> tuple[Floats, Floats, str | None]:
    """The rising x and y of cells that cover a region, and their CRS. `margin` is a share of the longer side."""
    centre_lon, centre_lat = _centre(region)
    crs = _grid_crs(region, resolution, crs, centre_lon, centre_lat)
    shape = region.within(crs, centre_lon)
    west, south, east, north = shape.bounds
    longer_side = max(east - west, north - south)
    size = _cell_size(resolution, longer_side, crs)
    if is_projected(crs):
        _check_is_covered(region, shape, crs, size)

    padding = 0.0
    if margin:
        padding = max(margin * longer_side, size)
    # A box in the grid's own kind of unit gives the very edges that the user wants.
    keep_edges = region.is_box and not margin and is_geographic(region.crs) == resolution.in_degrees
    x = _centres(west - padding, east + padding, size, keep_edges)
    y = _centres(south - padding, north + padding, size, keep_edges)
    if resolution.in_degrees:
        # No cell may lie past a pole, or come round the globe a second time.
        x = x[x < x[0] + 360 - size / 2]
        y = y[np.abs(y) <= 90]
    elif crs is not None and is_projected(crs) and resolution.size:
        _warn_of_stretched_cells(x, y, crs, resolution.size)
    return x, y, crs


def _check_is_covered(region: Region, projected: shapely.Geometry, crs: str | None, size: float) -> None:
    """A projection tears the globe somewhere. Across the tear, a region's outline no longer goes round the region."""
    if not is_geographic(region.crs) or not region.shape.area:
        return
    lon, lat = _lattice(*region.shape.bounds)
    inside = shapely.contains_xy(region.shape, lon, lat)
    x, y = Places(lon[inside], lat[inside], region.crs).within(crs)
    covered = projected.envelope if region.is_box else projected
    shapely.prepare(covered)
    margin = _BEND * projected.envelope.length
    if np.isfinite(x + y).all() and shapely.dwithin(covered, shapely.points(x, y), margin).all():
        return
    degrees = f"{size * km_per_unit(crs) / _KM_IN_A_DEGREE:.2g}deg"
    raise InputError(
        f"The region reaches too far round the globe for the grid's projection. Give `resolution={degrees!r}`, or a "
        "projection of the whole world, such as `crs='EPSG:6933'`."
    )


def _warn_of_stretched_cells(x: Floats, y: Floats, crs: str, km: float) -> None:
    """The cells keep the size that was asked for in the projection's own units, as they do in a GIS."""
    lengths = ground_lengths(*_lattice(x[0], y[0], x[-1], y[-1]), crs)
    # The side of a square with a cell's area, so that an equal-area projection passes however it shears.
    sides = km * np.sqrt(lengths.prod(axis=1))
    if not len(sides):
        return
    usual_side = float(np.median(sides))
    if abs(usual_side / km - 1) > SCALE_TOLERANCE:
        warn(
            f"In {parsed(crs).name}, cells of {km:g} km are about {usual_side:.3g} km on the ground here "
            f"({sides.min():.3g} to {sides.max():.3g}). Choose `resolution` with that in mind."
        )


def _lattice(west: float, south: float, east: float, north: float) -> tuple[Floats, Floats]:
    """Points all over a box, and none on its edges."""
    shares = (np.arange(_LATTICE_SIDE) + 0.5) / _LATTICE_SIDE
    x, y = np.meshgrid(west + shares * (east - west), south + shares * (north - south))
    return x.ravel(), y.ravel()


def _centre(region: Region) -> tuple[float, float]:
    """The middle of a region's extent in degrees, right on either side of 180°."""
    if region.crs is None:
        return 0.0, 0.0
    x, y = shapely.get_coordinates(region.shape).T
    lon, lat = Places(x, y, region.crs).within(LON_LAT)
    # A true box says itself which way round the globe it goes. Stations and outlines take the shorter way.
    if region.shape.area == 0 or not region.is_box:
        middle_lon, _ = middle_of(lon, lat)
        lon = wrapped(lon, middle_lon)
    return _midrange(lon), _midrange(lat)


def _midrange(degrees: Floats) -> float:
    """It is rounded, because it goes into the name of a projection."""
    middle = float(degrees.min() + degrees.max()) / 2
    return round(middle, 2)


def _grid_crs(region: Region, resolution: Resolution, asked: str | None, lon: float, lat: float) -> str | None:
    """The CRS that was asked for, if it suits the resolution's unit; or else the region's own, or a new one."""
    if resolution.in_degrees:
        return asked if is_geographic(asked) else LON_LAT
    if asked is not None and not is_geographic(asked):
        return asked
    if not is_geographic(region.crs):
        return region.crs
    return _equal_area_around(lon, lat)


def _equal_area_around(lon: float, lat: float) -> str:
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion

    lon = float(wrapped(np.array(lon)))
    lon = round(lon, 2)
    conversion = LambertAzimuthalEqualAreaConversion(lat, lon)
    name = f"Lambert equal area around {lat:g}, {lon:g}"
    return ProjectedCRS(conversion, name=name, geodetic_crs=parsed(LON_LAT)).to_wkt()


def _cell_size(resolution: Resolution, longer_side: float, crs: str | None) -> float:
    """In the units of the CRS."""
    if resolution.in_degrees:
        return resolution.size
    km = resolution.size
    if not km:
        km = _round_down(longer_side * km_per_unit(crs) / USUAL_CELLS_ACROSS)
    return km / km_per_unit(crs)


def _round_down(km: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    km = max(km, SMALLEST_CHOSEN_KM)
    power = 10.0 ** np.floor(np.log10(km))
    for digit in (5, 2):
        if digit * power <= km:
            return float(digit * power)
    return float(power)


def _centres(low: float, high: float, size: float, keep_edges: bool) -> Floats:
    """The centres of cells that cover an extent."""
    first_edge = low
    if not keep_edges:  # With edges at multiples of the size, grids over different regions line up.
        first_edge = np.floor(low / size + _ROUNDING) * size
    cells_needed = (high - first_edge) / size
    count = max(int(np.ceil(cells_needed - _ROUNDING)), 1)
    if count > LONGEST_SIDE:
        raise InputError(f"The grid would be {count:,} cells across, over the limit of {LONGEST_SIDE:,}. Coarsen it.")
    centres = first_edge + (np.arange(count) + 0.5) * size
    # A user who selects 52.025 must find it, and not 52.025000000000006.
    return np.round(centres, 10)
