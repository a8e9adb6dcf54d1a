"""The clearness index of stations, maps and cubes."""

import uuid

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.arrays import Dates, Floats, groups
from gridsolar.errors import InputError
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.rasters import axes_of, has_axes
from gridsolar.stations.table import as_table, daylight_at
from gridsolar.timestep import TimeStep, step_of
from gridsolar.variables import GHI

#: Cells share their sun within bands of so many degrees of longitude. A local day is earlier in the east, which
#: moves its sum by under 0.1% within one band.
BAND_WIDTH = 15.0
#: The attributes that tie a variable to its CRS.
CRS_ATTRIBUTES = ("grid_mapping", "_CRS")


def clearness_index(ghi: xr.DataArray) -> xr.DataArray:
    """Divide global horizontal irradiation by that at the top of the atmosphere.

    Parameters
    ----------
    ghi : xarray.DataArray
        Daily irradiation, or monthly means of it [kWh/m² a day], with a `time` coordinate. It is on a grid with a
        CRS, or at stations with `lat` and `lon` [degrees].

    Returns
    -------
    xarray.DataArray
        The clearness index [unitless], with time first. It is NaN in polar night, and lazy if `ghi` is. A month's
        index is the ratio of its sums, and not the mean of its days' indices.

    Raises
    ------
    InputError
        If `ghi` has no time, or steps shorter than a day.

    See Also
    --------
    read_cube : Reads gridded files with their clearness index.

    Examples
    --------
    >>> import pandas as pd
    >>> at = {"time": pd.to_datetime(["2024-06-21"]), "lat": ("station", [52.1]), "lon": ("station", [5.2])}
    >>> round(clearness_index(xr.DataArray([[5.8]], at, ("time", "station"))).item(), 2)
    0.5
    """
    if not isinstance(ghi, xr.DataArray) or "time" not in ghi.coords:
        raise InputError("Give clearness_index one variable with a time coordinate, such as stations['ghi'].")
    if has_axes(ghi):
        ordered = _as_cube(ghi)
        extraterrestrial = _extraterrestrial_like(ordered)
    else:
        ordered = as_table(ghi)
        extraterrestrial = daylight_at(ordered).irradiation
    ratio = ordered.data / np.where(extraterrestrial > 0, extraterrestrial, np.nan)
    # Single precision stays single, which halves the memory of a cube.
    dtype = ordered.dtype if ordered.dtype.kind == "f" else float
    variable = GHI.interpolated
    clearness = ordered.copy(data=ratio.astype(dtype)).rename(variable.name)
    clearness.attrs = variable.attributes | {key: ghi.attrs[key] for key in CRS_ATTRIBUTES if key in ghi.attrs}
    if "time" not in ghi.dims:
        return clearness.squeeze("time")
    return clearness


def _as_cube(maps: xr.DataArray) -> xr.DataArray:
    """Over (time, y, x), even if it is one map."""
    axes = axes_of(maps)
    if "time" not in maps.dims:
        maps = maps.expand_dims("time")
    return maps.transpose("time", axes.y_name, axes.x_name)


def _extraterrestrial_like(cube: xr.DataArray) -> Floats | da.Array:
    values = _Extraterrestrial(Grid.like(cube), cube["time"].values, step_of(cube))
    if not isinstance(cube.data, da.Array):
        return values[:, :, :]
    # A name of its own spares Dask from hashing the grid.
    name = f"sun-{uuid.uuid4().hex}"
    return da.from_array(values, cube.chunks, name=name, fancy=False, meta=np.empty((0, 0, 0), values.dtype))


class _Extraterrestrial:
    """Irradiation at the top of the atmosphere on a grid, as an array over (time, y, x) that Dask can slice."""

    dtype = np.dtype(np.float32)
    ndim = 3

    def __init__(self, grid: Grid, times: Dates, step: TimeStep) -> None:
        self.grid = grid
        self.times = times
        self.step = step
        self.shape = (len(times), *grid.sizes.values())

    def __getitem__(self, key: tuple[slice, ...]) -> Floats:
        steps, rows, columns = key
        times = self.times[steps]
        _, places = self.grid.cells((rows, columns))
        lon, lat = places.within(LON_LAT)
        out = np.full((len(times), len(lat)), np.nan, dtype=self.dtype)
        # The corners of a projected grid may lie off the Earth.
        on_earth = np.flatnonzero(np.isfinite(lon + lat))
        bands = np.round(lon[on_earth] / BAND_WIDTH).astype(int)
        for members in groups(bands):
            cells = on_earth[members]
            middle = BAND_WIDTH * bands[members[0]]
            out[:, cells] = self.step.extraterrestrial(times, lat[cells], middle).values()
        return out.reshape(len(times), len(self.grid.y[rows]), len(self.grid.x[columns]))
