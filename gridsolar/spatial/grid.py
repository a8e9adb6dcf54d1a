"""Grids: axes, a CRS and a mask. Cells are worked out a tile at a time, so a grid of any size costs nothing."""

from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from gridsolar.arrays import Floats, Integers, ceil_div, evenly
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.spatial.cells.covering import Resolution, covering_axes, read_resolution
from gridsolar.spatial.cells.masks import centres_inside, envelope, island_cells
from gridsolar.spatial.crs import LON_LAT, as_wkt, coordinate_attributes, grid_mapping, is_geographic, parsed
from gridsolar.spatial.data_frames import geometry_column, points_of
from gridsolar.spatial.places import Places, is_placed
from gridsolar.spatial.rasters import Axes, axes_of, has_axes, open_raster
from gridsolar.spatial.regions import Region, RegionLike, read_region
from gridsolar.spatial.rotation import north_up
from gridsolar.spatial.target_base import Target, Window, digest

# A chunk of float32 is then about 1 MB: a compromise between reading one map and reading one cell's series.
STEPS_IN_A_CHUNK = 16
TILE = 128
#: A grid over stations reaches this share of its longer side past them, so that none stands on the very edge.
STATION_MARGIN = 0.05
#: Enough to show how far the grid reaches, also where its edges bend in another CRS.
SKETCH_SIDE = 12


class Grid(Target):
    """The centres of the cells to map onto.

    `Grid.over` and `Grid.like` are the usual ways to make one.

    Parameters
    ----------
    x, y : array_like
        The centres of the columns and of the rows, in the units of `crs`: degrees of longitude and latitude for
        "EPSG:4326", and km if there is no CRS.
    crs : str, int or pyproj.CRS, optional
        An EPSG code, PROJ text or WKT. Without one, the grid lies on a plain plane.
    region : path, sequence of float, shapely.Geometry or GeoDataFrame, optional
        Polygons, or a box as (west, south, east, north). Cells whose centre is outside it are NaN in every map.
        A part of it that holds no centre, such as a small island, keeps the cell that it lies in.

    Raises
    ------
    InputError
        If an axis is not a row of finite numbers, or if the region and the grid do not overlap.

    Examples
    --------
    >>> Grid([4.0, 5.0, 6.0], [53.0, 52.0], "EPSG:4326")
    <Grid of 2 × 3 cells, WGS 84>
    """

    def __init__(self, x: ArrayLike, y: ArrayLike, crs: Any = None, region: RegionLike | Region | None = None) -> None:
        self.x = _checked_axis(x)
        self.y = _checked_axis(y)
        self.crs: str | None = None
        if crs is not None:
            self.crs = as_wkt(crs)
        #: For a grid that was only asked to cover some stations: the resolution and CRS that were asked for.
        self.request = ""
        self._asked: tuple[Resolution, str | None] | None = None
        #: As WKB, so that each thread makes a geometry of its own: GEOS cannot share one.
        self.outline: bytes | None = None
        #: The cells that are kept for an island though their centre is outside the outline, numbered row by row.
        self.islands: Integers = np.zeros(0, dtype=np.intp)
        if region is not None:
            self._mask(region)

    @classmethod
    def over(cls, area: RegionLike | xr.Dataset | xr.DataArray, resolution: str | None = None, crs: Any = None) -> Self:
        """Make a grid of square cells that covers a region or some stations.

        Parameters
        ----------
        area : path, sequence of float, shapely.Geometry, DataFrame, GeoDataFrame, Dataset or DataArray
            Polygons, which also mask the grid: a file, a geometry or a GeoDataFrame. Or a box as (west, south, east,
            north), in degrees or else in the units of `crs`. Or stations, which are covered with a margin of 5%: an
            xarray object, or a table with lat and lon or with a geometry column of points.
        resolution : str, optional
            The side of a cell with its unit, such as "2km", "500m" or "0.05deg". By default it is a round length
            that makes the grid 200 to 500 cells across.
        crs : str, int or pyproj.CRS, optional
            The grid's CRS. By default, a resolution in degrees gives longitude and latitude. A length gives the
            area's own projection if it has one, or else Lambert's azimuthal equal-area projection centred on it.

        Returns
        -------
        Grid
            Its rows run from north to south.

        Examples
        --------
        >>> Grid.over((3, 50.5, 7.5, 54), "0.05deg")
        <Grid of 70 × 90 cells, WGS 84>
        >>> Grid.over(pd.DataFrame({"lat": [51.0, 53.0], "lon": [4.0, 6.0]}), "0.5deg")
        <Grid of 6 × 6 cells, WGS 84>
        """
        cell = read_resolution(resolution)
        if crs is not None:
            crs = as_wkt(crs)
        stations = _stations_in(area)
        if stations is not None:
            return cls._over_stations(stations, cell, crs)
        region = read_region(area, crs or LON_LAT)  # type: ignore[arg-type]
        x, y, grid_crs = covering_axes(region, cell, crs, margin=0.0)
        if region.is_box or _is_island_in_one_cell(region, x, y, grid_crs):
            return cls(x, y[::-1], grid_crs)
        return cls(x, y[::-1], grid_crs, region)

    @classmethod
    def like(cls, raster: PathLike | xr.Dataset | xr.DataArray, region: RegionLike | None = None) -> Self:
        """Copy the grid of a raster, a cube or an earlier map, cell for cell.

        Parameters
        ----------
        raster : path, Dataset or DataArray
            A GeoTIFF, a NetCDF file or a Zarr store that names its CRS, or an xarray object with axes of longitude
            and latitude or of x and y. Its values are not read, so its gaps mask nothing.
        region : path, sequence of float, shapely.Geometry or GeoDataFrame, optional
            Polygons, or a box as (west, south, east, north). Cells whose centre is outside it are NaN in every map.

        Returns
        -------
        Grid
            Its rows and columns run as the raster's do. A rotated raster gives the upright grid that covers it.

        Examples
        --------
        >>> cube = xr.Dataset(coords={"lat": [51.0, 52.0], "lon": [4.0, 5.0, 6.0]})
        >>> Grid.like(cube, region=(4.5, 50, 7, 53))
        <Grid of 2 × 3 cells, WGS 84, masked>
        """
        if isinstance(raster, xr.Dataset | xr.DataArray):
            axes = axes_of(north_up(raster))
        else:
            with open_raster(raster) as opened:
                axes = axes_of(opened, str(raster))
            if axes.crs is None:
                raise InputError(f"{raster}: names no CRS, so its cells cannot be placed. Save it with its CRS.")
        return cls(axes.x, axes.y, axes.crs, region)

    def __repr__(self) -> str:
        return f"<Grid of {self._description()}>"

    @property
    def sizes(self) -> dict[str, int]:
        if self._is_lon_lat():
            return {"lat": len(self.y), "lon": len(self.x)}
        return {"y": len(self.y), "x": len(self.x)}

    def chunks(self) -> tuple[int, ...]:
        return STEPS_IN_A_CHUNK, _tile_side(len(self.y)), _tile_side(len(self.x))

    def coordinates(self) -> dict[str, Any]:
        y_name, x_name = self.sizes
        coordinates = {}
        coordinates[y_name] = self._coordinate(y_name, self.y, axis="Y")
        coordinates[x_name] = self._coordinate(x_name, self.x, axis="X")
        if self.crs is not None:
            coordinates["spatial_ref"] = grid_mapping(self.crs)
        return coordinates

    def cells(self, window: Window) -> tuple[Integers, Places]:
        places = self._places(rows=window[0], columns=window[1])
        if self.outline is None:
            return np.arange(len(places.x)), places
        is_kept = centres_inside(self.outline, places.x, places.y)
        if len(self.islands):
            rows = np.arange(len(self.y))[window[0]]
            columns = np.arange(len(self.x))[window[1]]
            numbers = rows[:, None] * len(self.x) + columns
            is_kept |= np.isin(numbers.ravel(), self.islands)
        kept = np.flatnonzero(is_kept)
        return kept, places[kept]

    def signature(self) -> str:
        description = self._description()
        if len(self.x) > 1:
            spacing = abs(self.x[1] - self.x[0])
            description = description.replace(" cells", f" cells of {spacing:g}")
        corners: Any = b""
        if self.outline is not None:
            # An outline has been through a projection, whose last digits may differ between machines.
            corners = shapely.get_coordinates(shapely.from_wkb(self.outline)).round(2)
        return f"{description} ({digest(self.x, self.y, corners)})"

    def sketch(self) -> Places:
        rows = evenly(len(self.y), SKETCH_SIDE)
        columns = evenly(len(self.x), SKETCH_SIDE)
        return self._places(rows, columns)

    def outskirts(self) -> Places:
        # The sketch is for a grid around a pole, where the highest latitude is not on an edge.
        ends = np.array([0, -1])
        parts = [self._places(ends, slice(None)), self._places(slice(None), ends), self.sketch()]
        return Places(np.concatenate([part.x for part in parts]), np.concatenate([part.y for part in parts]), self.crs)

    def covers_just(self, stations: xr.DataArray) -> bool:
        """Whether this is the grid that `Grid.over` made for these stations."""
        return (
            self._asked is not None
            and is_placed(stations)
            and self.over_instead(stations).signature() == self.signature()
        )

    def over_instead(self, stations: xr.DataArray | xr.Dataset) -> Self:
        """For a grid over stations: the one that the same resolution and CRS give for others."""
        assert self._asked is not None
        return self._over_stations(Places.of(stations), *self._asked)

    @classmethod
    def _over_stations(cls, stations: Places, cell: Resolution, crs: str | None) -> Self:
        points = shapely.multipoints(np.column_stack([stations.x, stations.y]))
        region = Region(points, stations.crs, is_box=True)
        x, y, grid_crs = covering_axes(region, cell, crs, STATION_MARGIN)
        grid = cls(x, y[::-1], grid_crs)
        # Stores keep this text, so that an update stays on the same grid when a station joins. It must never change.
        asked_crs = "None" if crs is None else digest(crs)
        grid.request = f"{cell} {asked_crs}"
        grid._asked = (cell, crs)
        return grid

    def _description(self) -> str:
        """Part of the signature, and so kept in stores."""
        crs_name = "km" if self.crs is None else parsed(self.crs).name
        description = f"{len(self.y)} × {len(self.x)} cells, {crs_name}"
        if self.outline is not None:
            description += ", masked"
        if len(self.islands):
            description += f", {len(self.islands)} kept for islands"
        return description

    def _is_lon_lat(self) -> bool:
        # A rotated pole has angles too, but is a derived CRS.
        return self.crs is not None and is_geographic(self.crs) and not parsed(self.crs).is_derived

    def _coordinate(self, name: str, values: Floats, axis: str) -> xr.Variable:
        attributes = coordinate_attributes(name, self.crs)
        attributes["axis"] = axis
        return xr.Variable(name, values, attributes)

    def _places(self, rows: slice | Integers, columns: slice | Integers) -> Places:
        x, y = np.meshgrid(self.x[columns], self.y[rows])
        return Places(x.ravel(), y.ravel(), self.crs)

    def _mask(self, region: RegionLike | Region) -> None:
        if not isinstance(region, Region):
            region = read_region(region, self.crs)
        centre = (self.x.min() + self.x.max()) / 2
        shape = region.within(self.crs, centre)
        self.outline = shapely.to_wkb(shape)
        self.islands = island_cells(shape, Axes("x", "y", self.x, self.y, self.crs))
        if not len(self.islands) and not shape.intersects(envelope(self.x, self.y)):
            raise InputError("The region and the grid do not overlap. Check `region`, and the order of lon and lat.")


def without_islands(grid: Grid) -> Grid:
    """The grid with only the cells whose centre is inside its region."""
    strict = copy(grid)
    strict.islands = grid.islands[:0]
    return strict


def _checked_axis(centres: ArrayLike) -> Floats:
    axis = np.array(centres, dtype=float)
    if axis.ndim != 1 or not axis.size or not np.isfinite(axis).all():
        raise InputError("A grid's x and y must each be a row of finite numbers.")
    return axis


def _is_island_in_one_cell(region: Region, x: Floats, y: Floats, crs: str | None) -> bool:
    """The axes of a single cell do not tell its size, so a mask could not find the island in it."""
    if len(x) > 1 or len(y) > 1:
        return False
    return not shapely.intersects_xy(region.within(crs, x[0]), x[0], y[0])


def _stations_in(area: object) -> Places | None:
    """The places that a table or an xarray object holds; None for polygons or a box."""
    if isinstance(area, pd.DataFrame):
        geometry = geometry_column(area)
        if geometry is not None and geometry.has_polygons:
            return None
        return Places.of(points_of(area), remedy="Give lat and lon, or a point, in every row.")
    if not isinstance(area, xr.Dataset | xr.DataArray):
        return None
    if has_axes(area):  # A few cells from all over a raster stand for the rest.
        return Grid.like(area).sketch()
    return Places.of(area)


def _tile_side(cells: int) -> int:
    """Tiles are of equal size, because a sliver at the edge would cost as much to compress as a whole one."""
    tiles = max(round(cells / TILE), 1)
    return ceil_div(cells, tiles)
