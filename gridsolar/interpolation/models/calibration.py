"""Makes a model's 90% interval hold the truth nine times in ten, at stations that it was not shown."""

from dataclasses import replace

import numpy as np

from gridsolar.arrays import Floats, present_mean
from gridsolar.geostat.estimators.per_level import LevelScaling
from gridsolar.geostat.models.variogram import significant
from gridsolar.geostat.scores import DEGREES_OF_FREEDOM, by_month, factor_for_90_percent
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.models.fitted import FittedModel, StepScaling
from gridsolar.interpolation.models.holdout import MOST_VALUES, in_folds, leave_one_out, sample_of, station_folds

#: How many stations the usual scale may count for: from letting each step speak for itself, to hardly at all.
WEIGHTS = (2.0, 4.0, 8.0, 16.0, 50.0)
#: With fewer errors than this, their 90th percentile is too unsure to scale by.
LEAST_VALUES = 60
#: Enough that hiding one fold leaves the network nearly as dense as it is.
FOLDS = 8
#: The variance gets a factor for each of so many classes of the estimate, if each class has enough values to show it.
LEVELS = 10
VALUES_FOR_A_LEVEL = 150
#: A class's own factor counts for half once it rests on this many values.
PRIOR_VALUES = 50
#: No class may claim to have no error.
LEAST_FACTOR = 0.01


def with_constant_factor(fitted: FittedModel, observations: Observations) -> FittedModel:
    """One factor on the variance for all steps, from stations that are hidden in turn."""
    most_values = MOST_VALUES
    if fitted.search is not None:  # Each value then costs a system of its own.
        most_values //= 2
    sample = sample_of(fitted.with_context(observations), most_values)
    if sample.variable_count == 1:
        held_out = leave_one_out(fitted, sample)
    else:
        # A station's own secondary reading would all but give its value away, and a map's cell has no such help.
        held_out = in_folds(fitted, sample, station_folds(sample, FOLDS), hide_all=True)
    squares = held_out.standardised_squares(sample)
    if np.isnan(squares).all():
        return fitted
    return replace(fitted, calibration=significant(fitted.calibration * factor_for_90_percent(squares)))


def with_step_scaling(fitted: FittedModel, observations: Observations) -> FittedModel:
    """Each step's own scale, shrunk toward that of its month; and then a factor for each month."""
    sample = sample_of(observations)
    squares = leave_one_out(fitted, sample).standardised_squares(sample)
    if np.isfinite(squares).sum() < LEAST_VALUES or not np.nanmedian(squares) > 0:
        return fitted
    usual = by_month(np.mean, squares, sample.months)
    usual_of_steps = np.array(usual)[sample.months]
    weight = min(WEIGHTS, key=lambda weight: _negative_log_likelihood(squares, usual_of_steps, weight))
    scaled = replace(fitted, scaling=StepScaling(weight, usual))

    # In folds, since a station's error shows in its neighbours' leave-one-out errors, and so in its own step's scale.
    squares = in_folds(scaled, sample, station_folds(sample, FOLDS)).standardised_squares(sample)
    if not np.nanmedian(squares) > 0:
        return fitted
    factor = by_month(factor_for_90_percent, squares, sample.months)
    return replace(fitted, scaling=StepScaling(weight, usual, factor))


def with_level_scaling(fitted: FittedModel, observations: Observations) -> FittedModel:
    """A factor on the variance for each class of the estimate, so that the interval holds under every kind of sky."""
    sample = sample_of(fitted.with_context(observations), stations=len(observations.active()))
    held_out = leave_one_out(fitted, sample)
    squares = held_out.standardised_squares(sample)
    is_known = np.isfinite(squares)
    estimates = held_out.value[is_known]
    squares = squares[is_known]
    count = min(len(squares) // VALUES_FOR_A_LEVEL, LEVELS)
    if count < 3 or not np.median(squares) > 0:
        return fitted
    classes = np.array_split(np.argsort(estimates, kind="stable"), count)
    levels = np.array([significant(np.median(estimates[members])) for members in classes])
    if not (np.diff(levels) > 0).all():
        return fitted

    overall = factor_for_90_percent(squares)
    factors = np.array([factor_for_90_percent(squares[members]) / overall for members in classes])
    # The fewer values a class has, the nearer its factor stays to 1.
    share = len(classes[0]) / (len(classes[0]) + PRIOR_VALUES)
    factors = np.maximum(factors, LEAST_FACTOR) ** share
    # Folds of stations have already set the size of the errors, and this must change only their shape.
    factors *= factor_for_90_percent(squares / np.interp(estimates, levels, factors)) / overall
    return replace(fitted, level_scaling=LevelScaling(tuple(levels.tolist()), tuple(map(significant, factors))))


def _negative_log_likelihood(squares: Floats, usual: Floats, weight: float) -> float:
    """The mean for one error under Student's t, with the scale that the other stations of its step give."""
    sum_of_squares = np.nansum(squares, axis=1) + weight * usual
    station_count = np.isfinite(squares).sum(axis=1) + weight
    # A station must not help to scale its own error, so its term comes out of the step's sum.
    sum_of_others = sum_of_squares[:, None] - squares
    variance = sum_of_others / (station_count[:, None] - 1)
    # In terms of the variance, the density falls as (1 + x² / ((ν - 2) variance)) to the power (ν + 1) / 2.
    tail = np.log1p(squares / ((DEGREES_OF_FREEDOM - 2) * variance))
    terms = np.log(variance) / 2 + (DEGREES_OF_FREEDOM + 1) / 2 * tail
    return float(present_mean(terms))
