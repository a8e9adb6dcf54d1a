"""The wind's climate: Weibull distributions at stations and between them, and hodographs."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.climate.wind_statistics import (
    LEAST_READINGS,
    Ellipse,
    daily_ellipse,
    fit_weibull,
    hodographs,
    power_density,
)
from gridsolar.errors import InputError, warn
from gridsolar.interpolation.kriging import krige
from gridsolar.interpolation.validation.leave_one_out import cross_validate
from gridsolar.spatial.places import is_placed
from gridsolar.spatial.targets import TargetLike
from gridsolar.stations.quality import passed
from gridsolar.timestep import MONTH_AXIS, calendar_months, span_of, step_of
from gridsolar.variables import described

SHAPE, SCALE = "weibull_shape", "weibull_scale"
LEAST_STATIONS = 4


def wind_climate(stations: xr.Dataset, target: TargetLike | None = None, *, qc: bool = True) -> xr.DataTree:
    """Fit a Weibull distribution at each station, and work out hodographs where there are hourly records.

    The node `stations` has `weibull_shape`, `weibull_scale`, `calm_share` and `power_density`. They rest on hours if
    every station has them, and else on daily means, which understate the power. `hodographs` has the mean wind toward
    the `east` and `north` over (station, month, hour), and the ellipse of each loop. With a target and four stations,
    `maps` has lazy maps of shape and scale, estimated jointly, and of the power density.
    """
    speeds = _speeds(stations, qc)
    table = _fitted(speeds)
    basis = "hourly" if "hour" in speeds.dims else "daily"
    facts = span_of(stations["time"].values, "day") | {"gridsolar_kind": "wind", "readings": basis}
    parts = {"/": xr.Dataset(attrs=facts), "stations": table}
    if "hourly_wind_direction" in stations:
        parts["hodographs"] = _hodographs(stations)
    if target is not None and table.sizes["station"] < LEAST_STATIONS:
        warn(f"There is no map: it needs {LEAST_STATIONS} stations, and there are {table.sizes['station']}.")
    elif target is not None:
        parts["maps"] = _maps(table, target)
    return xr.DataTree.from_dict(parts)


def _possible(speeds: xr.DataArray) -> xr.DataArray:
    low, high = described("wind_speed").possible
    return speeds.where((speeds >= low) & (speeds <= high))


def _speeds(stations: xr.Dataset, qc: bool) -> xr.DataArray:
    """Hours and days have different distributions, so one map never mixes them."""
    if not isinstance(stations, xr.Dataset) or "wind_speed" not in stations:
        raise InputError("Give wind_climate the whole dataset that read_stations returned, with wind_speed in it.")
    if step_of(stations) != "day":
        raise InputError("A Weibull distribution needs hourly or daily wind speeds, and these are months.")
    daily, hourly = stations["wind_speed"], stations.get("hourly_wind_speed")
    if hourly is not None and (hourly.notnull().any("hour") >= daily.notnull().any("time")).all():
        return _possible(hourly) if qc else hourly
    return passed(daily) if qc and is_placed(daily) else _possible(daily)


def _fitted(speeds: xr.DataArray) -> xr.Dataset:
    shape, scale, calm = np.array([fit_weibull(series) for series in speeds.transpose("station", ...).values]).T
    if np.isnan(shape).all():
        raise InputError(f"No station has {LEAST_READINGS} wind speeds that differ. Give a longer period.")
    along = "hour" if "hour" in speeds.dims else "time"
    columns = {SHAPE: shape, SCALE: scale, "power_density": power_density(shape, scale, calm)}
    table = xr.Dataset({name: ("station", values, described(name).attributes) for name, values in columns.items()})
    table["calm_share"] = ("station", calm, {"long_name": "share of calms", "units": "1"})
    table["wind_speed"] = speeds.mean(along).assign_attrs(described("wind_speed").attributes)
    table["readings"] = (
        speeds.count(along).drop_attrs(deep=False).assign_attrs(long_name="number of readings", units="1")
    )
    return table.isel(station=np.isfinite(shape))


def _hodographs(stations: xr.Dataset) -> xr.Dataset:
    hours = stations["hour"].values
    month, hour = calendar_months(hours), hours.astype("datetime64[h]").astype(int) % 24
    series = zip(
        _possible(stations["hourly_wind_speed"]).values.T, stations["hourly_wind_direction"].values.T, strict=True
    )
    east, north = np.stack([hodographs(speed, direction, month, hour) for speed, direction in series], axis=1)
    loops: dict[str, Any] = {
        "east": (("station", "month", "hour"), east),
        "north": (("station", "month", "hour"), north),
    }
    ellipses = zip(Ellipse._fields, daily_ellipse(east, north), strict=True)
    loops |= {name: (("station", "month"), values) for name, values in ellipses}
    table = xr.Dataset(loops, {"month": MONTH_AXIS, "hour": np.arange(24), **stations["station"].coords})
    return table.isel(station=np.isfinite(east).any(axis=(1, 2)))


def _maps(table: xr.Dataset, target: TargetLike) -> xr.Dataset:
    pair = table[[SHAPE, SCALE]].expand_dims("time")
    maps = krige(pair, target, method="multivariate").squeeze("time", drop=True).drop_vars("stations_used")
    shape, scale, calm = maps[SHAPE], maps[SCALE], float(table["calm_share"].mean())
    power = xr.apply_ufunc(power_density, shape, scale, calm, dask="parallelized")
    by_shape = xr.apply_ufunc(_slope_on_shape, shape, dask="parallelized") * maps[f"{SHAPE}_std"]
    by_scale = 3 / scale * maps[f"{SCALE}_std"]
    relative = np.sqrt(by_shape**2 + by_scale**2 + 2 * _error_correlation(table) * by_shape * by_scale)
    grid = {key: shape.attrs[key] for key in ("grid_mapping", "_CRS") if key in shape.attrs}
    variable = described("power_density")
    maps["power_density"] = (shape.dims, power.data.astype(np.float32), variable.attributes | grid)
    maps["power_density_std"] = (
        shape.dims,
        (power * relative).data.astype(np.float32),
        variable.error_attributes | grid,
    )
    return maps


def _slope_on_shape(shape: Floats) -> Floats:
    """Of the logarithm of the power density."""
    from scipy.special import digamma

    return -3 / shape**2 * digamma(1 + 3 / shape)


def _error_correlation(table: xr.Dataset) -> float:
    """How the leave-one-out errors of shape and scale go together."""
    errors = [cross_validate(table[name], method="idw")["residual"].values for name in (SHAPE, SCALE)]
    return float(
        np.nansum(errors[0] * errors[1]) / (np.sqrt(np.nansum(errors[0] ** 2) * np.nansum(errors[1] ** 2)) or 1)
    )
