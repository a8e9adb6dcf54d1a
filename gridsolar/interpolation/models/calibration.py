"""Makes a recipe's 90% interval hold the truth 90% of the time, on stations that it was not shown."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridsolar.arrays import Floats, Integers, present_mean
from gridsolar.geostat.models.variogram import short
from gridsolar.geostat.scores import Z90
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.models.fitted import FittedModel, Scaling
from gridsolar.interpolation.models.holdout import MOST_VALUES, in_folds, left_out, sample_of, station_folds

WEIGHTS = (2.0, 4.0, 8.0, 16.0, 50.0)
#: A month's own figure counts for half once it rests on this many values.
VALUES_FOR_A_MONTH = 150
LEAST_VALUES = 60


def with_constant(recipe: FittedModel, observed: Observations) -> FittedModel:
    """One factor for all steps, from leave-one-out."""
    sample = sample_of(observed.windowed(recipe.window), MOST_VALUES // (1 if recipe.search is None else 2))
    squares = _squares(left_out(recipe, sample), sample)
    if np.isnan(squares).all():
        return recipe
    return replace(recipe, calibration=short(float(np.nanquantile(squares, 0.9)) / Z90**2))


def with_weather(recipe: FittedModel, observed: Observations) -> FittedModel:
    """Each step's own scale, shrunk toward its month's; and then a factor for each month."""
    sample = sample_of(observed)
    squares = _squares(left_out(recipe, sample), sample)
    if np.isfinite(squares).sum() < LEAST_VALUES or not np.nanmedian(squares) > 0:
        return recipe
    usual = _by_month(squares, sample.months, lambda values: float(values.mean()))
    weight = min(WEIGHTS, key=lambda weight: _surprise(squares, np.array(usual)[sample.months], weight))
    scaled = replace(recipe, scaling=Scaling(weight, usual))
    # In folds, since a station's error shows in its neighbours' leave-one-out errors, and so in its own step's scale.
    squares = _squares(in_folds(scaled, sample, station_folds(sample, 8)), sample)
    if not np.nanmedian(squares) > 0:
        return recipe
    factor = _by_month(squares, sample.months, lambda values: float(np.quantile(values, 0.9)) / Z90**2)
    return replace(recipe, scaling=Scaling(weight, usual, factor))


def _squares(held: Floats, observed: Observations) -> Floats:
    """Squared errors in units of their stated variance."""
    return (held[0] - observed.values[:, : observed.count]) ** 2 / np.where(held[1] > 0, held[1], np.nan)


def _by_month(squares: Floats, months: Integers, statistic: Callable[[Floats], float]) -> tuple[float, ...]:
    overall, found = statistic(squares[np.isfinite(squares)]), []
    for month in range(12):
        values = squares[months == month][np.isfinite(squares[months == month])]
        share = len(values) / (len(values) + VALUES_FOR_A_MONTH)
        own = statistic(values) if len(values) else overall
        found.append(short(overall ** (1 - share) * max(own, overall / 100) ** share))
    return tuple(found)


def _surprise(squares: Floats, usual: Floats, weight: float) -> float:
    """-log likelihood of each error under Student's t, with the scale that the other stations of its step give."""
    total, count = np.nansum(squares, axis=1) + weight * usual, np.isfinite(squares).sum(axis=1) + weight
    scale = (total[:, None] - squares) / (count[:, None] - 1)
    return float(present_mean(np.log(scale) / 2 + 3 * np.log1p(squares / (3 * scale))))
