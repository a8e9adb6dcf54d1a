"""The cells that a region keeps: those whose centre is inside it, and one for each island that holds no centre."""

import numpy as np
import shapely

from gridsolar.arrays import Booleans, Floats, Integers
from gridsolar.spatial.locating import OUTSIDE, cells_of
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import Axes


def centres_inside(outline: bytes, x: Floats, y: Floats) -> Booleans:
    shape = shapely.from_wkb(outline)
    shapely.prepare(shape)
    # Most tiles are wholly inside or wholly outside, and need no test of each cell.
    tile = envelope(x, y)
    if shape.covers(tile):
        return np.full(len(x), True)
    if not shape.intersects(tile):
        return np.full(len(x), False)
    return shapely.intersects_xy(shape, x, y)


def envelope(x: Floats, y: Floats) -> shapely.Geometry:
    """Unlike `shapely.box`, this is a valid geometry for a single cell too."""
    south_west = (x.min(), y.min())
    north_east = (x.max(), y.max())
    return shapely.multipoints([south_west, north_east]).envelope


def island_cells(shape: shapely.Geometry, axes: Axes) -> Integers:
    """The cells, numbered row by row, that are kept only for a part of the shape that holds no cell's centre."""
    # Repairing an outline can put a multipolygon inside a collection, beside stray lines.
    parts = shapely.get_parts(shapely.get_parts(shape))
    parts = parts[shapely.area(parts) > 0]
    # Unlike the centroid, this point is on the island even if that is a crescent or a ring.
    x, y = shapely.get_coordinates(shapely.point_on_surface(parts)).T
    rows, columns = cells_of(axes, Places(x, y, axes.crs))

    shapely.prepare(shape)
    is_kept_anyway = shapely.intersects_xy(shape, axes.x[columns], axes.y[rows])
    doubtful = np.flatnonzero((rows != OUTSIDE) & ~is_kept_anyway)
    rising_x = np.sort(axes.x)
    islands = [part for part in doubtful if not _holds_a_centre(parts[part], rising_x, axes.y)]
    return np.unique(rows[islands] * len(axes.x) + columns[islands])


def _holds_a_centre(part: shapely.Geometry, rising_x: Floats, y: Floats) -> bool:
    """It is cut along each row, since a long and thin part may have millions of cells within its bounds."""
    west, south, east, north = part.bounds
    for row_y in y[(y >= south) & (y <= north)]:
        row = shapely.LineString([(west, row_y), (east, row_y)])
        starts, _, ends, _ = shapely.bounds(shapely.get_parts(part.intersection(row))).T
        centres_before = np.searchsorted(rising_x, starts, side="left")
        centres_up_to_end = np.searchsorted(rising_x, ends, side="right")
        if (centres_up_to_end > centres_before).any():
            return True
    return False
