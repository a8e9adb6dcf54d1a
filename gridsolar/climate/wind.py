"""The wind's climate: Weibull distributions at stations and between them, and hodographs."""

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.climate.wind_statistics import (
    HOURS,
    LEAST_READINGS,
    daily_ellipse,
    fit_weibull,
    hodographs,
    log_power_slope,
    power_density,
)
from gridsolar.errors import InputError, warn
from gridsolar.files.paths import PathLike
from gridsolar.interpolation.kriging import krige
from gridsolar.interpolation.validation.leave_one_out import cross_validate
from gridsolar.readers.stations.hours import HOURLY_PREFIX
from gridsolar.spatial.places import is_placed
from gridsolar.spatial.targets import TargetLike
from gridsolar.stations.quality import checked
from gridsolar.stations.table import as_stations, as_table
from gridsolar.timestep import MONTH_AXIS, TimeStep, calendar_months, step_of
from gridsolar.variables import described

SPEED = described("wind_speed")
SHAPE = described("weibull_shape")
SCALE = described("weibull_scale")
POWER = described("power_density")
#: Readers keep the wind's hours under these names, over the dimension `hour`, beside its daily means.
HOURLY_SPEED = HOURLY_PREFIX + SPEED.name
HOURLY_DIRECTION = HOURLY_PREFIX + "wind_direction"
#: The map has one value from each station to fit its model to. With fewer it would be a guess.
LEAST_STATIONS = 4


def wind_climate(
    stations: xr.Dataset | pd.DataFrame | PathLike, target: TargetLike | None = None, *, qc: bool = True
) -> xr.DataTree:
    """Fit a Weibull distribution to the wind at each station, map it, and work out hodographs.

    The distributions rest on hours if every station has them, and else on daily means, which understate the power.
    Their shape and scale are mapped jointly [1]_. A hodograph is the mean wind vector at each hour of the day [2]_.

    Parameters
    ----------
    stations : xarray.Dataset, pandas.DataFrame or path
        What `read_stations` returns, or a table or a file that it can read, with `wind_speed`. A station needs 30
        speeds above 0, and hodographs need hourly speeds and directions.
    target : Grid or table of points, optional
        Where to map, which needs four stations. Without it, there are no maps.
    qc : bool, default True
        Whether to leave out the daily means that `quality_flags` flags, or the hours that no wind can reach.

    Returns
    -------
    xarray.DataTree
        The node `stations` has `weibull_shape`, `weibull_scale` in m/s, `calm_share`, and `power_density` in W/m² for
        air of 1.225 kg/m³. `hodographs` has the mean wind toward the `east` and `north` in m/s, over (station, month,
        hour), and the ellipse of each loop. `maps` has lazy maps of shape, scale and power density, with their `_std`.

    References
    ----------
    .. [1] A. A. Legrá-Lobaina and E. Terrero-Matos, "Modeling of wind variables through (A, U, Θ) multivariate
       estimators".
    .. [2] A note on cloud-free daily radiation over Australia. See "Envelopes and wind" in the manual's Methods.

    Examples
    --------
    >>> import numpy as np, pandas as pd, xarray as xr, gridsolar
    >>> speeds = 6 * np.random.default_rng(0).weibull(2, (3650, 1))
    >>> days = {"time": pd.date_range("2015", periods=3650)}
    >>> stations = xr.Dataset({"wind_speed": (("time", "station"), speeds)}, days)
    >>> fitted = gridsolar.wind_climate(stations)["stations"]
    >>> round(fitted["weibull_shape"].item(), 1), round(fitted["weibull_scale"].item(), 1)
    (2.0, 6.0)
    """
    stations = as_stations(stations)
    speeds = _speeds(stations, qc)
    table = _distributions(speeds)
    attributes = TimeStep.DAY.span(stations["time"].values)
    attributes["gridsolar_kind"] = "wind"
    attributes["readings"] = "hourly" if "hour" in speeds.dims else "daily"
    nodes = {"/": xr.Dataset(attrs=attributes), "stations": table}
    if HOURLY_SPEED in stations and HOURLY_DIRECTION in stations:
        nodes["hodographs"] = _hodographs(stations)
    if target is not None:
        count = table.sizes["station"]
        if count >= LEAST_STATIONS:
            nodes["maps"] = _maps(table, target)
        else:
            warn(f"There is no map: it needs {LEAST_STATIONS} stations, and there are {count}.")
    return xr.DataTree.from_dict(nodes)


def _speeds(stations: xr.Dataset, qc: bool) -> xr.DataArray:
    """Hours and days have different distributions, so one map never mixes them."""
    if SPEED.name not in stations:
        raise InputError("Give wind_climate the whole dataset that read_stations returned, with wind_speed in it.")
    step = step_of(stations)
    if step is TimeStep.HOUR:
        raise InputError("Give hours as a table or a file, or as read_stations returns them, and not along `time`.")
    if step is TimeStep.MONTH:
        raise InputError("A Weibull distribution needs hourly or daily wind speeds, and these are months.")
    if _all_have_hours(stations):
        hourly = stations[HOURLY_SPEED]
        return _possible(hourly) if qc else hourly
    daily = as_table(stations[SPEED.name])
    if qc and is_placed(daily):
        return checked(daily, qc)
    return _possible(daily)


def _all_have_hours(stations: xr.Dataset) -> bool:
    """Of the stations that measure the wind at all."""
    if HOURLY_SPEED not in stations:
        return False
    has_hours = stations[HOURLY_SPEED].notnull().any("hour")
    has_days = stations[SPEED.name].notnull().any("time")
    return bool((has_hours | ~has_days).all())


def _possible(speeds: xr.DataArray) -> xr.DataArray:
    low, high = SPEED.possible
    return speeds.where((speeds >= low) & (speeds <= high))


def _distributions(speeds: xr.DataArray) -> xr.Dataset:
    """Over the stations that have one."""
    fits = [fit_weibull(series) for series in speeds.transpose("station", ...).values]
    shape, scale, calm = np.transpose(fits)
    if np.isnan(shape).all():
        raise InputError(f"No station has {LEAST_READINGS} wind speeds that differ. Give a longer period.")
    along = "hour" if "hour" in speeds.dims else "time"
    counts = speeds.count(along).drop_attrs(deep=False)
    table = xr.Dataset()
    table[SHAPE.name] = ("station", shape, SHAPE.attributes)
    table[SCALE.name] = ("station", scale, SCALE.attributes)
    table[POWER.name] = ("station", power_density(shape, scale, calm), POWER.attributes)
    table["calm_share"] = ("station", calm, {"long_name": "share of calms", "units": "1"})
    table[SPEED.name] = speeds.mean(along).assign_attrs(SPEED.attributes)
    table["readings"] = counts.assign_attrs(long_name="number of readings", units="1")
    return table.isel(station=np.isfinite(shape))


def _hodographs(stations: xr.Dataset) -> xr.Dataset:
    """Over the stations that have one."""
    times = stations["hour"].values
    month = calendar_months(times)
    hour = TimeStep.HOUR.numbers(times) % HOURS
    speeds = _possible(stations[HOURLY_SPEED]).values.T
    directions = stations[HOURLY_DIRECTION].values.T
    loops = []
    for speed, direction in zip(speeds, directions, strict=True):
        loops.append(hodographs(speed, direction, month, hour))
    east = np.array([loop.east for loop in loops])
    north = np.array([loop.north for loop in loops])

    dims = ("station", "month", "hour")
    coordinates = {"month": MONTH_AXIS, "hour": np.arange(HOURS), **stations["station"].coords}
    table = xr.Dataset({"east": (dims, east), "north": (dims, north)}, coordinates)
    for name, values in daily_ellipse(east, north)._asdict().items():
        table[name] = (("station", "month"), values)
    return table.isel(station=np.isfinite(east).any(axis=(1, 2)))


def _maps(table: xr.Dataset, target: TargetLike) -> xr.Dataset:
    parameters = table[[SHAPE.name, SCALE.name]].expand_dims("time")
    maps = krige(parameters, target, method="multivariate")
    maps = maps.squeeze("time", drop=True).drop_vars("stations_used")
    shape = maps[SHAPE.name]
    # Calms are not mapped, so the network's share stands for every place.
    calm = float(table["calm_share"].mean())
    power = xr.apply_ufunc(power_density, shape, maps[SCALE.name], calm, dask="parallelized")
    power_std = power * _relative_power_error(maps, _error_correlation(table))

    # The two new maps point to their CRS as the kriged ones do.
    crs = {key: shape.attrs[key] for key in ("grid_mapping", "_CRS") if key in shape.attrs}
    maps[POWER.name] = (shape.dims, power.data.astype(np.float32), POWER.attributes | crs)
    maps[f"{POWER.name}_std"] = (shape.dims, power_std.data.astype(np.float32), POWER.error_attributes | crs)
    return maps


def _relative_power_error(maps: xr.Dataset, correlation: float) -> xr.DataArray:
    """The errors of shape and scale, carried to the logarithm of the power by its derivatives."""
    shape_slope = xr.apply_ufunc(log_power_slope, maps[SHAPE.name], dask="parallelized")
    # The power goes with the cube of the scale.
    scale_slope = 3 / maps[SCALE.name]
    by_shape = shape_slope * maps[f"{SHAPE.name}_std"]
    by_scale = scale_slope * maps[f"{SCALE.name}_std"]
    variance = by_shape**2 + by_scale**2 + 2 * correlation * by_shape * by_scale
    return variance**0.5


def _error_correlation(table: xr.Dataset) -> float:
    """How the leave-one-out errors of shape and scale go together."""
    of_shape = cross_validate(table[SHAPE.name], method="idw")["residual"].values
    of_scale = cross_validate(table[SCALE.name], method="idw")["residual"].values
    size = np.sqrt(np.nansum(of_shape**2) * np.nansum(of_scale**2))
    if size == 0:
        return 0.0
    return float(np.nansum(of_shape * of_scale) / size)
