"""Which steps a model is fitted on and which it is scored on, and which stations are hidden from it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from gridsolar.arrays import Booleans, Integers
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.models.holdout import NO_FOLD, spatial_blocks, station_folds

Scheme = Literal["leave-one-out", "folds", "blocks", "years"]
SCHEMES: tuple[str, ...] = get_args(Scheme)

#: Hiding a fifth of the stations leaves the network nearly as dense as it is, for five solves.
FOLDS = 5
#: Years are held out in this many groups, each of which costs a fit.
YEAR_GROUPS = 3
#: With fewer steps than this, none can be spared from the fit.
STEPS_TO_SPLIT = 4
#: One day's weather is much like the next one's, so steps go to the fit or the score in runs of this many days.
DAYS_IN_A_RUN = 7
#: A record too short for this many runs alternates step by step.
LEAST_RUNS = 8


class Split(NamedTuple):
    """One fit, and the schemes that it is scored by."""

    schemes: tuple[str, ...]
    train: Booleans
    test: Booleans
    #: The stations that are hidden from the fit too, and the only ones scored. Usually there are none.
    hidden: Booleans

    def folds(self, scheme: str, observations: Observations) -> Integers:
        """The fold of each station, for a scheme that has folds."""
        if self.hidden.any():
            return np.where(self.hidden, 0, NO_FOLD)
        return _folds(scheme, observations)


def splits_for(observations: Observations, schemes: Sequence[str]) -> list[Split]:
    """Those that the period allows."""
    if observations.has_data().sum() < STEPS_TO_SPLIT:
        return _by_station(observations, [scheme for scheme in ("folds", "blocks") if scheme in schemes])
    splits = _by_halves(observations, tuple(scheme for scheme in SCHEMES if scheme in schemes and scheme != "years"))
    if "years" in schemes:
        splits += _by_years(observations)
    return splits


def _folds(scheme: str, observations: Observations) -> Integers:
    if scheme == "blocks":
        return spatial_blocks(observations, FOLDS)
    return station_folds(observations, FOLDS)


def _by_station(observations: Observations, schemes: list[str]) -> list[Split]:
    """Each fold has a fit of its own, on the other stations."""
    steps = observations.has_data()
    splits = []
    for scheme in schemes:
        fold = _folds(scheme, observations)
        for number in np.setdiff1d(fold, [NO_FOLD]):
            splits.append(Split((scheme,), steps, steps, fold == number))
    return splits


def _by_halves(observations: Observations, schemes: tuple[str, ...]) -> list[Split]:
    if not schemes:
        return []
    has_data = observations.has_data()
    run_length = observations.step.count_in(DAYS_IN_A_RUN)
    if has_data.sum() < LEAST_RUNS * run_length:
        run_length = 1
    run = (np.cumsum(has_data) - 1) // run_length
    return [_holding_out(run % 2 == odd, schemes, observations) for odd in (1, 0)]


def _by_years(observations: Observations) -> list[Split]:
    years = observations.times.astype("datetime64[Y]").astype(int)
    with_data = np.unique(years[observations.has_data()])
    if len(with_data) < 2:
        return []
    group = np.searchsorted(with_data, years) % min(YEAR_GROUPS, len(with_data))
    return [_holding_out(group == number, ("years",), observations) for number in np.unique(group)]


def _holding_out(steps: Booleans, schemes: tuple[str, ...], observations: Observations) -> Split:
    has_data = observations.has_data()
    nobody = np.zeros(observations.station_count, dtype=bool)
    return Split(schemes, has_data & ~steps, has_data & steps, nobody)
