"""Axes for a grid that gives only the longitude and latitude of each cell, as weather models do."""

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.spatial.crs import LON_LAT, crs_of, grid_mapping, is_geographic, parsed, transformed

#: The share of a cell by which its stated centre may miss the axes. Single precision misses by a metre or so.
MOST_MISFIT = 0.1


def with_axes_from_cells(dataset: xr.Dataset, name: str, lon: xr.DataArray, lat: xr.DataArray) -> xr.Dataset:
    """If the cells form rows and columns in the dataset's CRS, or in degrees; otherwise the dataset as it is."""
    crs = crs_of(dataset) or LON_LAT
    x, y = transformed(_exact(lon), _exact(lat), LON_LAT, crs)
    if not np.isfinite([x, y]).all():
        return dataset
    if is_geographic(crs):
        x = np.unwrap(np.unwrap(x, period=360, axis=1), period=360, axis=0)
    rows, columns = lon.dims
    if np.ptp(x[:, 0]) > np.ptp(x[0]):  # The file has x first.
        columns, rows = lon.dims
        x = x.T
        y = y.T
    is_lon_lat = is_geographic(crs) and not parsed(crs).is_derived
    if is_lon_lat:  # Latitudes need not be evenly spaced, as on a Gaussian grid.
        names = {columns: "lon", rows: "lat"}
        x_axis = x[0]
        y_axis = y[:, 0]
    else:
        names = {columns: "x", rows: "y"}
        x_axis = _evenly_spaced(x.mean(axis=0))
        y_axis = _evenly_spaced(y.mean(axis=1))
    cell = max(np.abs(np.diff(x_axis)).max(initial=0), np.abs(np.diff(y_axis)).max(initial=0))
    misfit = np.hypot(x - x_axis, y - y_axis[:, None])
    if misfit.max() > MOST_MISFIT * cell:
        return dataset
    field = dataset[name].variable
    axes = {names[columns]: x_axis, names[rows]: y_axis, "spatial_ref": grid_mapping(crs)}
    return xr.Dataset({name: field}).rename_dims(_changed(names)).assign_coords(axes)


def _changed(names: dict) -> dict:
    return {old: new for old, new in names.items() if old != new}


def _exact(degrees: xr.DataArray) -> Floats:
    """To a tenth of a metre, which is all that single precision holds."""
    return degrees.values.astype(float).round(6)


def _evenly_spaced(centres: Floats) -> Floats:
    return np.linspace(centres[0], centres[-1], len(centres))
