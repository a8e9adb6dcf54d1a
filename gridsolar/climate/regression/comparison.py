"""Compare the regressors of monthly irradiation, and map with one of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Booleans, Floats, Integers, present_mean
from gridsolar.climate.fields import Columns, by_layer, distinct_latitudes, latitudes_of, on_target, over_target
from gridsolar.climate.regression.predictors import WEATHER, Samples, Weather, predict, predictors_at
from gridsolar.climate.regression.rasters import WeatherRasters
from gridsolar.climate.regression.scoring import REGRESSORS, UNSEEN_STATIONS, held_out_estimates, score_table
from gridsolar.errors import InputError, check_choice, warn
from gridsolar.files.paths import PathLike
from gridsolar.interpolation.inputs.covariates import Covariate
from gridsolar.interpolation.inputs.readings import AuxiliaryData, elevation_of
from gridsolar.options import Regressor
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.periods import split_period
from gridsolar.spatial.places import Places
from gridsolar.spatial.target_base import Target
from gridsolar.spatial.targets import TargetLike, as_target
from gridsolar.stations.quality import checked
from gridsolar.stations.table import as_stations
from gridsolar.timestep import MONTH_AXIS, USUAL_YEAR, TimeStep, calendar_months
from gridsolar.variables import GHI


def compare_regressors(
    stations: xr.Dataset | pd.DataFrame | PathLike,
    target: TargetLike | None = None,
    *,
    train: str | None = None,
    test: str | None = None,
    rasters: Mapping[str, AuxiliaryData] | None = None,
    regressor: Regressor | None = None,
    qc: bool = True,
    progress: Progress = no_progress,
) -> xr.DataTree:
    """Compare five regressors of monthly irradiation on the month, the place and the weather, and map with one.

    The regressors are those of [1]_. Their predictors are the month, latitude, longitude, altitude, temperature and
    vapour-pressure deficit. The scheme "later years" tests them at the training stations, and "unseen stations" also
    hides a fifth of those from each training. Kriging, for comparison, is given the other stations' readings of the
    tested month.

    Parameters
    ----------
    stations : xarray.Dataset, pandas.DataFrame or path
        Daily or monthly readings of `ghi`, and if possible of `temperature` and `relative_humidity`: what
        `read_stations` returns, or a table or a file that it can read.
    target : Grid or table of points, optional
        Where to map. Unless given, the grid of the first raster of the weather; with neither, there are no maps.
    train, test : str, optional
        Periods as "START/END". One that is not given is the rest. With neither, the last third of the months tests,
        in whole years if there are two.
    rasters : mapping of str to path or xarray.DataArray, optional
        For the maps, by predictor: "elevation" in metres, "temperature" in °C and "relative_humidity" in percent. The
        last two are cubes with dates, or twelve bands, one a month. A unit that a raster states is converted.
    regressor : {"nu-svr", "elm", "svr", "knn", "linear"}, optional
        The one to map. Unless given, the best at unseen stations.
    qc : bool, default True
        Whether to leave out the readings that `quality_flags` flags.
    progress : callable, optional
        Called with a stage's name, the parts of it that are done, and their total.

    Returns
    -------
    xarray.DataTree
        The node `scores` has `bias`, `rmse` and `mae` in kWh/m² a day, `r` and `count`, over (scheme, estimator), and
        each of them `_by_station`. `stations` has `ghi` and each `estimate` of it in the test period. `maps` has lazy
        maps of `ghi` and `ghi_std`. The root's attribute `chosen` names the regressor that is mapped.

    References
    ----------
    .. [1] M. Bolat and M. Şahin, "Estimation of global solar radiation by using machine learning methods".

    Examples
    --------
    Here irradiation is a straight line in temperature.

    >>> import numpy as np, pandas as pd, xarray as xr, gridsolar
    >>> random = np.random.default_rng(0)
    >>> at = {"lat": ("station", random.uniform(5, 9, 6)), "lon": ("station", random.uniform(0, 4, 6))}
    >>> months = {"time": pd.date_range("2023", periods=24, freq="MS")}
    >>> warmth = xr.DataArray(random.uniform(15, 30, (24, 6)), at | months, ("time", "station"))
    >>> stations = xr.Dataset({"ghi": warmth / 5, "temperature": warmth})
    >>> result = gridsolar.compare_regressors(stations, qc=False)
    >>> result.attrs["chosen"], result.attrs["test"]
    ('linear', '2024-01/2024-12')
    """
    check_choice("regressor", regressor, (None, *REGRESSORS))
    given = dict(rasters or {})
    elevation = elevation_of(given.pop("elevation", None))
    ghi, weather = _monthly_means(as_stations(stations), qc)
    # A wrong raster is refused before the training, which is slow.
    weather_rasters = None
    if given or target is not None:
        weather_rasters = WeatherRasters.of(given, needed=list(weather))

    samples = Samples.of(ghi, weather, elevation)
    if not train and not test:
        test = _last_third(ghi)
    training, testing = split_period(ghi, train, test or None)
    estimates = held_out_estimates(samples, ghi, training, testing, progress)
    scores = score_table(estimates, ghi)
    chosen = regressor or _best_regressor(scores)

    attributes = {
        "gridsolar_kind": "regressors",
        "chosen": chosen,
        "weather": ", ".join(weather),
        "train": _period_label(ghi, training),
        "test": _period_label(ghi, testing),
    }
    at_stations = ghi.to_dataset().assign(estimate=estimates)
    nodes = {"/": xr.Dataset(attrs=attributes), "scores": scores, "stations": at_stations.isel(time=testing)}
    if weather_rasters is not None:
        if target is None:
            target = weather_rasters.grid()
        unseen = estimates.sel(scheme=UNSEEN_STATIONS, estimator=chosen)
        rmse = _rmse_by_month(unseen.values - ghi.values, samples.months)
        model = samples.fit(chosen)
        nodes["maps"] = _maps(model, rmse, samples.central_lon, weather_rasters, elevation, as_target(target))
    return xr.DataTree.from_dict(nodes)


def _monthly_means(stations: xr.Dataset, qc: bool) -> tuple[xr.DataArray, Weather]:
    if GHI.name not in stations:
        raise InputError("Give compare_regressors the whole dataset that read_stations returned, with ghi in it.")
    weather = {}
    for name in WEATHER:
        if name not in stations:
            warn(f"The input has no {name}, so the regressors have fewer predictors.")
            # Each is of use only with those before it.
            break
        weather[name] = checked(stations[name], qc, TimeStep.MONTH).values
    return checked(stations[GHI.name], qc, TimeStep.MONTH), weather


def _last_third(ghi: xr.DataArray) -> str:
    """As a period. The paper trains on two years and tests on the third."""
    months = ghi["time"].values
    years = len(months) // 12
    tested = max(len(months) // 3, 1)
    if years >= 2:
        # Whole years test every season alike.
        tested = 12 * max(years // 3, 1)
    return f"{TimeStep.MONTH.label(months[-tested])}/"


def _period_label(ghi: xr.DataArray, steps: Booleans) -> str:
    span = TimeStep.MONTH.span(ghi["time"].values[steps])
    return f"{span['start']}/{span['end']}"


def _best_regressor(scores: xr.Dataset) -> str:
    # A map is made for places that have no station.
    rmse = scores["rmse"].sel(scheme=UNSEEN_STATIONS, estimator=list(REGRESSORS))
    return str(rmse.idxmin().item())


def _rmse_by_month(errors: Floats, months: Integers) -> Floats:
    """For each calendar month. One that was not tested takes the mean square of the others."""
    squares = np.array([present_mean(errors[months == month] ** 2) for month in range(12)])
    squares[np.isnan(squares)] = present_mean(squares)
    return np.sqrt(squares)


def _maps(
    model: Any, rmse: Floats, central_lon: float, weather: WeatherRasters, elevation: Covariate, target: Target
) -> xr.Dataset:
    """The error of a map is the `rmse` of its calendar month, the same at every place."""
    if weather.times is None:
        times = USUAL_YEAR
        axis = MONTH_AXIS
    else:
        times = weather.times
        axis = TimeStep.MONTH.axis(times)
    along = str(axis.dims[0])
    months = calendar_months(times)

    def irradiation(places: Places, columns: Columns) -> Floats:
        metres = elevation.at(places, columns)
        predictors = predictors_at(places, metres, months, weather.at(places), central_lon)
        lat, which = distinct_latitudes(latitudes_of(places), decimals=2)
        extraterrestrial = TimeStep.MONTH.daylight(times, lat).irradiation[:, which]
        # Far from its training, a regressor may promise more than the sun gives.
        return np.minimum(predict(model, predictors), extraterrestrial)

    ghi = over_target(irradiation, target, len(times))
    std = np.where(np.isnan(ghi), np.nan, by_layer(rmse[months], ghi))
    maps = {
        GHI.name: on_target(ghi, target, GHI.attributes, along),
        f"{GHI.name}_std": on_target(std, target, GHI.error_attributes, along),
    }
    return xr.Dataset(maps, {along: axis})
