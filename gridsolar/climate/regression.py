"""Monthly irradiation from the month, the place and the weather, by five regressors, beside kriging."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any, get_args

import dask
import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Booleans, Floats, Integers, groups, present_mean
from gridsolar.climate.fields import on_target, over_target
from gridsolar.climate.predictor_rasters import WEATHER, WeatherFields
from gridsolar.climate.regressors import fitted_regressor, vapour_pressure_deficit
from gridsolar.errors import InputError, suggestion, warn
from gridsolar.geostat.scores import scores
from gridsolar.interpolation.inputs.covariates import Covariate, covariates_at
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.readings import AuxiliaryData, elevation_of
from gridsolar.interpolation.models.holdout import in_folds, leave_one_out, station_folds
from gridsolar.interpolation.models.methods import fit_model
from gridsolar.monthly import at_step
from gridsolar.options import Method, Regressor
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.parallel.cluster import Progress, no_progress, run_tasks
from gridsolar.parallel.sharing import shared
from gridsolar.periods import split_period
from gridsolar.spatial.crs import LON_LAT, wrapped
from gridsolar.spatial.places import Places
from gridsolar.spatial.targets import Target, TargetLike, as_target
from gridsolar.stations.quality import passed
from gridsolar.timestep import MONTH_AXIS, USUAL_YEAR, calendar_months, mean_daylight, span_of, time_axis
from gridsolar.variables import described

REGRESSORS: tuple[str, ...] = get_args(Regressor)
SCHEMES = ("later years", "unseen stations")
FOLDS, LEAST_ROWS = 5, 24


def compare_regressors(
    stations: xr.Dataset,
    target: TargetLike | None = None,
    *,
    train: str | None = None,
    test: str | None = None,
    rasters: Mapping[str, AuxiliaryData] | None = None,
    regressor: Regressor | None = None,
    qc: bool = True,
    progress: Progress = no_progress,
) -> xr.DataTree:
    """Learn monthly `ghi` from month, latitude, longitude, altitude, temperature and vapour-pressure deficit.

    The node `scores` has `bias`, `rmse`, `mae` and `r` over (scheme, estimator), and by station. "later years" tests at
    the training stations; "unseen stations" hides a fifth of them from training too. Kriging, for comparison, is given
    the other stations' readings of the tested month. `stations` has the estimates, and `maps` lazy maps.

    Parameters
    ----------
    target
        For the maps. Unless given, the grid of the first raster; with neither, there are none.
    train, test
        Periods as "START/END". Unless given, the last third of the months tests, in whole years if there are two.
    rasters
        By predictor: "elevation", and monthly "temperature" and "relative_humidity" as cubes or as 12 bands.
    regressor
        The one to map. Unless given, the best at unseen stations.
    """
    if regressor not in (None, *REGRESSORS):
        raise InputError(f"Unknown regressor {regressor!r}. {suggestion(str(regressor), REGRESSORS)}")
    given = dict(rasters or {})
    height, ghi, weather = elevation_of(given.pop("elevation", None)), *_monthly(stations, qc)
    fields = WeatherFields.of(given, list(weather)) if given or target is not None else None
    rows = _Rows.of(ghi, weather, height)
    periods = split_period(ghi, train, test or (None if train else _last_third(ghi)))
    estimates = _held_out(rows, Observations.of(ghi), *periods, progress)
    table = _scored(estimates, ghi)
    chosen = regressor or str(table["rmse"].sel(scheme=SCHEMES[1], estimator=list(REGRESSORS)).idxmin().item())
    facts: dict[str, Any] = {"gridsolar_kind": "regressors", "chosen": chosen, "weather": ", ".join(weather)}
    for name, steps in zip(("train", "test"), periods, strict=True):
        facts[name] = "{start}/{end}".format(**span_of(ghi["time"].values[steps], "month"))
    estimate = xr.DataArray(estimates, dims=("scheme", "estimator", *ghi.dims), attrs=described("ghi").attributes)
    at_stations = (
        ghi.to_dataset().assign(estimate=estimate).assign_coords(scheme=table["scheme"], estimator=table["estimator"])
    )
    parts = {"/": xr.Dataset(attrs=facts), "scores": table, "stations": at_stations.isel(time=periods[1])}
    if fields is not None:
        errors = estimates[1, REGRESSORS.index(chosen)] - ghi.values
        parts["maps"] = _maps(rows, chosen, errors, fields, as_target(fields.grid() if target is None else target))
    return xr.DataTree.from_dict(parts)


def _monthly(stations: xr.Dataset, qc: bool) -> tuple[xr.DataArray, dict[str, Floats]]:
    if not isinstance(stations, xr.Dataset) or "ghi" not in stations:
        raise InputError("Give compare_regressors the whole dataset that read_stations returned, with ghi in it.")
    names = WEATHER[: next((i for i, name in enumerate(WEATHER) if name not in stations), len(WEATHER))]
    if len(names) < len(WEATHER):
        warn(f"The input has no {WEATHER[len(names)]}, so the regressors learn from fewer predictors.")
    ghi, *weather = (at_step(passed(stations[name]) if qc else stations[name], "month") for name in ("ghi", *names))
    return ghi, {str(table.name): table.values for table in weather}


def _last_third(ghi: xr.DataArray) -> str:
    months = ghi["time"].values.astype("datetime64[M]")
    tested = max(len(months) // 36, 1) * 12 if len(months) >= 24 else max(len(months) // 3, 1)
    return f"{months[-tested]}/"


@dataclass(frozen=True)
class _Rows:
    """The stations' predictors, shaped (step, station, predictor), and their irradiation."""

    predictors: Floats
    ghi: Floats
    months: Integers
    height: Covariate
    #: Longitudes are counted around this one, so that a network may cross 180°.
    middle: float

    @classmethod
    def of(cls, ghi: xr.DataArray, weather: dict[str, Floats], height: Covariate) -> "_Rows":
        places, months = Places.of(ghi), calendar_months(ghi["time"].values)
        metres, middle = covariates_at(ghi, [height])[height.name], float(places.within(LON_LAT)[0][0])
        return cls(
            _predictors(months, places, metres, list(weather.values()), middle), ghi.values, months, height, middle
        )

    def fitted(self, name: str, shown: Booleans | bool) -> Any:
        usable = shown & np.isfinite(self.ghi + self.predictors.sum(axis=2))
        if usable.sum() < LEAST_ROWS:
            raise InputError(
                f"Training has {usable.sum()} monthly means with every predictor, and needs {LEAST_ROWS}. "
                "Give more stations, or a longer --train."
            )
        return fitted_regressor(name, self.predictors[usable], self.ghi[usable])


def _predictors(months: Integers, places: Places, metres: Floats, weather: list[Floats], middle: float) -> Floats:
    """The month enters as a point on a circle, so that December lies beside January."""
    (lon, lat), angle = places.within(LON_LAT), months[:, None] * (np.pi / 6)
    air = [weather[0], vapour_pressure_deficit(*weather)] if len(weather) == 2 else weather
    return np.stack(np.broadcast_arrays(np.cos(angle), np.sin(angle), lat, wrapped(lon, middle), metres, *air), axis=-1)


def _predicted(model: Any, predictors: Floats, wanted: Booleans | bool = True) -> Floats:
    out, usable = np.full(predictors.shape[:2], np.nan), wanted & np.isfinite(predictors.sum(axis=2))
    if usable.any():
        out[usable] = np.maximum(model.predict(predictors[usable]), 0)
    return out


def _tested(rows: Any, name: str, shown: Booleans, wanted: Booleans) -> Floats:
    with one_blas_thread():
        return _predicted(rows.value.fitted(name, shown), rows.value.predictors, wanted)


def _held_out(rows: _Rows, observed: Observations, train: Booleans, test: Booleans, progress: Progress) -> Floats:
    """Estimates shaped (scheme, method, step, station)."""
    recipe = fit_model(observed.during(train), Method(method="kriging"))
    fold, everyone = station_folds(observed, FOLDS), np.ones(observed.station_count, dtype=bool)
    splits = [(0, everyone, everyone), *((1, fold != k, fold == k) for k in np.unique(fold[fold >= 0]))]
    work = [(method, *split) for method in range(len(REGRESSORS)) for split in splits]
    task, sealed, done = dask.delayed(_tested, pure=False), shared(rows, "rows"), count(1)
    tasks = [
        task(sealed, REGRESSORS[m], np.outer(train, shown), np.outer(test, wanted)) for m, _, shown, wanted in work
    ]
    out = np.full((len(SCHEMES), len(REGRESSORS) + 1, *rows.ghi.shape), np.nan)
    results = run_tasks(tasks, lambda: progress("Learning", next(done), len(tasks)))
    for (method, scheme, _, wanted), found in zip(work, results, strict=True):
        out[scheme, method][:, wanted] = found[:, wanted]
    later = observed.during(test)
    kriged = np.array([leave_one_out(recipe, later)[0], in_folds(recipe, later, fold)[0]])
    out[:, -1, test] = np.where(later.unit_factors() > 0, np.clip(kriged, 0, 1) * later.unit_factors(), 0)
    return out


def _scored(estimates: Floats, ghi: xr.DataArray) -> xr.Dataset:
    """On the monthly means that every method can estimate."""
    step, station = np.nonzero(np.isfinite(estimates.sum(axis=(0, 1)) + ghi.values))
    if not len(step):
        raise InputError("The test period has no monthly mean with every predictor. Change --test.")
    labels = {"scheme": list(SCHEMES), "estimator": [*REGRESSORS, "kriging"]}
    parts = [np.arange(len(step)), *groups(station)]
    found = [
        scores(estimate[step[part], station[part]], np.ones(len(part)), ghi.values[step[part], station[part]])
        for estimate in estimates.reshape(-1, *ghi.shape)
        for part in parts
    ]
    table = xr.Dataset(coords=labels | {"station": ghi["station"].values[np.unique(station)]})
    for name, column in pd.DataFrame(found)[["count", "bias", "rmse", "mae", "r"]].items():
        values = column.to_numpy().reshape(*estimates.shape[:2], -1)
        table[name], table[f"{name}_by_station"] = (
            (tuple(labels), values[..., 0]),
            ((*labels, "station"), values[..., 1:]),
        )
    return table


def _maps(rows: _Rows, name: str, errors: Floats, fields: WeatherFields, target: Target) -> xr.Dataset:
    """The error of a map is that of its calendar month at unseen stations."""
    model, times = rows.fitted(name, True), USUAL_YEAR if fields.times is None else fields.times
    months, squares = calendar_months(times), np.array([present_mean(errors[rows.months == m] ** 2) for m in range(12)])
    spread = np.sqrt(np.where(np.isnan(squares), present_mean(squares), squares))[months]
    height, middle = rows.height, rows.middle

    def field(places: Places, columns: Mapping[str, np.ndarray]) -> Floats:
        predictors = _predictors(months, places, height.at(places, columns), fields.at(places), middle)
        lat, which = np.unique(places.within(LON_LAT)[1].round(2), return_inverse=True)
        return np.minimum(_predicted(model, predictors), mean_daylight(times, "month", lat).irradiation[:, which])

    along, axis = ("month", MONTH_AXIS) if fields.times is None else ("time", time_axis(times, "month"))
    ghi, variable = over_target(field, target, len(times)), described("ghi")
    std = 0 * ghi + spread.reshape(-1, *[1] * len(target.sizes))
    maps = {"ghi": (ghi, variable.attributes), "ghi_std": (std, variable.error_attributes)}
    return xr.Dataset(
        {key: on_target(data, target, known, along) for key, (data, known) in maps.items()}, {along: axis}
    )
