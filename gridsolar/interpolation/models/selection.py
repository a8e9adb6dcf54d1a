"""Model selection, the method "auto": the best model of the stations alone, and then whatever else lowers its error."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.geostat.estimators.merging import FirstGuessRegression
from gridsolar.geostat.solver.conditioning import NO_VARIANCE
from gridsolar.geostat.solver.patches import LARGE_NETWORK
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.models.calibration import FOLDS, with_level_scaling, with_step_scaling
from gridsolar.interpolation.models.first_guess import (
    LEAST_EXPLAINED,
    LEAST_PAIRS,
    explains_enough,
    fit_regression,
    pairs_with,
    residuals_of,
)
from gridsolar.interpolation.models.fitted import FittedModel, weather_estimator
from gridsolar.interpolation.models.holdout import MOST_VALUES, in_folds, leave_one_out, sample_of, station_folds
from gridsolar.interpolation.models.refinement import ForwardSelection, refined, verdict
from gridsolar.interpolation.weather.correction import WeatherModel
from gridsolar.interpolation.weather.fitting import fit_weather
from gridsolar.variables import CLEARNESS_INDEX

#: Each fold costs a solve of every predictor, and the comparison needs no finer ones.
FOLDS_BETWEEN_STATIONS = 4
#: A candidate with a further variable is fitted anew, and so differs by up to this much even if that is pure noise.
LEAST_GAIN = 0.01


def select_model(observations: Observations, start: FittedModel, free_degree: bool) -> FittedModel:
    """`start` holds what the user fixed: a neighbourhood, a block, and a degree unless that is free."""
    alone = refined(start, observations.layer(0), free_degree)
    best, reasons = _with_further_layers(observations, alone)
    if best.scaling:
        reasons.append("each step's error is scaled to its own weather, and calibrated on station folds")
    if best.scaling and observations.variable.interpolated.name == CLEARNESS_INDEX.name:
        best = with_level_scaling(best, observations)
    return replace(best, reasons=(*alone.reasons, *reasons))


def _with_further_layers(observations: Observations, alone: FittedModel) -> tuple[FittedModel, list[str]]:
    """Each secondary variable or background by itself, and then all of them together."""
    best = alone
    # What the weather corrects: the stations alone, or with the cube.
    base = alone
    reasons = []
    for layer, name in enumerate(observations.auxiliary.layer_names, start=1):
        regression = fit_regression(observations, layer)
        if regression is None:
            reasons.append(f"{name}: not used, as it has under {LEAST_PAIRS} values in common with the stations")
            continue
        if not explains_enough(observations, layer, regression):
            reasons.append(f"{name} as a first guess: not kept, as it explains under {LEAST_EXPLAINED:.0%}")
            continue
        candidates = _with_first_guess(observations, layer, regression, alone)
        # On the other steps a candidate could only equal its fallback, which would hide the difference.
        sample = sample_of(observations.during(pairs_with(observations, layer).any(axis=1)))
        is_background = layer == observations.auxiliary.background_layer
        for label, candidate in candidates.items():
            # Where a cube has no value, a secondary variable that was kept can still serve.
            candidate = replace(candidate, fallback=best if is_background else alone)
            errors_of_best = leave_one_out(best, sample).errors(sample)
            errors = leave_one_out(candidate, sample).errors(sample)
            is_better, reason = verdict(label, errors_of_best, errors, LEAST_GAIN)
            reasons.append(reason)
            if is_better:
                best = candidate
            if is_better and is_background:
                base = replace(candidate, fallback=alone)

    names = observations.auxiliary.secondary_names
    # A lone variable that serves as a first guess leaves a regression nothing to add, and has fewer numbers to fit.
    is_used_up = len(names) == 1 and best.layers != base.layers and best.method == "merged"
    # A correction is known at points, and says nothing of the mean over a block.
    if not names or is_used_up or alone.block:
        return best, reasons
    found = corrected_by_weather(base, alone.model, observations)
    if found is None:
        return best, reasons
    corrected, errors, sample = found
    errors_of_best = leave_one_out(best, sample).errors(sample)
    assert sample.weather is not None
    if best.layers != base.layers and sample.weather.count_without_variable():
        # The two use different stations, which shows only between them. So both kinds of place count.
        errors_of_best = np.vstack([errors_of_best, _errors_between_stations(best, sample)])
        errors = np.vstack([errors, _errors_between_stations(corrected, sample)])
    is_better, reason = verdict(
        f"a regression on the surprises in {', '.join(names)}", errors_of_best, errors, LEAST_GAIN
    )
    reasons.append(reason)
    return corrected if is_better else best, reasons


def _errors_between_stations(fitted: FittedModel, sample: Observations) -> Floats:
    return in_folds(fitted, sample, station_folds(sample, FOLDS_BETWEEN_STATIONS), hide_all=True).errors(sample)


class Corrected(NamedTuple):
    fitted: FittedModel
    #: Its errors at stations that its regressions did not see, and the steps that those are for.
    errors: Floats
    sample: Observations


def corrected_by_weather(
    base: FittedModel, model: str, observations: Observations, most_values: int = MOST_VALUES
) -> Corrected | None:
    """`model` is the variogram of the stations alone. It is None if the weather explains nothing."""
    observations = observations.with_weather()
    assert observations.weather is not None
    stations = slice(observations.station_count)
    has_weather = np.isfinite(observations.weather.values[:, stations]).any(axis=(2, 3))
    has_pairs = (has_weather & np.isfinite(observations.own_values)).any(axis=1)
    if not has_pairs.any():
        return None
    sample = sample_of(observations.during(has_pairs), most_values, stations=len(observations.active()))
    outline = WeatherModel(model, NO_VARIANCE)
    estimator = weather_estimator(outline, sample)
    found = fit_weather(base.solve(sample), outline, estimator, sample, station_folds(sample, FOLDS))
    if found is None:
        return None
    weather, errors = found
    return Corrected(replace(base, weather=weather), errors, sample)


def _with_first_guess(
    observations: Observations, layer: int, regression: FirstGuessRegression, alone: FittedModel
) -> dict[str, FittedModel]:
    """The candidates that use one further layer, by their labels."""
    name = observations.auxiliary.layer_names[layer - 1]
    start = FittedModel(
        alone.metric, "kriging", alone.model, search=alone.search, block=alone.block, patches=alone.patches
    )
    # The regression leaves residuals with a mean of 0, so they get simple kriging.
    simple = replace(start, mean=0.0)
    try:
        of_residuals = refined(simple, residuals_of(observations, layer, regression), free_degree=False)
    except InputError:  # Too few stations have both variables to show how the residuals vary in space.
        of_residuals = replace(simple, model=f"nugget(sill={regression.variance or 1e-12})")
    merged = replace(of_residuals, method="merged", layers=(layer,), regression=regression)
    label = f"{name} as a first guess, with kriged residuals"
    if layer == observations.auxiliary.background_layer:
        return {label: merged}

    # A secondary variable is known at stations alone, so it must be kriged too: beforehand, or jointly.
    sites = observations.layer(0).size() + observations.layer(layer).size()
    patches = alone.search is None and sites > LARGE_NETWORK
    outline = replace(start, method="cokriging", layers=(layer,), regression=regression, patches=patches)
    cokriging = ForwardSelection(outline, observations).best
    # The climate's slopes are those of the variable, which a weak first guess does not have.
    of_guess = replace(alone, climate=None)
    if patches:
        of_guess = replace(of_guess, patches=True, mixture_separation=0.0)
    return {
        label: replace(merged, first_guess=of_guess),
        f"cokriging with {name}": with_step_scaling(cokriging, observations),
    }
