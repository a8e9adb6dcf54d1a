"""What the regressors predict from, at stations and at any other place."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Floats, Integers
from gridsolar.climate.regression.regressors import fitted_regressor, vapour_pressure_deficit
from gridsolar.errors import InputError
from gridsolar.interpolation.inputs.covariates import Covariate, covariates_at
from gridsolar.spatial.crs import LON_LAT, wrapped
from gridsolar.spatial.places import Places
from gridsolar.timestep import calendar_months
from gridsolar.variables import TEMPERATURE, described

HUMIDITY = described("relative_humidity")
#: The weather that is used, in order. Humidity enters as a vapour-pressure deficit, so it needs the temperature.
WEATHER = (TEMPERATURE.name, HUMIDITY.name)
#: Monthly means to train on: a few for each of the seven predictors.
LEAST_ROWS = 24

#: Values shaped (step, place), by the variable's name.
Weather = dict[str, Floats]


@dataclass(frozen=True)
class Samples:
    """The stations' monthly irradiation, and its predictors."""

    #: Shaped (step, station, predictor).
    predictors: Floats
    #: Shaped (step, station).
    ghi: Floats
    #: The calendar month of each step.
    months: Integers
    #: Longitudes are counted around this one, so that a network may cross 180°.
    central_lon: float

    @classmethod
    def of(cls, ghi: xr.DataArray, weather: Weather, elevation: Covariate) -> Self:
        places = Places.of(ghi)
        months = calendar_months(ghi["time"].values)
        metres = covariates_at(ghi, [elevation])[elevation.name]
        lon, _ = places.within(LON_LAT)
        central_lon = float(lon[0])
        predictors = predictors_at(places, metres, months, weather, central_lon)
        return cls(predictors, ghi.values, months, central_lon)

    def fit(self, regressor: str, shown: Booleans | bool = True) -> Any:
        """Train a regressor on the samples that are `shown`, and have every predictor."""
        usable = shown & np.isfinite(self.ghi) & _is_complete(self.predictors)
        if usable.sum() < LEAST_ROWS:
            raise InputError(
                f"Training has {usable.sum()} monthly means with every predictor, and needs {LEAST_ROWS}. "
                "Give more stations, or a longer `train`."
            )
        return fitted_regressor(regressor, self.predictors[usable], self.ghi[usable])


def predictors_at(places: Places, metres: Floats, months: Integers, weather: Weather, central_lon: float) -> Floats:
    """Shaped (step, place, predictor)."""
    lon, lat = places.within(LON_LAT)
    # The month enters as a point on a circle, so that December lies beside January.
    angle = months[:, None] * (2 * np.pi / 12)
    columns = [np.cos(angle), np.sin(angle), lat, wrapped(lon, central_lon), metres]
    if TEMPERATURE.name in weather:
        columns.append(weather[TEMPERATURE.name])
    if HUMIDITY.name in weather:
        columns.append(vapour_pressure_deficit(weather[TEMPERATURE.name], weather[HUMIDITY.name]))
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def predict(model: Any, predictors: Floats, wanted: Booleans | bool = True) -> Floats:
    """Irradiation shaped (step, place). It is NaN where it is not `wanted`, or a predictor is missing."""
    estimates = np.full(predictors.shape[:-1], np.nan)
    usable = wanted & _is_complete(predictors)
    if usable.any():
        # A regressor knows nothing of physics, and goes below 0 in a dark winter.
        estimates[usable] = np.maximum(model.predict(predictors[usable]), 0)
    return estimates


def _is_complete(predictors: Floats) -> Booleans:
    return np.isfinite(predictors.sum(axis=-1))
