"""The stations' normals as lazy maps of each month and of the year, with their errors."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.climate.fields import Columns, by_layer, over_target
from gridsolar.geostat.estimators.blocks import with_local_structure
from gridsolar.geostat.models.variogram import Model
from gridsolar.geostat.solver.conditioning import spacing
from gridsolar.interpolation.inputs.covariates import Covariate, covariates_at
from gridsolar.interpolation.inputs.prepare import prepare
from gridsolar.interpolation.kriging import maps_of
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.methods import fit_model
from gridsolar.interpolation.period_errors import StationErrors
from gridsolar.options import Method
from gridsolar.spatial.places import Places
from gridsolar.spatial.target_base import Target
from gridsolar.timestep import USUAL_YEAR, TimeStep, calendar_months, days_in
from gridsolar.variables import described

#: Each month's share of the year.
MONTH_SHARES = days_in(USUAL_YEAR) / TimeStep.DAY.per_year
#: How far a real climate's lapse rate is taken to lie off the standard one, in °C a metre. It widens the error only
#: above the highest station and below the lowest, where validation cannot measure it.
LAPSE_RATE_ERROR = 0.002
#: Stations that span fewer metres than this cannot show a lapse rate of their own.
LEAST_RELIEF = 500.0


class Estimate(NamedTuple):
    """Lazy maps, and their standard error."""

    value: Any
    std: Any


@dataclass(frozen=True)
class NormalMaps:
    #: Shaped (month, *target).
    monthly: Estimate
    #: The part of its error that hidden stations show.
    kriging_std: Any
    #: The error of the year's mean, over the mean error of its months: 1 if all the months err alike.
    yearly_error_ratio: float
    #: The model and its leave-one-out errors, for the maps' attributes.
    attributes: dict[str, Any]
    #: The variance of the year's mean from errors that no station shows, and that do not average out.
    unseen_variance: Any = 0.0

    def yearly(self) -> Estimate:
        value = yearly_mean(self.monthly.value)
        std = self.yearly_error_ratio * yearly_mean(self.kriging_std)
        return Estimate(value, np.sqrt(std**2 + self.unseen_variance))

    def with_error(self, of_months: Any, of_year: Any) -> "NormalMaps":
        """With a further standard error, which is independent of that of kriging."""
        monthly = Estimate(self.monthly.value, np.hypot(self.monthly.std, of_months))
        return replace(self, monthly=monthly, unseen_variance=self.unseen_variance + of_year**2)


def yearly_mean(monthly: Any) -> Any:
    """Of maps that have the twelve months first."""
    return (monthly * by_layer(MONTH_SHARES, monthly)).sum(axis=0)


def map_normals(normals: xr.DataArray, target: Target, elevation: Covariate) -> NormalMaps:
    """From normals over (time, station), for the months of an ordinary year."""
    if described(normals.name).lapse_rate:
        return _through_sea_level(normals, target, elevation)
    return _kriged(normals, target, [])


def _through_sea_level(normals: xr.DataArray, target: Target, elevation: Covariate) -> NormalMaps:
    """Reduce the normals to sea level, map them there, and lift the maps to the ground."""
    lapse_rate = described(normals.name).lapse_rate
    heights = covariates_at(normals, [elevation])[elevation.name]
    reduced = normals.copy(data=normals.values + lapse_rate * heights)
    covariates = []
    if np.ptp(heights) >= LEAST_RELIEF:
        # Validation may then add the stations' own lapse rate.
        covariates.append(elevation)
    at_sea_level = _kriged(reduced, target, covariates)

    def ground_height(places: Places, columns: Columns) -> Floats:
        return elevation.at(places, columns)[None]

    ground = over_target(ground_height, target)
    value = at_sea_level.monthly.value - lapse_rate * ground
    lifted = replace(at_sea_level, monthly=Estimate(value, at_sea_level.monthly.std))
    beyond_stations = ground - np.clip(ground, heights.min(), heights.max())
    error = LAPSE_RATE_ERROR * beyond_stations
    return lifted.with_error(error, error[0])


def _kriged(normals: xr.DataArray, target: Target, covariates: list[Covariate]) -> NormalMaps:
    observations = prepare(normals, covariates)
    station_spacing = float(np.median(spacing(observations.sites.position)))
    fitted = _with_local_climate(fit_model(observations, Method()), station_spacing)
    maps = maps_of(fitted, observations, target, normals["time"].variable)
    monthly = Estimate(maps[normals.name].data, maps[f"{normals.name}_std"].data)

    # A station's errors go together from month to month, so those of the year are measured and not derived.
    at_stations = StationErrors.of(fitted, observations, hide_all=False)
    factor = at_stations.factor("year")
    errors = np.nan_to_num(at_stations.errors)
    rmse_of_year = float(_root_mean_square(MONTH_SHARES[calendar_months(at_stations.times)] @ errors))
    attributes = {
        "model": fitted.model,
        "choices": "; ".join(fitted.reasons),
        "stations": len(observations.active()),
        "rmse_of_month": float(_root_mean_square(errors)),
        "rmse_of_year": rmse_of_year,
    }
    return NormalMaps(monthly, monthly.std, min(factor or 1.0, 1.0), attributes)


def _root_mean_square(errors: Floats) -> Any:
    return np.sqrt(np.mean(errors**2))


def _with_local_climate(fitted: FittedModel, station_spacing: float) -> FittedModel:
    """Passing cloud has averaged out of a normal. With a whole nugget, a map would disagree with a long record."""
    model, *seasons = (
        str(with_local_structure(Model(text), station_spacing)) for text in (fitted.model, *fitted.seasonal_models)
    )
    fallback = fitted.fallback
    if fallback is not None:
        fallback = _with_local_climate(fallback, station_spacing)
    return replace(fitted, model=model, seasonal_models=tuple(seasons), fallback=fallback)
