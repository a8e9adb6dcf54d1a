"""A stored model over the years: it is refitted while it is young, and watched once it is frozen."""

from dataclasses import replace

import numpy as np

from gridsolar.arrays import evenly
from gridsolar.errors import warn
from gridsolar.geostat.scores import Z90
from gridsolar.geostat.solver.search import compact_order
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import leave_one_out, sample_of
from gridsolar.interpolation.models.method_names import has_complete_model
from gridsolar.options import Method
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.timestep import TimeStep

#: The latest steps that a model is tested on: a month of days, so that one spell of weather does not decide.
RECENT_DAYS = 30
LEAST_RECENT_STEPS = 6
#: Enough errors to give their 90th percentile to about a tenth; and as many as are worth the time.
LEAST_ERRORS = 150
MOST_ERRORS = 6000
#: A network of more stations is tested on a few clusters of them.
VAST_NETWORK = 1000
CLUSTERS = 5
STATIONS_IN_A_CLUSTER = 120
#: How many times the stated error the real one may be. Weather alone moves it within these (docs/updates.md).
USUAL_RATIOS = (0.4, 1.75)
#: With so great a weight on the usual scale, a step's own errors no longer count.
OVERWHELMING_WEIGHT = 1e9


def learns_from_readings(method: Method) -> bool:
    """Merging fits a regression even if the user's model leaves nothing else open."""
    return not has_complete_model(method) or method.method == "merged"


def steps_with_data(observations: Observations) -> int:
    return int(observations.has_data().sum())


def is_provisional(fitted_on: int | None, step: TimeStep) -> bool:
    """Whether a model has yet to see a year. `fitted_on` is None for one that is never refitted unasked."""
    return fitted_on is not None and fitted_on < step.per_year


def is_outgrown(fitted_on: int, observations: Observations) -> bool:
    """Refitting as the record doubles maps each step only twice on average."""
    return steps_with_data(observations) >= min(2 * fitted_on, observations.step.per_year)


def recent_error_ratio(fitted: FittedModel, observations: Observations) -> float | None:
    """The size of the latest leave-one-out errors over what the model expects, or None if there are too few."""
    count = max(observations.step.count_in(RECENT_DAYS), LEAST_RECENT_STEPS)
    steps = np.flatnonzero(observations.has_data())[-count:]
    recent = sample_of(_some_clusters(fitted.with_context(observations).during(steps)), MOST_ERRORS)
    if recent.own_values.size < LEAST_ERRORS:
        return None
    if fitted.scaling is not None:
        # Per-step scaling follows the very errors that are to be judged, and would hide the change.
        fitted = replace(fitted, scaling=replace(fitted.scaling, weight=OVERWHELMING_WEIGHT))
    with one_blas_thread():
        squares = leave_one_out(fitted, recent).standardised_squares(recent)
    squares = squares[np.isfinite(squares)]
    if len(squares) < LEAST_ERRORS:
        return None
    return float(np.sqrt(np.quantile(squares, 0.9)) / Z90)


def _some_clusters(observations: Observations) -> Observations:
    """All the errors of a vast network would come from one day, and so from one spell of weather."""
    stations = observations.active()
    is_one_layer = observations.station_count == len(observations.sites)
    if len(stations) <= VAST_NETWORK or not is_one_layer:
        return observations
    in_order = stations[compact_order(observations.sites.position[stations])]
    clusters = np.array_split(in_order, len(stations) // STATIONS_IN_A_CLUSTER)
    return observations.at_sites(np.concatenate([clusters[index] for index in evenly(len(clusters), CLUSTERS)]))


def warn_if_model_has_drifted(fitted: FittedModel, observations: Observations) -> None:
    ratio = recent_error_ratio(fitted, observations)
    least, most = USUAL_RATIOS
    if ratio is not None and not least <= ratio <= most:
        warn(
            f"The model no longer matches the latest readings: their leave-one-out errors are {ratio:.2g} times what "
            "it expects. Look for a faulty station, and give `withdraw` for it; or else give `refit=True`."
        )
