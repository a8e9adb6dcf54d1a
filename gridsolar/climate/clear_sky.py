"""Cloud-free irradiation: an envelope at each station, and its regression on latitude and altitude."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, groups, present_mean
from gridsolar.climate.fields import Columns, distinct_latitudes, latitudes_of, on_target, over_target
from gridsolar.errors import InputError, listing, warn
from gridsolar.interpolation.inputs.covariates import Covariate, covariates_at
from gridsolar.interpolation.inputs.readings import AuxiliaryData, elevation_of
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.solar.daily import daylight
from gridsolar.solar.envelope import TERMS, envelope, fit_envelope
from gridsolar.spatial.places import Places
from gridsolar.spatial.target_base import Target
from gridsolar.spatial.targets import TargetLike, as_target
from gridsolar.stations.quality import checked
from gridsolar.stations.table import StationData, as_table, as_variable
from gridsolar.timestep import MONTH_AXIS, TimeStep, calendar_months, step_of
from gridsolar.variables import GHI, described

#: Those of an ordinary year.
DAYS = np.arange("2001", "2002", dtype="datetime64[D]")
#: An envelope rests on the clearest days alone, so it needs most of a year to choose them from. It also needs some in
#: every season, or its harmonics swing freely there.
LEAST_DAYS = 300
LEAST_IN_A_MONTH = 10
PREDICTORS = ("constant", "latitude", "altitude")
#: Two more than the predictors, which leaves something to measure the regression's error by.
LEAST_STATIONS = 5
#: The twelve months, and then the year.
PERIODS = 13
#: Stands in for a variance of 0, when all the stations have the same coefficient.
LEAST_VARIANCE = 1e-300


def clear_sky(
    ghi: StationData, target: TargetLike | None = None, *, elevation: AuxiliaryData | None = None, qc: bool = True
) -> xr.DataTree:
    """Estimate cloud-free irradiation from the clearest days of each station.

    A mean and two harmonics of the year are fitted to the days, and refitted to those at or above the fit until 50
    remain. The five coefficients are then regressed on latitude and altitude [1]_.

    Parameters
    ----------
    ghi : xarray.DataArray, pandas.DataFrame or path
        Daily irradiation over (time, station), in kWh/m² unless its `units` attribute says otherwise; or a table or a
        file that `read_stations` can read. A station needs 300 days, with 10 in each calendar month.
    target : Grid or table of points, optional
        Where to map. Without it, there are no maps.
    elevation : path or xarray.DataArray, optional
        A raster in metres, for places that have no elevation of their own. Unless given, the built-in one.
    qc : bool, default True
        Whether to leave out the readings that `quality_flags` flags. One spike can lift a whole envelope.

    Returns
    -------
    xarray.DataTree
        The node `stations` has the readings, the `coefficients`, the `envelope` on each day of the year in kWh/m², and
        its `ratio` to the extraterrestrial sum over the year. With five stations or more, `regression` has each
        coefficient's `slopes` on latitude in degrees and altitude in km, and `maps` has lazy maps of `ghi_clear` by
        month and `ghi_clear_year`, in kWh/m² a day, with their `_std`.

    References
    ----------
    .. [1] A note on cloud-free daily radiation over Australia. See "Envelopes and wind" in the manual's Methods.

    Examples
    --------
    Cloud hides a part of the sun on most days, and the clear ones have 7 kWh/m².

    >>> import numpy as np, pandas as pd, xarray as xr, gridsolar
    >>> at = {"lat": ("station", [0, 1, 2, 3, 4]), "lon": ("station", [30, 32, 31, 33, 30])}
    >>> days = {"time": pd.date_range("2023", periods=365)}
    >>> values = np.random.default_rng(0).uniform(2, 10, (365, 5)).clip(max=7)
    >>> ghi = xr.DataArray(values, at | days, ("time", "station"))
    >>> result = gridsolar.clear_sky(ghi, qc=False)
    >>> round(result["stations"]["envelope"].mean().item(), 1)
    7.0
    """
    heights = elevation_of(elevation)
    table = _daily_readings(ghi, qc)
    metres = covariates_at(table, [heights])[heights.name]
    table = table.assign_coords(elevation=("station", metres))
    lat = latitudes_of(Places.of(table))
    days = table["time"].values
    with one_blas_thread():
        coefficients = np.array([fit_envelope(days, series) for series in table.values.T])

    attributes = TimeStep.DAY.span(days) | {"gridsolar_kind": "clearsky"}
    nodes = {"/": xr.Dataset(attrs=attributes), "stations": _station_table(table, coefficients, lat)}
    if len(lat) < LEAST_STATIONS:
        warn(f"There is no regression and no map: they need {LEAST_STATIONS} stations, and there are {len(lat)}.")
        return xr.DataTree.from_dict(nodes)
    regression = _Regression.of(coefficients, lat, metres)
    nodes["regression"] = regression.table()
    if target is not None:
        nodes["maps"] = _maps(regression, as_target(target), heights)
    return xr.DataTree.from_dict(nodes)


def _daily_readings(ghi: StationData, qc: bool) -> xr.DataArray:
    readings = as_variable(ghi)
    # A name of the user's own says nothing, but a table may hold another known variable and no irradiation.
    if described(readings.name).quantity not in ("", GHI.quantity):
        raise InputError(f"An envelope needs irradiation, and this is {readings.name}. Give {GHI.name}.")
    # It takes the name first, so that its unit is converted.
    table = as_table(readings.rename(GHI.name))
    if step_of(table) is not TimeStep.DAY or table["time"].dtype.kind != "M":
        raise InputError("An envelope needs daily irradiation, since no month is free of cloud. Give daily readings.")
    return _long_records(checked(table, qc))


def _long_records(table: xr.DataArray) -> xr.DataArray:
    """The stations that have enough days for an envelope."""
    months = calendar_months(table["time"].values)
    is_reading = table.notnull().values
    counts = np.array([is_reading[months == month].sum(axis=0) for month in range(12)])
    has_the_days = counts.sum(axis=0) >= LEAST_DAYS
    has_the_months = counts.min(axis=0) >= LEAST_IN_A_MONTH
    kept = has_the_days & has_the_months
    rule = f"An envelope needs {LEAST_DAYS} days, with {LEAST_IN_A_MONTH} in each calendar month"
    if not kept.any():
        raise InputError(f"{rule}, and no station has that. Give a longer period.")
    # A station that does not measure irradiation at all is not worth a warning.
    too_short = ~kept & counts.any(axis=0)
    if too_short.any():
        warn(f"{rule}, so station {listing(table['station'].values[too_short])} is left out.")
    return table.isel(station=kept)


def _station_table(readings: xr.DataArray, coefficients: Floats, lat: Floats) -> xr.Dataset:
    extraterrestrial = daylight(DAYS[:, None], lat).irradiation
    curves = envelope(coefficients, DAYS, extraterrestrial)
    ratio = curves.sum(axis=0) / extraterrestrial.sum(axis=0)
    by_term = ("station", "term")
    by_day = ("day", "station")
    table = readings.to_dataset()
    table["coefficients"] = (by_term, coefficients, {"units": GHI.units, "long_name": "terms of the envelope"})
    table["envelope"] = (by_day, curves, described("ghi_clear").attributes)
    in_space = {"units": GHI.units, "long_name": "extraterrestrial irradiation"}
    table["extraterrestrial"] = (by_day, extraterrestrial, in_space)
    table["ratio"] = ("station", ratio, {"long_name": "envelope over extraterrestrial sum", "units": "1"})
    day_of_year = np.arange(1, len(DAYS) + 1, dtype=np.int32)
    return table.assign_coords(term=list(TERMS), day=day_of_year)


@dataclass(frozen=True)
class _Regression:
    """Each coefficient of the envelope as a straight line in latitude and altitude."""

    #: Shaped (predictor, term).
    slopes: Floats
    #: R² of each term.
    explained: Floats
    #: (XᵀX)⁻¹, which says how the error grows away from the stations' latitudes and altitudes.
    inverse_gram: Floats
    #: Of the stations' envelopes about the regression, in each of the `PERIODS`.
    residual_std: Floats

    @classmethod
    def of(cls, coefficients: Floats, lat: Floats, metres: Floats) -> Self:
        design = _design_matrix(lat, metres)
        slopes = np.linalg.lstsq(design, coefficients)[0]
        fitted = design @ slopes
        variance = np.maximum(coefficients.var(axis=0), LEAST_VARIANCE)
        explained = 1 - (coefficients - fitted).var(axis=0) / variance

        # The error is measured on the means that are mapped, since the terms' own errors go together.
        residuals = _period_means(coefficients, lat) - _period_means(fitted, lat)
        freedom = len(lat) - len(PREDICTORS)
        residual_variance = present_mean(residuals**2, axis=1) * len(lat) / freedom
        # All the stations may share one altitude, and then there is no plain inverse.
        inverse_gram = np.linalg.pinv(design.T @ design)
        return cls(slopes, explained, inverse_gram, np.sqrt(residual_variance))

    def means_at(self, lat: Floats, metres: Floats) -> Floats:
        """Shaped (period, place)."""
        return _period_means(_design_matrix(lat, metres) @ self.slopes, lat)

    def errors_at(self, lat: Floats, metres: Floats) -> Floats:
        """The standard error of a prediction by least squares, shaped (period, place)."""
        design = _design_matrix(lat, metres)
        leverage = np.einsum("ij,jk,ik->i", design, self.inverse_gram, design)
        return np.outer(self.residual_std, np.sqrt(1 + leverage))

    def table(self) -> xr.Dataset:
        variables = {"slopes": (("predictor", "term"), self.slopes), "r2": ("term", self.explained)}
        return xr.Dataset(variables, {"predictor": list(PREDICTORS), "term": list(TERMS)})


def _design_matrix(lat: Floats, metres: Floats) -> Floats:
    """A column for each of `PREDICTORS`."""
    kilometres = metres / 1000
    return np.column_stack([np.ones(len(lat)), lat, kilometres])


def _period_means(coefficients: Floats, lat: Floats) -> Floats:
    """The envelope's mean in each of the `PERIODS`, shaped (period, place)."""
    distinct, which = distinct_latitudes(lat, decimals=2)
    extraterrestrial = daylight(DAYS[:, None], distinct).irradiation[:, which]
    curves = envelope(coefficients, DAYS, extraterrestrial)
    means = [curves[days].mean(axis=0) for days in groups(calendar_months(DAYS))]
    means.append(curves.mean(axis=0))
    return np.array(means)


def _maps(regression: _Regression, target: Target, elevation: Covariate) -> xr.Dataset:
    def means_and_errors(places: Places, columns: Columns) -> Floats:
        lat = latitudes_of(places)
        metres = elevation.at(places, columns)
        return np.vstack([regression.means_at(lat, metres), regression.errors_at(lat, metres)])

    # One field gives both, so that a tile's elevation is read once.
    layers = over_target(means_and_errors, target, 2 * PERIODS)
    means = layers[:PERIODS]
    errors = layers[PERIODS:]
    variable = described("ghi_clear")
    maps = {
        "ghi_clear": on_target(means[:12], target, variable.attributes, "month"),
        "ghi_clear_year": on_target(means[12], target, _of_the_year(variable.attributes)),
        "ghi_clear_std": on_target(errors[:12], target, variable.error_attributes, "month"),
        "ghi_clear_year_std": on_target(errors[12], target, _of_the_year(variable.error_attributes)),
    }
    return xr.Dataset(maps, {"month": MONTH_AXIS})


def _of_the_year(attributes: dict[str, str]) -> dict[str, str]:
    return attributes | {"long_name": f"{attributes['long_name']}, yearly mean"}
