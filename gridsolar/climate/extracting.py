"""Series out of a store: at a point, or as the mean over an area."""

import numpy as np
import shapely
import xarray as xr

from gridsolar.arrays import VALUES_AT_ONCE, Floats, slices
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.spatial.crs import LON_LAT, is_geographic
from gridsolar.spatial.locating import cell_at
from gridsolar.spatial.rasters import axes_of
from gridsolar.spatial.regions import Region, RegionLike, read_region
from gridsolar.store.reading import chosen_period, mapped_names, opened

LARGEST_WINDOW = 25_000_000


def series_at(
    store: PathLike | xr.Dataset, lat: float, lon: float, *, start: str | None = None, end: str | None = None
) -> xr.Dataset:
    """Each variable in the cell that holds a place, or at the store's point within 1 km of it, for complete steps.

    Examples
    --------
    >>> maps = xr.Dataset({"ghi": (("lat", "lon"), [[1, 2], [3, 4]])}, {"lat": [50, 51], "lon": [4, 5]})
    >>> series_at(maps, lat=50.9, lon=4.2)["ghi"].item()
    3.0
    """
    maps, label = opened(store)
    cell = cell_at(maps, lat, lon, label)
    place = _plain(chosen_period(maps, start, end, label)[mapped_names(maps)].isel(cell).load())
    if not any(values.count() for values in place.data_vars.values()):
        raise InputError(
            f"{label}: has no values at latitude {lat:g}, longitude {lon:g}, which is outside the mapped region or "
            "has no data in that period. Choose a point inside it."
        )
    return place


def area_mean(
    store: PathLike | xr.Dataset,
    region: RegionLike,
    *,
    start: str | None = None,
    end: str | None = None,
    most_values: int | None = None,
) -> xr.Dataset:
    """The mean of each variable over the cells whose centre is in a region, weighted by their area.

    A `_std` is the mean of the cells' errors. The mean's own error is at most that; `simulate` gives it.

    Parameters
    ----------
    region
        A file of polygons, a shapely geometry in degrees, or (west, south, east, north).
    most_values
        Refuse if the region's bounding box, over the period, holds more values than this.
    """
    maps, label = opened(store)
    if "station" in maps.dims:
        raise InputError(f"{label}: holds points, and a mean over an area needs a grid.")
    window, weights = _weights(maps, read_region(region), label)
    part = chosen_period(maps, start, end, label)[mapped_names(maps)].isel(window)
    if most_values and (size := sum(values.size for values in part.data_vars.values())) > most_values:
        raise InputError(f"That area and period hold {size:,} values, and the limit is {most_values:,}. Ask in parts.")
    flat = part.isel(dict.fromkeys(window, 0))
    means = {name: _mean(values.transpose(..., *window), weights) for name, values in part.data_vars.items()}
    if not any(np.isfinite(values).any() for values in means.values()):
        raise InputError(f"{label}: has no values in that area and period. Choose an area inside the mapped region.")
    return _plain(flat.copy(data=means)).assign_attrs(cells=int((weights > 0).sum()))


def _plain(series: xr.Dataset) -> xr.Dataset:
    series = series.reset_coords(drop=True).astype(float).drop_encoding()
    series.attrs = {}
    for values in series.data_vars.values():
        values.attrs = {key: text for key, text in values.attrs.items() if key in ("long_name", "units")}
    return series


def _weights(maps: xr.Dataset, region: Region, label: str) -> tuple[dict[str, slice], Floats]:
    """The rows and columns around a region, and each cell's weight. A region that holds no centre takes one cell."""
    axes = axes_of(maps, label)
    shape = region.within(axes.crs, (axes.x[0] + axes.x[-1]) / 2)
    west, south, east, north = shape.bounds
    rows, columns = (
        np.flatnonzero((axes.y >= south) & (axes.y <= north)),
        np.flatnonzero((axes.x >= west) & (axes.x <= east)),
    )
    if len(rows) * len(columns) > LARGEST_WINDOW:
        raise InputError(f"{label}: that area spans over {LARGEST_WINDOW:,} cells. Ask in parts.")
    weights = np.zeros((len(rows), len(columns)))
    if weights.size:
        x, y = np.meshgrid(axes.x[columns], axes.y[rows])
        weights = shapely.intersects_xy(shape, x, y) * (np.cos(np.radians(y)) if is_geographic(axes.crs) else 1.0)
    if weights.any():
        return {axes.y_name: slice(rows[0], rows[-1] + 1), axes.x_name: slice(columns[0], columns[-1] + 1)}, weights
    inside = region.within(LON_LAT).representative_point()
    return {dim: slice(at, at + 1) for dim, at in cell_at(maps, inside.y, inside.x, label).items()}, np.ones((1, 1))


def _mean(values: xr.DataArray, weights: Floats) -> Floats:
    layers = values if values.ndim == 3 else values.expand_dims("layer")
    means = []
    for run in slices(len(layers), max(VALUES_AT_ONCE // 2 // weights.size // 16 * 16, 1)):
        block = layers[run].values.reshape(-1, weights.size)
        known = np.isfinite(block)
        area = known @ weights.ravel()
        means.append(np.where(known, block, 0) @ weights.ravel() / np.where(area > 0, area, np.nan))
    return np.concatenate(means).reshape(values.shape[:-2])
