"""Each station's climate: twelve monthly normals over one common period, whatever years it has of its own."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Floats, present_mean
from gridsolar.errors import InputError
from gridsolar.geostat.estimators.merging import FirstGuessRegression
from gridsolar.interpolation.filling import fill_gaps
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.kriging import krige
from gridsolar.interpolation.models.first_guess import LEAST_PAIRS
from gridsolar.stations.filling import calendar_means
from gridsolar.stations.table import LEAST_EXTRATERRESTRIAL, daylight_at, sunshine_fraction
from gridsolar.timestep import USUAL_YEAR, TimeStep, calendar_months, days_in
from gridsolar.variables import SUNSHINE_FRACTION

# The least amounts below are judgements: lower ones admit more networks, and give them noisier maps.

#: For a map, or for a variance between stations.
LEAST_STATIONS = 3
#: For a station to have normals. Gap filling supplies its other months from the network.
LEAST_MONTHS = 6
#: For the variation between years.
LEAST_YEARS = 3
#: A year counts toward that variation if the station has this many of its months.
MONTHS_IN_A_YEAR = 9
#: The network's variation between years weighs as much as this many years of a station's own.
PRIOR_YEARS = 10
#: How far the clearness index of a station is taken to lie off Ångström's relation, where too few can show it.
USUAL_OFFSET = 0.015


class Normals(NamedTuple):
    #: Over the twelve months of an ordinary year, and the stations that have enough readings.
    values: xr.DataArray
    #: Monthly means with their gaps filled, and whether each was there before.
    series: xr.DataArray
    is_known: xr.DataArray


class Extended(NamedTuple):
    """Monthly irradiation, with estimates from sunshine in its gaps."""

    ghi: xr.DataArray
    #: What stations with sunshine alone add to the variance of a map's clearness index. Their offsets from Ångström's
    #: relation are unknown, so cross-validation cannot see it.
    unseen_variance: float


class Interannual(NamedTuple):
    #: Each station's standard deviation of yearly sums, as a share of their mean.
    shares: Floats
    #: The years of the longest record.
    years: int


def normals_of(monthly: xr.DataArray) -> Normals:
    """From monthly means over (time, station). An error's message is a clause, to follow the variable's name."""
    has_enough = (monthly.count("time") >= LEAST_MONTHS).values
    if has_enough.sum() < LEAST_STATIONS:
        raise InputError(
            f"{has_enough.sum()} of the stations have {LEAST_MONTHS} months of it, and a map needs {LEAST_STATIONS}"
        )
    table = monthly.isel(station=has_enough)
    months = calendar_months(table["time"].values)
    is_known = table.notnull()
    covered = np.unique(months[is_known.any("station").values])
    if len(covered) < 12:
        raise InputError(f"its readings cover {len(covered)} of the 12 calendar months")

    # Without filling, a station that measured only bright years would look bright.
    series = fill_gaps(table, qc=False)[table.name]
    means = calendar_means(series.values, months)
    coordinates = {key: values.variable for key, values in table.coords.items() if "time" not in values.dims}
    coordinates["time"] = TimeStep.MONTH.axis(USUAL_YEAR)
    values = xr.DataArray(means, coordinates, table.dims, table.name, table.attrs)
    return Normals(values, series, is_known)


def with_sunshine(ghi: xr.DataArray, sunshine: xr.DataArray) -> Extended:
    """Estimate the months that have sunshine alone, by Ångström's relation and each station's offset from it."""
    extraterrestrial = daylight_at(ghi).irradiation
    clearness = ghi.values / np.where(extraterrestrial >= LEAST_EXTRATERRESTRIAL, extraterrestrial, np.nan)
    fraction = np.asarray(sunshine_fraction(sunshine))
    has_sunshine = np.isfinite(fraction).sum(axis=0) > 0

    paired = fraction
    if not _has_pairs(clearness, paired) and has_sunshine.sum() >= LEAST_STATIONS:
        # The two are measured at different stations, so the relation is fitted to sunshine that is kriged.
        table = ghi.copy(data=fraction).rename(SUNSHINE_FRACTION.name)
        paired = krige(table, table, method="kriging")[table.name].values
    if not _has_pairs(clearness, paired):
        return Extended(ghi, 0.0)

    phase = Observations.of(sunshine).phase
    # These weights make the fit least squares in irradiation, and not in the index.
    angstrom = FirstGuessRegression.fitted(paired, clearness, phase, extraterrestrial**2)
    offsets = present_mean(clearness - angstrom(paired, phase), axis=0)
    estimated = angstrom(fraction, phase) + np.nan_to_num(offsets)
    estimates = np.clip(estimated, 0, 1) * extraterrestrial
    extended = ghi.copy(data=np.where(ghi.isnull(), estimates, ghi))
    return Extended(extended, _unseen_variance(offsets, has_sunshine))


def _has_pairs(clearness: Floats, fraction: Floats) -> bool:
    return bool(np.isfinite(clearness + fraction).sum() >= LEAST_PAIRS)


def _unseen_variance(offsets: Floats, has_sunshine: Booleans) -> float:
    """The variance of the known offsets, times the share of the stations whose offset is unknown."""
    known = offsets[np.isfinite(offsets)]
    variance = USUAL_OFFSET**2
    if len(known) >= LEAST_STATIONS:
        variance = float(np.var(known, ddof=1))
    unknown = int(np.count_nonzero(np.isnan(offsets) & has_sunshine))
    return variance * (unknown / (unknown + len(known)))


def between_years(normals: Normals) -> Interannual | None:
    """How the yearly sums vary at each station. It is None if no station has enough years."""
    sums = _yearly_sums(normals)
    years = np.isfinite(sums).sum(axis=0)
    if years.max() < LEAST_YEARS:
        return None
    departures = sums / present_mean(sums, axis=0) - 1
    squares = np.nansum(departures**2, axis=0)
    freedom = np.maximum(years - 1, 0)
    # A short record leans on the network.
    pooled = squares.sum() / freedom.sum()
    variance = (squares + PRIOR_YEARS * pooled) / (freedom + PRIOR_YEARS)
    return Interannual(np.sqrt(variance), int(years.max()))


def _yearly_sums(normals: Normals) -> Floats:
    """Shaped (year, station). Filled months vary too little, so a year that was mostly filled is NaN."""
    series = normals.series
    days = xr.DataArray(days_in(series["time"].values), dims="time")
    sums = (series * days).groupby("time.year").sum()
    is_whole = series.groupby("time.year").count() == 12
    known_months = normals.is_known.groupby("time.year").sum()
    usable = sums.where(is_whole & (known_months >= MONTHS_IN_A_YEAR))
    return usable.transpose("year", "station").values
