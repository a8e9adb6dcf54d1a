"""Each station's climate: twelve monthly normals over one common period, whatever years it has of its own."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, present_mean
from gridsolar.errors import InputError
from gridsolar.geostat.estimators.merging import FirstGuessRegression
from gridsolar.interpolation.filling import fill_gaps
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.kriging import krige
from gridsolar.interpolation.models.first_guess import LEAST_PAIRS
from gridsolar.stations.table import LEAST_EXTRATERRESTRIAL, daylight_at
from gridsolar.timestep import USUAL_YEAR, calendar_months, days_in, time_axis

LEAST_MONTHS, LEAST_YEARS = 6, 3
#: A year counts toward the variation between years if the station has this many of its months.
MONTHS_IN_A_YEAR = 9
#: How far the clearness index of a station is taken to lie off the sunshine relation, where too few can show it.
USUAL_OFFSET = 0.015


class Normals(NamedTuple):
    #: Over the twelve months of an ordinary year, and the stations that have enough readings.
    values: xr.DataArray
    #: Monthly means with their gaps filled, and whether each was there before.
    series: xr.DataArray
    known: xr.DataArray


def normals_of(monthly: xr.DataArray) -> Normals:
    name, enough = str(monthly.name), (monthly.count("time") >= LEAST_MONTHS).values
    own, months = monthly.isel(station=enough), calendar_months(monthly["time"].values)
    if enough.sum() < 3:
        raise InputError(f"{enough.sum()} of the stations have {LEAST_MONTHS} months of it, and a map needs 3")
    if (covered := len(np.unique(months[own.notnull().any("station").values]))) < 12:
        raise InputError(f"its readings cover {covered} of the 12 calendar months")
    series = fill_gaps(own, qc=False)[name]
    means = np.array([present_mean(series.values[months == month], 0) for month in range(12)])
    at = {key: values for key, values in own.coords.items() if "time" not in values.dims}
    values = xr.DataArray(means, at | {"time": time_axis(USUAL_YEAR, "month")}, own.dims, name, own.attrs)
    return Normals(values, series, own.notnull())


def with_sunshine(ghi: xr.DataArray, sunshine: xr.DataArray) -> tuple[xr.DataArray, float]:
    """Monthly irradiation with estimates from sunshine in its gaps, by Ångström's relation and each station's offset.

    Also returns the variance of the clearness index that stations with sunshine alone bring into a map, unseen by
    cross-validation: their offsets are unknown.
    """
    top, hours = daylight_at(ghi)
    clearness, phase = (
        ghi.values / np.where(top >= LEAST_EXTRATERRESTRIAL, top, np.nan),
        Observations.of(sunshine).phase,
    )
    paired = share = np.clip(sunshine.values / np.where(hours > 1, hours, np.nan), 0, 1)
    if np.isfinite(clearness + share).sum() < LEAST_PAIRS and np.isfinite(share).any(axis=0).sum() >= 3:
        fraction = ghi.copy(data=share).rename("sunshine_fraction")
        paired = krige(fraction, fraction, method="kriging")["sunshine_fraction"].values
    if np.isfinite(clearness + paired).sum() < LEAST_PAIRS:
        return ghi, 0.0
    link = FirstGuessRegression.fitted(paired, clearness, phase, top**2)
    offsets = present_mean(clearness - link(paired, phase), axis=0)
    estimates = np.clip(link(share, phase) + np.nan_to_num(offsets), 0, 1) * top
    measured, is_alone = np.isfinite(offsets), np.isnan(offsets) & np.isfinite(share).any(axis=0)
    variance = float(np.var(offsets[measured], ddof=1)) if measured.sum() >= 3 else USUAL_OFFSET**2
    whole = ghi.copy(data=np.where(ghi.isnull(), estimates, ghi))
    return whole, variance * float(is_alone.sum() / (is_alone | measured).sum())


def between_years(normals: Normals) -> tuple[Floats, int] | None:
    """Each station's standard deviation of yearly sums, as a share of their mean, and the years behind it.

    Filled months vary too little, so only years that were mostly measured count. A short record leans on the network.
    """
    days = xr.DataArray(days_in(normals.series["time"].values), dims="time")
    whole = normals.series.groupby("time.year").count() == 12
    usable = whole & (normals.known.groupby("time.year").sum() >= MONTHS_IN_A_YEAR)
    sums = ((normals.series * days).groupby("time.year").sum().where(usable)).transpose("year", "station").values
    freedom = np.maximum(np.isfinite(sums).sum(axis=0) - 1, 0)
    if freedom.max() + 1 < LEAST_YEARS:
        return None
    squares = np.nansum((sums / present_mean(sums, 0) - 1) ** 2, axis=0)
    pooled = squares.sum() / freedom.sum()
    return np.sqrt((squares + 10 * pooled) / (freedom + 10)), int(freedom.max()) + 1
