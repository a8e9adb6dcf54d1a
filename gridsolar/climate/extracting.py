"""Series out of a store: at a point, or as the mean over an area."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from gridsolar.arrays import VALUES_AT_ONCE, Floats, safe_divide, slices
from gridsolar.climate.summaries.errors import MapErrors
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.spatial.cells.zones import ZoneCells, cells_of_zone
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.locating import cell_at
from gridsolar.spatial.rasters import Axes, axes_of
from gridsolar.spatial.regions import Region, RegionLike, read_region
from gridsolar.store.reading import chosen_period, mapped_names, opened
from gridsolar.variables import described

#: Steps are read in multiples of this, so that a read tends to end where a stored chunk does.
STEPS_TOGETHER = 16
#: The attributes that still hold once a variable is off its grid.
KEPT_ATTRIBUTES = ("long_name", "units")

#: The rows and the columns of a grid, by the name of their dimension.
Window = dict[str, slice]


def series_at(
    store: PathLike | xr.Dataset, lat: float, lon: float, *, start: str | None = None, end: str | None = None
) -> xr.Dataset:
    """Take the series of one place out of a store.

    Parameters
    ----------
    store : path, URL or xarray.Dataset
        Maps, an atlas or a cube. On a grid, the cell that holds the place is taken. In a store of points, one must
        lie within 1 km of it.
    lat : float
        Degrees north.
    lon : float
        Degrees east.
    start, end : str, optional
        The first and the last year, month or day, such as "2024-06". Both are inclusive.

    Returns
    -------
    xarray.Dataset
        Each mapped variable and its `_std`, in the store's units, over the steps that are complete. For an atlas it
        is over `month`.

    Raises
    ------
    InputError
        If the place is outside the mapped region, or has no value in the period.

    See Also
    --------
    area_mean : The same for an area.
    site_summary : With monthly means, and irradiation on a tilted plane.

    Examples
    --------
    >>> import xarray as xr, gridsolar
    >>> maps = xr.Dataset({"ghi": (("lat", "lon"), [[1, 2], [3, 4]])}, {"lat": [50, 51], "lon": [4, 5]})
    >>> gridsolar.series_at(maps, lat=50.9, lon=4.2)["ghi"].item()
    3.0
    """
    maps, label = opened(store)
    cell = cell_at(maps, lat, lon, label)
    period = chosen_period(maps, start, end, label)
    series = period[mapped_names(maps)].isel(cell).load()
    if not _has_values(series):
        raise InputError(
            f"{label}: has no values at latitude {lat:g}, longitude {lon:g}, which is outside the mapped region or "
            "has no data in that period. Choose a point inside it."
        )
    return _off_the_grid(series)


def area_mean(
    store: PathLike | xr.Dataset,
    region: RegionLike,
    *,
    start: str | None = None,
    end: str | None = None,
    most_values: int | None = None,
) -> xr.Dataset:
    """Average each variable of a store over a region, step by step.

    Each cell counts by the area that it shares with the region, as in `summarize`.

    Parameters
    ----------
    store : path, URL or xarray.Dataset
        Maps, an atlas or a cube, on a grid.
    region : path, shapely geometry or tuple of float
        A file of polygons, a geometry in degrees, or (west, south, east, north) in degrees.
    start, end : str, optional
        The first and the last year, month or day, such as "2024-06". Both are inclusive.
    most_values : int, optional
        Refuse if the region's bounding box, over the period, holds more values than this.

    Returns
    -------
    xarray.Dataset
        The mean of each mapped variable, in the store's units. For a store of maps, the `_std` is the error of that
        mean, by block kriging. For any other it is the mean of the cells' errors, which is an upper bound. The
        attribute `cells` counts the cells.

    Raises
    ------
    InputError
        If the store holds points, or no value in that region and period.

    See Also
    --------
    summarize : For many zones, and for months or years.

    Examples
    --------
    >>> import xarray as xr, gridsolar
    >>> maps = xr.Dataset({"ghi": (("lat", "lon"), [[1, 2], [3, 4]])}, {"lat": [50, 51], "lon": [4, 5]})
    >>> south = gridsolar.area_mean(maps, (3.5, 49.5, 5.5, 50.5))
    >>> round(south["ghi"].item(), 6), south.attrs["cells"]
    (1.5, 2)
    """
    maps, label = opened(store)
    if "station" in maps.dims:
        raise InputError(f"{label}: holds points, and a mean over an area needs a grid.")
    axes = axes_of(maps, label)
    cells = _cells_in(maps, axes, read_region(region), label)
    window, weights = _window_and_weights(cells, axes)
    period = chosen_period(maps, start, end, label)
    box = period[mapped_names(maps)].isel(window)
    size = sum(values.size for values in box.data_vars.values())
    if most_values and size > most_values:
        raise InputError(f"That area and period hold {size:,} values, and the limit is {most_values:,}. Ask in parts.")

    means = {}
    for name, values in box.data_vars.items():
        mean_of: Callable[..., Floats] = _mean_direction if described(name).is_direction else _weighted_mean
        means[name] = mean_of(values.transpose(..., *window), weights)
    known = MapErrors.of(maps)
    error_name = f"{maps.attrs.get('variable')}_std"
    # The error of estimates from sunshine is much the same over a whole region, so it does not average out.
    if known is not None and not known.is_from_sunshine and error_name in means and "time" in box.dims:
        ratios, network = known.zone_ratios([cells], axes, box["time"].values)
        means[error_name] = means[error_name] * ratios[network, 0]
    # One cell's series has the dimensions and attributes that the means need.
    corner = box.isel(dict.fromkeys(window, 0))
    series = corner.copy(data=means)
    if not _has_values(series):
        raise InputError(f"{label}: has no values in that area and period. Choose an area inside the mapped region.")
    return _off_the_grid(series).assign_attrs(cells=int(np.count_nonzero(weights)))


def _has_values(series: xr.Dataset) -> bool:
    return any(values.count() for values in series.data_vars.values())


def _off_the_grid(series: xr.Dataset) -> xr.Dataset:
    """Without the coordinates, encoding and attributes that belong to the store."""
    series = series.reset_coords(drop=True).astype(float).drop_encoding()
    series.attrs = {}
    for values in series.data_vars.values():
        values.attrs = {key: text for key, text in values.attrs.items() if key in KEPT_ATTRIBUTES}
    return series


def _cells_in(maps: xr.Dataset, axes: Axes, region: Region, label: str) -> ZoneCells:
    cells = cells_of_zone(region, axes)
    if len(cells.areas):
        return cells
    # It is a point or a line, or else it lies off the grid, which this refuses.
    point = region.within(LON_LAT).representative_point()
    cell = cell_at(maps, point.y, point.x, label)
    return ZoneCells(np.array([cell[axes.y_name]]), np.array([cell[axes.x_name]]), np.ones(1), 1.0)


def _window_and_weights(cells: ZoneCells, axes: Axes) -> tuple[Window, Floats]:
    """The rows and columns around some cells, and the weight of each cell among them."""
    rows = slice(cells.rows.min(), cells.rows.max() + 1)
    columns = slice(cells.columns.min(), cells.columns.max() + 1)
    weights = np.zeros((rows.stop - rows.start, columns.stop - columns.start))
    weights[cells.rows - rows.start, cells.columns - columns.start] = cells.areas
    return {axes.y_name: rows, axes.x_name: columns}, weights


def _mean_direction(degrees: xr.DataArray, weights: Floats) -> Floats:
    """As vectors, since 350° and 10° average to north."""
    east = _weighted_mean(degrees, weights, lambda block: np.sin(np.radians(block)))
    north = _weighted_mean(degrees, weights, lambda block: np.cos(np.radians(block)))
    return np.degrees(np.arctan2(east, north)) % 360


def _weighted_mean(values: xr.DataArray, weights: Floats, form: Callable[[Floats], Floats] = np.asarray) -> Floats:
    """Over the last two dimensions, and over the cells that have a value. A few layers are read at a time."""
    layers = values
    if values.ndim == 2:
        layers = values.expand_dims("layer")
    weights = weights.ravel()
    # Each block is held twice: as it was read, and with zeros in its gaps.
    fitting = VALUES_AT_ONCE // 2 // weights.size
    layers_at_once = max(fitting - fitting % STEPS_TOGETHER, 1)
    means = []
    for run in slices(len(layers), layers_at_once):
        block = form(layers[run].values).reshape(-1, weights.size)
        is_known = np.isfinite(block)
        total = np.where(is_known, block, 0) @ weights
        means.append(safe_divide(total, is_known @ weights))
    return np.concatenate(means).reshape(values.shape[:-2])
