"""The estimators that are compared. Each estimates the test steps of a split, knowing only its training steps."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gridsolar.arrays import present_mean
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import HeldOut, in_folds, leave_one_out
from gridsolar.interpolation.models.method_names import JOINT_METHODS
from gridsolar.interpolation.models.methods import fit_checked
from gridsolar.interpolation.validation.splits import Split
from gridsolar.options import Method


@dataclass(frozen=True)
class Candidate(ABC):
    #: All that it may use.
    observations: Observations
    #: Whether a hidden station loses its secondary variables too, and so stands for a place with no station at all.
    hide_all: bool = field(default=False, kw_only=True)

    @abstractmethod
    def held_out(self, split: Split) -> list[HeldOut]:
        """Its estimates of the test steps, for each of the split's schemes."""

    def shown(self, split: Split) -> Observations:
        """With a gap for everything that the fit must not see."""
        values = self.observations.values.copy()
        values[~split.train] = np.nan
        values[:, np.flatnonzero(split.hidden)] = np.nan
        return self.observations.with_values(values)

    def held_out_by(self, fitted: FittedModel, split: Split) -> list[HeldOut]:
        test = fitted.with_context(self.observations).during(split.test)
        estimates = []
        for scheme in split.schemes:
            if scheme == "leave-one-out":
                estimates.append(leave_one_out(fitted, test))
            else:
                estimates.append(in_folds(fitted, test, split.folds(scheme, self.observations), self.hide_all))
        return estimates


@dataclass(frozen=True)
class Refitted(Candidate):
    """A method, which is fitted and chosen anew for each split."""

    method: Method

    def held_out(self, split: Split) -> list[HeldOut]:
        return self.held_out_by(fit_checked(self.shown(split), self.method), split)


@dataclass(frozen=True)
class Frozen(Candidate):
    """A model that is scored as it stands, as a store keeps it."""

    fitted: FittedModel

    def held_out(self, split: Split) -> list[HeldOut]:
        return self.held_out_by(self.fitted, split)


@dataclass(frozen=True)
class DirectEstimate(Candidate):
    """A satellite by itself. Its variance is its mean square error on the training steps."""

    layer: int

    def held_out(self, split: Split) -> list[HeldOut]:
        train = self.shown(split)
        variance = present_mean((self._at_stations(train) - train.own_values) ** 2)
        value = self._at_stations(self.observations.during(split.test))
        estimate = HeldOut(value, np.where(np.isnan(value), np.nan, variance))
        # It uses no station, so hiding some makes no difference.
        return [estimate for _ in split.schemes]

    def _at_stations(self, observations: Observations) -> np.ndarray:
        return observations.layer(self.layer).at_stations_of(observations.layer(0))


def candidates_for(observations: Observations, method: Method, names: Sequence[str]) -> dict[str, Candidate]:
    """By label. If `method` asks for more than a neighbourhood, it comes first; the named ones share only that."""
    auxiliary = observations.auxiliary
    alone = observations.stations_alone()
    candidates: dict[str, Candidate] = {}
    if method != method.with_same_neighbourhood():
        candidates["given"] = Refitted(observations, method)
    for name in names:
        named = method.with_same_neighbourhood(name)
        if name == "auto" and (auxiliary.layer_names or auxiliary.covariates):
            # Model selection with auxiliary data goes by "merged", unless the method of that name needs the label.
            label = "auto" if "merged" in names else "merged"
            candidates[label] = Refitted(observations, named)
            candidates["stations alone"] = Refitted(alone, named)
            candidates |= _direct_estimates(observations)
        elif name in ("merged", *JOINT_METHODS):
            candidates[name] = Refitted(observations, named)
        else:  # The others are there to show what the stations give by themselves.
            candidates[name] = Refitted(alone, named)
    return candidates


def _direct_estimates(observations: Observations) -> dict[str, Candidate]:
    auxiliary = observations.auxiliary
    candidates: dict[str, Candidate] = {}
    for layer in auxiliary.direct_layers:
        name = auxiliary.layer_names[layer - 1]
        # A column's name often ends in its unit, as "satellite_mj_m2" does.
        label = f"{name.partition('_')[0]} alone"
        if label in candidates:
            label = f"{name} ({layer}) alone"
        candidates[label] = DirectEstimate(observations, layer)
    return candidates
