"""Web Mercator tiles. Each pixel takes the value of the cell that holds its centre, as a point's series does."""

import numpy as np
import xarray as xr
from fastapi import HTTPException
from morecantile import Tile
from rio_tiler.constants import WEB_MERCATOR_TMS
from rio_tiler.utils import render

from gridsolar.arrays import Floats, Integers, evenly
from gridsolar.service.colours import PNG_COMPRESSION
from gridsolar.service.live import Snapshot
from gridsolar.spatial.crs import LON_LAT, is_geographic, parsed, transformed, wrapped
from gridsolar.spatial.elevation import land_elevation
from gridsolar.spatial.locating import cells_of
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import Axes

WEB_MERCATOR = "EPSG:3857"
#: Pixels a side, as XYZ clients expect.
TILE_SIZE = 256
#: A pixel is then 4 cm at the equator, far finer than any grid.
DEEPEST_ZOOM = 22
#: Points across a tile that are projected exactly. Those between are interpolated, to far less than a pixel.
LATTICE_SIZE = 33
#: A grid's bounds in degrees are widened by this share of their height, since its edges may curve beyond them.
BOUNDS_MARGIN = 0.01
#: Stands for a point that has no place in a CRS. It is outside every grid, and unlike NaN it vanishes with weight 0.
FAR_AWAY = 1e30
#: Up to this many cells along an axis are read as one slice. Beyond it, most of them would lie between the pixels.
LONGEST_SLICE = 4 * TILE_SIZE
#: Red, green and blue of the base map: pale, so that the values stand out.
SEA_COLOUR = (216, 227, 236)
LAND_COLOUR = (242, 241, 237)


def pixel_centres(z: int, x: int, y: int) -> tuple[Floats, Floats]:
    """The longitude of each column and the latitude of each row."""
    tiles_a_side = 2**z
    if max(x, y) >= tiles_a_side:
        raise HTTPException(404, f"Zoom {z} has tiles 0 to {tiles_a_side - 1} each way.")
    west, south, east, north = WEB_MERCATOR_TMS.xy_bounds(Tile(x, y, z))
    share = (np.arange(TILE_SIZE) + 0.5) / TILE_SIZE
    eastings = west + share * (east - west)
    northings = north - share * (north - south)
    # In Mercator's projection longitude depends on x alone and latitude on y alone, so the diagonal gives both.
    return transformed(eastings, northings, WEB_MERCATOR, LON_LAT)


def pixel_values(snapshot: Snapshot, values: xr.DataArray, lon: Floats, lat: Floats) -> Floats:
    """One map's value at each pixel of a tile, with NaN outside its grid."""
    west, south, east, north = snapshot.bounds
    middle = (west + east) / 2
    # A grid across the date line has longitudes past 180°, and the tile's must match them.
    lon = wrapped(lon, middle)

    # Only the pixels near the grid are projected. Far from its area, a CRS may give nonsense.
    margin = BOUNDS_MARGIN * (north - south)
    reach = (east - west) / 2 + margin
    rows = np.flatnonzero((lat >= south - margin) & (lat <= north + margin))
    columns = np.flatnonzero(abs(lon - middle) <= reach)
    pixels = np.full((TILE_SIZE, TILE_SIZE), np.nan, dtype=np.float32)
    if not len(rows) or not len(columns):
        return pixels

    # Wrapping may have put a jump among the longitudes, and the lattice needs them in order.
    columns = columns[np.argsort(lon[columns])]
    centres = _projected(lon[columns], lat[rows], snapshot.axes.crs)
    found = _values_at(values, snapshot.axes, centres)
    pixels[np.ix_(rows, columns)] = found.reshape(len(rows), len(columns))
    return pixels


def land_png(z: int, x: int, y: int) -> bytes:
    """A base map that needs no other server."""
    lon, lat = np.meshgrid(*pixel_centres(z, x, y))
    is_land = np.isfinite(land_elevation(lon, lat))
    palette = np.array([SEA_COLOUR, LAND_COLOUR], dtype=np.uint8)
    bands = palette.T[:, is_land.astype(int)]
    return render(bands, zlevel=PNG_COMPRESSION)


def _values_at(values: xr.DataArray, axes: Axes, places: Places) -> Floats:
    rows, columns = cells_of(axes, places)
    found = np.full(len(rows), np.nan, dtype=np.float32)
    # A place outside the grid has a negative row.
    is_inside = rows >= 0
    if not is_inside.any():
        return found
    rows_to_read, window_rows = _window_along(rows[is_inside])
    columns_to_read, window_columns = _window_along(columns[is_inside])
    # The bare variable is indexed, which spares xarray's work on the coordinates.
    window = values.variable.isel({axes.y_name: rows_to_read, axes.x_name: columns_to_read}).load()
    window = window.transpose(axes.y_name, axes.x_name)
    found[is_inside] = window.values[window_rows, window_columns]
    return found


def _window_along(cells: Integers) -> tuple[slice | Integers, Integers]:
    """What to read along one axis, and where each pixel's cell is in that. A slice is faster, while it is short."""
    first = int(cells.min())
    last = int(cells.max())
    if last - first < LONGEST_SLICE:
        return slice(first, last + 1), cells - first
    return np.unique(cells, return_inverse=True)


def _projected(lon: Floats, lat: Floats, crs: str | None) -> Places:
    """Every pair of a longitude and a latitude, row by row, in a grid's CRS."""
    # A derived CRS, such as one with a rotated pole, has degrees that are not longitude and latitude.
    if is_geographic(crs) and not parsed(str(crs)).is_derived:
        return Places(*_every_pair(lon, lat), crs)
    lattice_lon, column_weights = _lattice(lon)
    lattice_lat, row_weights = _lattice(lat)
    exact_x, exact_y = transformed(*_every_pair(lattice_lon, lattice_lat), LON_LAT, str(crs))
    x = _interpolated(exact_x, row_weights, column_weights)
    y = _interpolated(exact_y, row_weights, column_weights)
    return Places(x, y, crs)


def _every_pair(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    return np.tile(lon, len(lat)), np.repeat(lat, len(lon))


def _lattice(axis: Floats) -> tuple[Floats, Floats]:
    """A few of an axis's values, and the matrix that interpolates linearly from them to all."""
    nodes = evenly(len(axis), LATTICE_SIZE)
    positions = np.arange(len(axis))
    # Interpolating a 1 at one node and 0 at the others gives that node's weight at every position.
    weights = [np.interp(positions, nodes, unit_vector) for unit_vector in np.eye(len(nodes))]
    return axis[nodes], np.column_stack(weights)


def _interpolated(at_nodes: Floats, row_weights: Floats, column_weights: Floats) -> Floats:
    """From the nodes of the lattice to every pixel, bilinearly."""
    at_nodes = np.nan_to_num(at_nodes, nan=FAR_AWAY, posinf=FAR_AWAY)
    lattice = at_nodes.reshape(row_weights.shape[1], column_weights.shape[1])
    return (row_weights @ lattice @ column_weights.T).ravel()
