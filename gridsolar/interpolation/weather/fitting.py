"""The regressions on weather: one for each set of variables that stations commonly have, with a ridge penalty."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, distinct_rows, present_mean, safe_divide
from gridsolar.geostat.estimators.estimator import Estimator
from gridsolar.geostat.estimators.merging import COEFFICIENT_DIGITS, covers_the_year
from gridsolar.geostat.models.variogram import significant
from gridsolar.geostat.scores import LEAST_STATIONS, by_month, factor_for_90_percent
from gridsolar.geostat.solver.solution import Solution
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.weather import NOW, Weather
from gridsolar.interpolation.weather.correction import Regression, WeatherModel, has_reading, uncorrected
from gridsolar.interpolation.weather.surprises import LASTING, PLAIN_TERMS, TERMS, TERMS_WITHOUT_SEASONS, Surprises

#: The penalties to try, for terms that are scaled to a mean square of 1.
RIDGES = (1e-4, 1e-3, 1e-2, 0.1, 1.0)
#: A coefficient needs so many cases.
CASES_FOR_A_TERM = 15
#: Besides each variable by itself, so many of the commonest sets of variables get a regression.
MOST_SETS = 8
#: A regression that explains less of the variance than this may owe it to chance.
LEAST_EXPLAINED = 0.005
#: At least this share of the variance is left, so that no stated error is 0.
LEAST_FACTOR = 0.001
#: The largest correction is this quantile of the errors that there are to correct.
LARGEST_QUANTILE = 0.999


class _Cases(NamedTuple):
    """What is to be explained. Each array is over (step, station)."""

    surprises: Surprises
    #: The reading less its estimate from the other stations, and the variance that was stated for that.
    residuals: Floats
    variance: Floats
    #: What turns a residual into the variable's unit, in which errors count.
    unit_factors: Floats
    #: These two are over the stations, and over the steps.
    fold: Integers
    months: Integers


class _Fit(NamedTuple):
    regression: Regression
    #: Shaped (step, station), each from a fit without that station's fold; and the share that they explain.
    corrections: Floats
    explained: float


def fit_weather(
    base: Solution, outline: WeatherModel, estimator: Estimator, sample: Observations, fold: Integers
) -> tuple[WeatherModel, Floats] | None:
    """The model that corrects `base`, and its errors (step, station) at stations that each fit did not see.

    `outline` holds the variogram model, which `estimator` is made from. It is None if the weather explains nothing.
    """
    weather = sample.weather
    assert weather is not None
    own = slice(sample.station_count)
    readings = sample.own_values
    model = replace(outline, mean=significant(np.nanmean(readings)), spread=significant(np.nanstd(readings)) or 1.0)
    estimate = uncorrected(base, sample)
    surprises = model.surprises(estimator, sample, estimate).at_first(sample.station_count)
    residuals = readings - estimate.value[:, own]
    cases = _Cases(surprises, residuals, estimate.variance[:, own], sample.unit_factors(), fold, sample.months)

    fits = [_fit_regression(cases, weather, columns) for columns in _sets_of_predictors(weather)]
    useful: list[_Fit] = []
    for fit in sorted(filter(None, fits), key=lambda fit: -fit.explained):
        # One that needs all that a better one does would never be used.
        if not any(set(better.regression.predictors) <= set(fit.regression.predictors) for better in useful):
            useful.append(fit)
    if not useful:
        return None

    held_out = np.full(residuals.shape, np.nan)
    explained = np.full(weather.values.shape[:2], np.nan)
    for regression, corrections, _ in reversed(useful):
        held_out = np.where(np.isnan(corrections), held_out, corrections)
        now = weather.values[:, :, weather.columns(regression.predictors), NOW]
        explained[np.isfinite(now).all(axis=2)] = regression.explained
    plain = estimator.solve(weather.sites, np.where(has_reading(sample), 0.0, np.nan)).leave_one_out()
    model = replace(
        model,
        regressions=tuple(fit.regression for fit in useful),
        largest=significant(np.nanquantile(np.abs(residuals), LARGEST_QUANTILE)),
        usual_variance=significant(np.nanmedian(plain.variance)),
        usual_explained=significant(np.nanmedian(explained)),
    )
    return model, (np.nan_to_num(held_out) - residuals) * cases.unit_factors


def _sets_of_predictors(weather: Weather) -> list[list[int]]:
    is_present = np.isfinite(weather.values[..., NOW]).reshape(-1, len(weather.names))
    patterns, which = distinct_rows(is_present)
    commonest = patterns[np.argsort(-np.bincount(which), kind="stable")[:MOST_SETS]]
    sets = [tuple(np.flatnonzero(pattern).tolist()) for pattern in commonest if pattern.any()]
    # Each variable with what is derived from it, and each pair that something is derived from.
    for sources in weather.sources:
        sets.append(tuple(column for column, own in enumerate(weather.sources) if set(own) <= set(sources)))
    return [list(columns) for columns in dict.fromkeys(sets)]


def _fit_regression(cases: _Cases, weather: Weather, columns: list[int]) -> _Fit | None:
    where = cases.surprises.are_known(columns) & np.isfinite(cases.residuals) & (cases.variance > 0)
    term_count = _supported_terms(where, cases.surprises.sky.phase, len(columns))
    fold = np.broadcast_to(cases.fold, where.shape)[where]
    if not term_count or len(np.unique(fold)) < LEAST_STATIONS:
        return None
    terms = np.stack([cases.surprises.terms(where, column) for column in columns], axis=1)
    residuals = cases.residuals[where]
    weights = cases.unit_factors[where]

    def fitted(used: Integers) -> tuple[tuple[tuple[float, ...], ...], Floats, float]:
        """With some terms of each predictor: the coefficients, the held-out corrections, and the share explained."""
        found, corrections = _ridge(terms[:, :, used].reshape(len(terms), -1), residuals, weights, fold)
        coefficients = np.zeros((len(columns), TERMS))
        coefficients[:, used] = found.reshape(len(columns), -1)
        rows = tuple(tuple(significant(number, COEFFICIENT_DIGITS) for number in row) for row in coefficients)
        left = safe_divide(weights**2 @ (residuals - corrections) ** 2, weights**2 @ residuals**2)
        return rows, corrections, float(1 - left)

    passing, _, explained_in_passing = fitted(np.setdiff1d(np.arange(term_count), LASTING))
    # What lasts is learnt from as many cases as there are stations, so by itself it could well be chance.
    if not explained_in_passing > LEAST_EXPLAINED:
        return None
    coefficients, corrections, explained = fitted(np.arange(term_count))
    held_out = np.full(where.shape, np.nan)
    held_out[where] = corrections
    names = tuple(weather.names[column] for column in columns)
    factors = _variance_factors(cases, held_out)
    regression = Regression(names, coefficients, passing, significant(explained_in_passing), factors)
    return _Fit(regression, held_out, explained)


def _variance_factors(cases: _Cases, corrections: Floats) -> tuple[float, ...]:
    """For each calendar month, since a thermometer tells more of the sky in summer than in winter."""
    variance = np.where(np.isnan(corrections), np.nan, cases.variance)
    squares = [errors**2 / variance for errors in (cases.residuals, cases.residuals - corrections)]
    before, after = (np.array(by_month(factor_for_90_percent, each, cases.months)) for each in squares)
    return tuple(map(significant, np.fmax(safe_divide(after, before), LEAST_FACTOR)))


def _supported_terms(where: Booleans, phase: Floats, predictors: int) -> int:
    """How many terms each predictor can have."""
    choices = [TERMS_WITHOUT_SEASONS, PLAIN_TERMS]
    if covers_the_year(phase[where]):
        choices.insert(0, TERMS)
    most = where.sum() / (CASES_FOR_A_TERM * predictors)
    return next((count for count in choices if count <= most), 0)


def _ridge(terms: Floats, values: Floats, weights: Floats, fold: Integers) -> tuple[Floats, Floats]:
    """The coefficients under the penalty that validates best, and each case's estimate from the other folds."""
    weighted = terms * weights[:, None]
    scale = np.sqrt(present_mean(weighted**2, axis=0))
    scale[scale == 0] = 1
    weighted /= scale
    members = [fold == number for number in np.unique(fold)]
    grams = np.array([weighted[rows].T @ weighted[rows] for rows in members]) / len(values)
    sides = np.array([(values * weights)[rows] @ weighted[rows] for rows in members]) / len(values)
    penalties = np.multiply.outer(RIDGES, np.eye(len(scale)))

    def solved(gram: Floats, side: Floats) -> Floats:
        """Shaped (penalty, term)."""
        return np.linalg.solve(gram + penalties, side) / scale

    estimates = np.empty((len(values), len(RIDGES)))
    for rows, gram, side in zip(members, grams, sides, strict=True):
        estimates[rows] = terms[rows] @ solved(grams.sum(axis=0) - gram, sides.sum(axis=0) - side).T
    best = np.argmin(weights**2 @ (estimates - values[:, None]) ** 2)
    return solved(grams.sum(axis=0), sides.sum(axis=0))[best], estimates[:, best]
