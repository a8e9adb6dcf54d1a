"""Web Mercator tiles. Each pixel takes the value of the cell that holds its centre, as a point's series does."""

from functools import cache

import numpy as np
import xarray as xr
from fastapi import HTTPException
from morecantile import Tile
from rio_tiler.colormap import cmap, make_lut
from rio_tiler.constants import WEB_MERCATOR_TMS
from rio_tiler.utils import render

from gridsolar.arrays import Floats, Integers, evenly
from gridsolar.service.live import Snapshot
from gridsolar.spatial.crs import LON_LAT, is_geographic, parsed, transformed, wrapped
from gridsolar.spatial.elevation import land_elevation
from gridsolar.spatial.locating import cells_of
from gridsolar.spatial.places import Places

SIZE, DEEPEST_ZOOM = 256, 22
#: Points across a tile that are projected exactly. Those between are interpolated, to far less than a pixel.
LATTICE = 33
MOST_SCALES = 10_000


def pixel_centres(z: int, x: int, y: int) -> tuple[Floats, Floats]:
    """The longitude of each column and the latitude of each row."""
    if max(x, y) >= 2**z:
        raise HTTPException(404, f"Zoom {z} has tiles 0 to {2**z - 1} each way.")
    box, share = WEB_MERCATOR_TMS.xy_bounds(Tile(x, y, z)), (np.arange(SIZE) + 0.5) / SIZE
    east, north = box.left + share * (box.right - box.left), box.top - share * (box.top - box.bottom)
    return transformed(east, north, "EPSG:3857", LON_LAT)


def sampled(snapshot: Snapshot, layer: xr.DataArray, lon: Floats, lat: Floats) -> Floats:
    (west, south, east, north), axes = snapshot.bounds, snapshot.axes
    lon, out = wrapped(lon, (west + east) / 2), np.full((SIZE, SIZE), np.nan, dtype=np.float32)
    pad = (north - south) / 100
    rows, columns = (
        np.flatnonzero((lat >= south - pad) & (lat <= north + pad)),
        np.flatnonzero(abs(lon - (west + east) / 2) <= (east - west) / 2 + pad),
    )
    if not len(rows) or not len(columns):
        return out
    columns = columns[np.argsort(lon[columns])]
    row, column = cells_of(axes, _projected(lon[columns], lat[rows], axes.crs))
    values = np.full(len(row), np.nan, dtype=np.float32)
    if (inside := row >= 0).any():
        (down, row), (across, column) = _needed(row[inside]), _needed(column[inside])
        window = layer.variable.isel({axes.y_name: down, axes.x_name: across}).load()
        values[inside] = window.transpose(axes.y_name, axes.x_name).values[row, column]
    out[np.ix_(rows, columns)] = values.reshape(len(rows), len(columns))
    return out


def scale_of(snapshot: Snapshot, layer: xr.DataArray, index: int | None) -> tuple[float, float]:
    """The lowest and highest value of a map, from a sample of a large one."""
    if (key := (str(layer.name), index)) not in snapshot.scales:
        if len(snapshot.scales) > MOST_SCALES:
            snapshot.scales.clear()
        values = layer.thin(max(layer.shape) // 1000 + 1 if layer.ndim > 1 else 1).values
        known = values[np.isfinite(values)]
        snapshot.scales[key] = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    return snapshot.scales[key]


@cache
def colours(is_error: bool) -> np.ndarray:
    """Red, green, blue and opacity for 256 levels, as in the figures."""
    return make_lut(dict(cmap.get("viridis" if is_error else "inferno")))  # type: ignore[arg-type]


def as_png(values: Floats, low: float, high: float, is_error: bool) -> bytes:
    share = (values.astype(float) - low) / (high - low) if high - low > 1e-30 else 0 * values + 0.5
    levels = np.rint(np.clip(np.nan_to_num(share), 0, 1) * 255).astype(np.uint8)
    return render(colours(is_error)[:, :3].T[:, levels], np.where(np.isnan(values), 0, 255).astype(np.uint8), zlevel=1)


def land_png(z: int, x: int, y: int) -> bytes:
    """A base map that needs no other server."""
    lon, lat = np.meshgrid(*pixel_centres(z, x, y))
    shades = np.array([[216, 242], [227, 241], [236, 237]], dtype=np.uint8)
    return render(shades[:, np.isfinite(land_elevation(lon, lat)).astype(int)], zlevel=1)


def _projected(lon: Floats, lat: Floats, crs: str | None) -> Places:
    if is_geographic(crs) and not parsed(str(crs)).is_derived:
        return Places(np.tile(lon, len(lat)), np.repeat(lat, len(lon)), crs)
    (across, spread_x), (down, spread_y) = _lattice(lon), _lattice(lat)
    exact = transformed(np.tile(across, len(down)), np.repeat(down, len(across)), LON_LAT, str(crs))
    x, y = (spread_y @ np.nan_to_num(part, nan=1e30, posinf=1e30).reshape(len(down), -1) @ spread_x.T for part in exact)
    return Places(x.ravel(), y.ravel(), crs)


def _lattice(axis: Floats) -> tuple[Floats, Floats]:
    """A few of an axis's values, and the matrix that interpolates from them to all."""
    nodes = evenly(len(axis), LATTICE)
    return axis[nodes], np.column_stack([np.interp(np.arange(len(axis)), nodes, unit) for unit in np.eye(len(nodes))])


def _needed(index: Integers) -> tuple[slice | Integers, Integers]:
    """What to read along one axis, and where each pixel is in that. A slice is faster, while it is short."""
    first, last = int(index.min()), int(index.max())
    return (slice(first, last + 1), index - first) if last - first < 4 * SIZE else np.unique(index, return_inverse=True)
