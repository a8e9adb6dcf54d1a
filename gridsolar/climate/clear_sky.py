"""Cloud-free irradiation: an envelope at each station, and its regression on latitude and altitude."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, groups, present_mean
from gridsolar.climate.fields import on_target, over_target
from gridsolar.errors import InputError, listing, warn
from gridsolar.interpolation.inputs.covariates import Covariate, covariates_at
from gridsolar.interpolation.inputs.readings import AuxiliaryData, elevation_of
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.solar.daily import daylight
from gridsolar.solar.envelope import TERMS, envelope, fit_envelope
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.spatial.targets import Target, TargetLike, as_target
from gridsolar.stations.quality import passed
from gridsolar.stations.table import as_table
from gridsolar.timestep import MONTH_AXIS, calendar_months, span_of, step_of
from gridsolar.variables import described

DAYS = np.arange("2001", "2002", dtype="datetime64[D]")
LEAST_DAYS, LEAST_IN_A_MONTH, LEAST_STATIONS = 300, 10, 5
PREDICTORS = ("constant", "latitude", "altitude")


def clear_sky(
    ghi: xr.DataArray, target: TargetLike | None = None, *, elevation: AuxiliaryData | None = None, qc: bool = True
) -> xr.DataTree:
    """Fit two harmonics of the year to each station's clearest days.

    The node `stations` has the `coefficients`, the `envelope` on each day of the year, its `ratio` to the yearly
    extraterrestrial sum, and the readings. With five stations or more, `regression` has each coefficient's `slopes`
    on latitude in degrees and altitude in km, and with a target `maps` has lazy `ghi_clear` by month, with its error.

    Parameters
    ----------
    ghi
        Daily irradiation over (time, station). A station needs 300 days, with 10 in each calendar month.
    elevation
        A raster in metres. Unless given, the built-in one.
    """
    table, height = as_table(ghi).rename("ghi"), elevation_of(elevation)
    if step_of(table) != "day" or table["time"].dtype.kind != "M":
        raise InputError("An envelope needs daily irradiation, since no month is free of cloud. Give daily readings.")
    table = _long_enough(passed(table) if qc else table)
    table = table.assign_coords(elevation=("station", covariates_at(table, [height])[height.name]))
    with one_blas_thread():
        coefficients = np.array([fit_envelope(table["time"].values, series) for series in table.values.T])
    lat = Places.of(table).within(LON_LAT)[1]
    facts = span_of(table["time"].values, "day") | {"gridsolar_kind": "clearsky"}
    parts = {"/": xr.Dataset(attrs=facts), "stations": _at_stations(table, coefficients, lat)}
    if len(lat) < LEAST_STATIONS:
        warn(f"There is no regression and no map: they need {LEAST_STATIONS} stations, and there are {len(lat)}.")
        return xr.DataTree.from_dict(parts)
    regression = _Regression.of(coefficients, lat, table["elevation"].values)
    parts["regression"] = regression.table()
    return xr.DataTree.from_dict(
        parts | ({} if target is None else {"maps": _maps(regression, as_target(target), height)})
    )


def _long_enough(table: xr.DataArray) -> xr.DataArray:
    of_month = calendar_months(table["time"].values) == np.arange(12)[:, None]
    counts = of_month.astype(float) @ table.notnull().values
    kept = (counts.sum(axis=0) >= LEAST_DAYS) & (counts.min(axis=0) >= LEAST_IN_A_MONTH)
    rule = f"An envelope needs {LEAST_DAYS} days, with {LEAST_IN_A_MONTH} in each calendar month"
    if not kept.any():
        raise InputError(f"{rule}, and no station has that. Give a longer period.")
    if (short := ~kept & counts.any(axis=0)).any():
        warn(f"{rule}, so station {listing(table['station'].values[short])} is left out.")
    return table.isel(station=kept)


def _at_stations(table: xr.DataArray, coefficients: Floats, lat: Floats) -> xr.Dataset:
    top, unit = daylight(DAYS[:, None], lat).irradiation, {"units": described("ghi").units}
    curves = envelope(coefficients, DAYS, top)
    variables = {
        "coefficients": (("station", "term"), coefficients, unit | {"long_name": "terms of the envelope"}),
        "envelope": (("day", "station"), curves, described("ghi_clear").attributes),
        "extraterrestrial": (("day", "station"), top, unit | {"long_name": "extraterrestrial irradiation"}),
        "ratio": (
            "station",
            curves.sum(0) / top.sum(0),
            {"long_name": "envelope over extraterrestrial sum", "units": "1"},
        ),
    }
    return table.to_dataset().assign(variables).assign_coords(term=list(TERMS), day=np.arange(1, 366, dtype=np.int32))


def _design(lat: Floats, metres: Floats) -> Floats:
    return np.column_stack([np.ones(len(lat)), lat, metres / 1000])


def _monthly(coefficients: Floats, lat: Floats) -> Floats:
    """The envelope's mean in each month, and then in the year."""
    distinct, which = np.unique(lat.round(2), return_inverse=True)
    days = envelope(coefficients, DAYS, daylight(DAYS[:, None], distinct).irradiation[:, which])
    return np.array([*(days[rows].mean(axis=0) for rows in groups(calendar_months(DAYS))), days.mean(axis=0)])


@dataclass(frozen=True)
class _Regression:
    #: Shaped (predictor, term).
    slopes: Floats
    explained: Floats
    #: (XᵀX)⁻¹, which says how the error grows away from the stations' latitudes and altitudes.
    leverage: Floats
    #: Of the stations' envelopes about the regression, in each month and then in the year.
    spread: Floats

    @classmethod
    def of(cls, coefficients: Floats, lat: Floats, metres: Floats) -> Self:
        design = _design(lat, metres)
        slopes = np.linalg.lstsq(design, coefficients)[0]
        explained = 1 - (coefficients - design @ slopes).var(axis=0) / np.maximum(coefficients.var(axis=0), 1e-300)
        left = _monthly(coefficients, lat) - _monthly(design @ slopes, lat)
        spread = np.sqrt(present_mean(left**2, axis=1) * len(lat) / (len(lat) - len(PREDICTORS)))
        return cls(slopes, explained, np.linalg.pinv(design.T @ design), spread)

    def at(self, lat: Floats, metres: Floats) -> Floats:
        """Thirteen means, and then their errors."""
        design = _design(lat, metres)
        growth = np.sqrt(1 + np.einsum("ij,jk,ik->i", design, self.leverage, design))
        return np.vstack([_monthly(design @ self.slopes, lat), np.outer(self.spread, growth)])

    def table(self) -> xr.Dataset:
        variables = {"slopes": (("predictor", "term"), self.slopes), "r2": ("term", self.explained)}
        return xr.Dataset(variables, {"predictor": list(PREDICTORS), "term": list(TERMS)})


def _maps(regression: _Regression, target: Target, height: Covariate) -> xr.Dataset:
    def field(places: Places, columns: Mapping[str, np.ndarray]) -> Floats:
        return regression.at(places.within(LON_LAT)[1], height.at(places, columns))

    layers, variable = over_target(field, target, 26), described("ghi_clear")
    maps = {}
    for suffix, first, attributes in (("", 0, variable.attributes), ("_std", 13, variable.error_attributes)):
        maps[f"ghi_clear{suffix}"] = on_target(layers[first : first + 12], target, attributes, "month")
        yearly = attributes | {"long_name": f"{attributes['long_name']}, yearly mean"}
        maps[f"ghi_clear_year{suffix}"] = on_target(layers[first + 12], target, yearly)
    return xr.Dataset(maps, {"month": MONTH_AXIS})
