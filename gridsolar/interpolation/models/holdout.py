"""Estimates at stations that were hidden from a model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Floats, Integers, evenly, safe_divide
from gridsolar.geostat.estimators.directions import nearest_turn
from gridsolar.geostat.estimators.estimator import distinct_places
from gridsolar.geostat.sites import distances
from gridsolar.geostat.solver.conditioning import uncrowded
from gridsolar.geostat.solver.search import compact_order
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.models.fitted import FittedModel

# Calibration and comparison take a sample of at most so many values and steps. More would cost time and change little.
MOST_VALUES = 60_000
MOST_STEPS = 2000
#: The fold of a station that is never hidden.
NO_FOLD = -1


class HeldOut(NamedTuple):
    """Estimates of a variable's own readings and their variances, each shaped (step, station)."""

    value: Floats
    variance: Floats

    @classmethod
    def of(cls, value: Floats, variance: Floats, observations: Observations) -> "HeldOut":
        """A direction is counted from beside its reading, so that 359° for 1° is an error of 2°."""
        if observations.variable.is_direction:
            value = nearest_turn(value, to=observations.own_values)
        return cls(value, variance)

    def errors(self, observations: Observations) -> Floats:
        """In the variable's own unit."""
        return (self.value - observations.own_values) * observations.unit_factors()

    def standardised_squares(self, observations: Observations) -> Floats:
        """Squared errors over their stated variance, which have a mean of 1 if that is right."""
        return safe_divide((self.value - observations.own_values) ** 2, self.variance)


def sample_of(observations: Observations, most_values: int = MOST_VALUES, stations: int = 0) -> Observations:
    """An even sample of the steps at which the variable has values. Unless `stations` is given, all layers count."""
    steps = np.flatnonzero(observations.has_data())
    wanted = min(most_values // max(stations or observations.size(), 1) + 1, MOST_STEPS)
    return observations.during(steps[evenly(len(steps), wanted)])


def leave_one_out(fitted: FittedModel, observations: Observations) -> HeldOut:
    """Each reading estimated from the other stations, in closed form."""
    estimate = fitted.at_points().solve(observations).leave_one_out()
    own = slice(observations.station_count)
    return HeldOut.of(estimate.value[:, own], estimate.variance[:, own], observations)


def in_folds(fitted: FittedModel, observations: Observations, fold: Integers, hide_all: bool = False) -> HeldOut:
    """With a whole fold of stations hidden at a time.

    Their other variables stay, as at a listed point that has them. With `hide_all` those go too, as at a grid's cell.
    """
    stations = observations.sites[: observations.station_count]
    background_layer = observations.auxiliary.background_layer
    if background_layer is not None:
        stations = replace(stations, background=observations.layer(background_layer).values.T)
    value = np.full(observations.own_values.shape, np.nan)
    variance = np.full_like(value, np.nan)
    for number in np.setdiff1d(fold, [NO_FOLD]):
        hidden = np.flatnonzero(fold == number)
        # By code, so that a station is hidden at the neighbouring steps too.
        is_hidden = np.isin(observations.codes, observations.codes[hidden])
        if not hide_all:
            is_hidden &= observations.sites.variable == 0
        elif background_layer is not None:  # A cube is known at every cell.
            is_hidden &= observations.sites.variable != background_layer
        shown = observations.with_values(np.where(is_hidden, np.nan, observations.values))
        if hide_all and shown.weather is not None:
            shown = replace(shown, weather=shown.weather.without(observations.codes[hidden]))
        estimate = fitted.at_points().solve(shown).predict(stations[hidden])
        value[:, hidden] = estimate.value
        # It is a reading that is estimated, and its instrument errs too.
        variance[:, hidden] = estimate.variance + stations.errors[hidden]
    is_gap = ~np.isfinite(observations.own_values)
    value[is_gap] = np.nan
    variance[is_gap] = np.nan
    return HeldOut.of(value, variance, observations)


def station_folds(observations: Observations, count: int) -> Integers:
    """A fold for each station that has data. Each fold is spread over the network."""
    position = observations.sites.position
    active = observations.active()
    first_at_place, _ = distinct_places(observations.sites[active])
    distinct = active[first_at_place]
    readings = np.isfinite(observations.values[:, distinct]).sum(axis=0)
    apart = distinct[uncrowded(observations.sites[distinct], readings)]

    # Dealt out along a path through the network, neighbours fall into different folds.
    fold = np.full(observations.station_count, NO_FOLD)
    along_a_path = apart[compact_order(position[apart])]
    fold[along_a_path] = np.arange(len(apart)) % count

    # A station would be estimated too well from a twin beside it, so the two are hidden together.
    twins = np.setdiff1d(active, apart)
    if len(twins):
        nearest = distances(position[twins], position[apart]).argmin(axis=1)
        fold[twins] = fold[apart[nearest]]
    return fold


def spatial_blocks(observations: Observations, count: int) -> Integers:
    """Folds that are compact regions with about as many stations each."""
    fold = np.full(observations.station_count, NO_FOLD)

    def divide(stations: Integers, folds: range) -> None:
        """Cut across the longest side, in proportion to the folds that each part will hold."""
        if len(folds) == 1 or len(stations) < 2:
            fold[stations] = folds[0]
            return
        position = observations.sites.position[stations]
        longest = np.ptp(position, axis=0).argmax()
        ordered = stations[np.argsort(position[:, longest], kind="stable")]
        half = len(folds) // 2
        cut = len(stations) * half // len(folds)
        divide(ordered[:cut], folds[:half])
        divide(ordered[cut:], folds[half:])

    divide(observations.active(), range(count))
    return fold
