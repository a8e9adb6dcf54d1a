"""A fitted model and its settings, to and from the keys of the stored format.

Every key is spelled out, so that renaming a field of a class can never change a store.
"""

from collections.abc import Callable
from math import isfinite
from typing import TypeVar

from gridsolar.geostat.estimators.hybrid import HybridWeights
from gridsolar.geostat.estimators.merging import FirstGuessRegression
from gridsolar.geostat.estimators.per_level import LevelScaling
from gridsolar.geostat.solver.search import Search
from gridsolar.interpolation.inputs.limits import UNBOUNDED, Bounds, checked_bounds
from gridsolar.interpolation.inputs.readings import Readings
from gridsolar.interpolation.models.climate_drift import ClimateDrift
from gridsolar.interpolation.models.fitted import FittedModel, StepScaling
from gridsolar.interpolation.weather.correction import Regression, WeatherModel
from gridsolar.options import Method
from gridsolar.spatial.places import Metric
from gridsolar.spatial.target_base import Target
from gridsolar.stations.sunshine import is_from_sunshine
from gridsolar.store.format1 import (
    Precision,
    StoredClimate,
    StoredHybrid,
    StoredLevelScaling,
    StoredMetric,
    StoredModel,
    StoredRegression,
    StoredScaling,
    StoredSearch,
    StoredSettings,
    StoredWeather,
    StoredWeatherRegression,
)
from gridsolar.timestep import step_of
from gridsolar.variables import described

Part = TypeVar("Part")
Converted = TypeVar("Converted")


def settings_to_store(
    readings: Readings, target: Target, method: Method, step: str | None, qc: bool, precision: Precision
) -> StoredSettings:
    input_step = step_of(readings.table).value
    settings: StoredSettings = {
        "variable": str(readings.table.name),
        "step": str(step or input_step),
        "input_step": input_step,
        "grid": target.signature(),
        "with": readings.auxiliary_names,
        "qc": qc,
        "precision": precision,
        "method": method.method,
        "model": method.model,
        "fit": method.fit,
        "degree": method.degree,
        "mean": method.mean,
        "nearest": method.nearest,
        "radius": method.radius,
        "at_least": method.at_least,
        "ellipse": method.ellipse,
        "block": method.block,
        "power": method.power,
        "window": method.window,
    }
    if readings.bounds != UNBOUNDED:
        # JSON has no infinity.
        settings["bounds"] = [side if isfinite(side) else None for side in readings.bounds]
    if readings.max_distance is not None:
        settings["max_distance"] = readings.max_distance
    if is_from_sunshine(readings.table):
        settings["from_sunshine"] = True
    if described(readings.table.name).is_direction:
        settings["as_vector"] = True
    return settings


def bounds_from_store(settings: StoredSettings) -> Bounds:
    low, high = settings.get("bounds", [None, None])
    return checked_bounds((low, high))


def method_from_store(settings: StoredSettings) -> Method:
    # The stored keys are the public parameters, whose names are as lasting as the format.
    return Method.from_arguments(settings)


def model_to_store(fitted: FittedModel) -> StoredModel:
    stored: StoredModel = {
        "frame": _metric_to_store(fitted.metric),
        "method": fitted.method,
        "model": fitted.model,
        "degree": fitted.degree,
        "mean": fitted.mean,
        "search": _unless_none(_search_to_store, fitted.search),
        "block": fitted.block,
        "window": fitted.window,
        "jitter": fitted.jitter,
        "calibration": fitted.calibration,
        "patches": fitted.patches,
        "covariates": list(fitted.covariates),
        "layers": list(fitted.layers),
        "seasons": list(fitted.seasonal_models),
        "mixture": fitted.mixture_separation,
        "scaling": _unless_none(_scaling_to_store, fitted.scaling),
        "blend": _unless_none(_hybrid_to_store, fitted.hybrid),
        "link": _unless_none(_regression_to_store, fitted.regression),
        "guess": _unless_none(model_to_store, fitted.first_guess),
        "fallback": _unless_none(model_to_store, fitted.fallback),
        "reasons": list(fitted.reasons),
    }
    if fitted.climate is not None:
        stored["climate"] = _climate_to_store(fitted.climate)
    if fitted.weather is not None:
        stored["weather"] = _weather_to_store(fitted.weather)
    if fitted.level_scaling is not None:
        stored["by_level"] = _level_scaling_to_store(fitted.level_scaling)
    return stored


def model_from_store(stored: StoredModel) -> FittedModel:
    return FittedModel(
        metric=_metric_from_store(stored["frame"]),
        method=stored["method"],
        model=stored["model"],
        degree=stored["degree"],
        mean=stored["mean"],
        search=_unless_none(_search_from_store, stored["search"]),
        block=stored["block"],
        window=stored["window"],
        jitter=stored["jitter"],
        calibration=stored["calibration"],
        patches=stored["patches"],
        covariates=tuple(stored["covariates"]),
        layers=tuple(stored["layers"]),
        seasonal_models=tuple(stored["seasons"]),
        mixture_separation=stored["mixture"],
        scaling=_unless_none(_scaling_from_store, stored["scaling"]),
        hybrid=_unless_none(_hybrid_from_store, stored["blend"]),
        regression=_unless_none(_regression_from_store, stored["link"]),
        first_guess=_unless_none(model_from_store, stored["guess"]),
        fallback=_unless_none(model_from_store, stored["fallback"]),
        climate=_unless_none(_climate_from_store, stored.get("climate")),
        weather=_unless_none(_weather_from_store, stored.get("weather")),
        level_scaling=_unless_none(_level_scaling_from_store, stored.get("by_level")),
        reasons=tuple(stored["reasons"]),
    )


def _unless_none(convert: Callable[[Part], Converted], part: Part | None) -> Converted | None:
    if part is None:
        return None
    return convert(part)


def _metric_to_store(metric: Metric) -> StoredMetric:
    if metric.origin is None:
        return {"crs": metric.crs, "origin": None}
    return {"crs": metric.crs, "origin": list(metric.origin)}


def _metric_from_store(stored: StoredMetric) -> Metric:
    if stored["origin"] is None:
        return Metric(stored["crs"])
    lon, lat = stored["origin"]
    return Metric(stored["crs"], (lon, lat))


def _search_to_store(search: Search) -> StoredSearch:
    return {
        "count": search.count,
        "radius": search.radius,
        "least": search.least,
        "azimuth": search.azimuth,
        "ratio": search.ratio,
    }


def _search_from_store(stored: StoredSearch) -> Search:
    return Search(
        count=stored["count"],
        radius=stored["radius"],
        least=stored["least"],
        azimuth=stored["azimuth"],
        ratio=stored["ratio"],
    )


def _scaling_to_store(scaling: StepScaling) -> StoredScaling:
    return {"weight": scaling.weight, "usual": list(scaling.usual), "factor": list(scaling.factor)}


def _scaling_from_store(stored: StoredScaling) -> StepScaling:
    return StepScaling(weight=stored["weight"], usual=tuple(stored["usual"]), factor=tuple(stored["factor"]))


def _hybrid_to_store(hybrid: HybridWeights) -> StoredHybrid:
    return {"column": hybrid.column, "share": hybrid.share, "taper": hybrid.taper}


def _hybrid_from_store(stored: StoredHybrid) -> HybridWeights:
    return HybridWeights(column=stored["column"], share=stored["share"], taper=stored["taper"])


def _regression_to_store(regression: FirstGuessRegression) -> StoredRegression:
    coefficients = [list(row) for row in regression.coefficients]
    return {"coefficients": coefficients, "variance": regression.variance}


def _regression_from_store(stored: StoredRegression) -> FirstGuessRegression:
    coefficients = tuple(tuple(row) for row in stored["coefficients"])
    return FirstGuessRegression(coefficients=coefficients, variance=stored["variance"])


def _level_scaling_to_store(scaling: LevelScaling) -> StoredLevelScaling:
    return {"levels": list(scaling.levels), "factors": list(scaling.factors)}


def _level_scaling_from_store(stored: StoredLevelScaling) -> LevelScaling:
    return LevelScaling(levels=tuple(stored["levels"]), factors=tuple(stored["factors"]))


def _climate_to_store(climate: ClimateDrift) -> StoredClimate:
    return {"slopes": list(climate.slopes), "least": list(climate.least), "most": list(climate.most)}


def _climate_from_store(stored: StoredClimate) -> ClimateDrift:
    return ClimateDrift(slopes=tuple(stored["slopes"]), least=tuple(stored["least"]), most=tuple(stored["most"]))


def _weather_to_store(weather: WeatherModel) -> StoredWeather:
    return {
        "model": weather.model,
        "jitter": weather.jitter,
        "regressions": [_weather_regression_to_store(each) for each in weather.regressions],
        "mean": weather.mean,
        "spread": weather.spread,
        "largest": weather.largest,
        "usual_variance": weather.usual_variance,
        "usual_explained": weather.usual_explained,
    }


def _weather_from_store(stored: StoredWeather) -> WeatherModel:
    return WeatherModel(
        model=stored["model"],
        jitter=stored["jitter"],
        regressions=tuple(map(_weather_regression_from_store, stored["regressions"])),
        mean=stored["mean"],
        spread=stored["spread"],
        largest=stored["largest"],
        usual_variance=stored["usual_variance"],
        usual_explained=stored["usual_explained"],
    )


def _weather_regression_to_store(regression: Regression) -> StoredWeatherRegression:
    return {
        "predictors": list(regression.predictors),
        "coefficients": [list(row) for row in regression.coefficients],
        "passing": [list(row) for row in regression.passing],
        "explained": regression.explained,
        "factor": list(regression.factor),
    }


def _weather_regression_from_store(stored: StoredWeatherRegression) -> Regression:
    return Regression(
        predictors=tuple(stored["predictors"]),
        coefficients=tuple(map(tuple, stored["coefficients"])),
        passing=tuple(map(tuple, stored["passing"])),
        explained=stored["explained"],
        factor=tuple(stored["factor"]),
    )
