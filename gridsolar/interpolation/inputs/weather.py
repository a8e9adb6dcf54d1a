"""The secondary variables as predictors, each with its neighbouring steps and its running mean.

They are worked out over the whole record, so that any run of steps can then be solved by itself.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, safe_divide, safe_root
from gridsolar.geostat.sites import Sites

#: The steps in a running mean. It ends at its own step, so a new day changes no earlier mean.
RUNNING_STEPS = 61
#: A running sum counts in parts of this size. Whole numbers add up alike wherever the record starts.
RESOLUTION = 1e-4
#: The forms of each predictor, along the last axis. Agencies close their days at different hours, so the steps before
#: and after tell of this one too.
FORMS = 4
NOW, BEFORE, AFTER, RUNNING_MEAN = range(FORMS)


class Predictor(NamedTuple):
    #: The variables that it is made from, and how.
    sources: tuple[str, ...]
    formula: Callable[..., Floats]


def _as_it_is(values: Floats) -> Floats:
    return values


def _log_of_amount(amount: Floats) -> Floats:
    return np.log1p(np.maximum(amount, 0))


def _wetness(amount: Floats) -> Floats:
    """Near 1 on any wet day: it is half at 0.3 mm."""
    amount = np.maximum(amount, 0)
    return amount / (amount + 0.3)


_EXTREMES = ("temperature_max", "temperature_min")
#: What follows the sky more closely than a variable does as it stands. Stores keep these names.
DERIVED = {
    # Hargreaves and Samani's relation makes radiation proportional to this root.
    "root of the temperature range": Predictor(_EXTREMES, lambda highest, lowest: safe_root(highest - lowest)),
    "root of dryness": Predictor(("relative_humidity",), lambda humidity: safe_root(100 - humidity)),
    "wetness": Predictor(("precipitation",), _wetness),
    "root of sunshine": Predictor(("sunshine",), safe_root),
}
#: What stands for a variable whose few large values would outweigh all the others.
TRANSFORMED = {"precipitation": _log_of_amount}


@dataclass(frozen=True)
class Weather:
    """The predictors at all stations. Those of the mapped variable come first, in their own order."""

    codes: np.ndarray
    sites: Sites
    #: The name of each predictor, and the names of the variables that it is made from.
    names: tuple[str, ...]
    sources: tuple[tuple[str, ...], ...]
    #: Shaped (step, station, predictor, form), with NaN for a gap.
    values: Floats
    #: Shaped (station, predictor): whether the station has it at any step of the whole record.
    is_measured: Booleans
    #: Whether each station has the mapped variable at any step of the whole record.
    has_variable: Booleans

    def during(self, steps: object) -> "Weather":
        return replace(self, values=self.values[steps])  # type: ignore[call-overload]

    def without(self, codes: np.ndarray) -> "Weather":
        """With a gap for all that some stations measured."""
        values = self.values.copy()
        values[:, np.isin(self.codes, codes)] = np.nan
        return replace(self, values=values)

    def count_without_variable(self) -> int:
        """How many stations have weather, and never the mapped variable."""
        return int((self.is_measured.any(axis=1) & ~self.has_variable).sum())

    def columns(self, names: tuple[str, ...]) -> list[int]:
        return [self.names.index(name) for name in names]


def predictors_of(variables: Mapping[str, Floats]) -> dict[str, Predictor]:
    """Each variable, and whatever can be derived from them."""
    predictors = {name: Predictor((name,), TRANSFORMED.get(name, _as_it_is)) for name in variables}
    derived = {name: each for name, each in DERIVED.items() if set(each.sources) <= set(variables)}
    return predictors | derived


def in_all_forms(values: Floats, numbers: Integers) -> Floats:
    """From (step, station) to (step, station, form). `numbers` count the steps, which may have holes between them."""
    forms = [values, shifted(values, numbers, -1), shifted(values, numbers, 1), _running_mean(values, numbers)]
    # A step that lacks a predictor makes no use of its other forms, so a change in those must not count for it.
    return np.where(np.isfinite(values)[:, :, None], np.stack(forms, axis=2), np.nan)


def shifted(values: Floats, numbers: Integers, lag: int) -> Floats:
    """The values `lag` steps after each step; NaN where there is no such step."""
    order = np.argsort(numbers)
    rank = np.searchsorted(numbers[order], numbers + lag)
    rows = order[np.minimum(rank, len(numbers) - 1)]
    exists = numbers[rows] == numbers + lag
    return np.where(exists[:, None], values[rows], np.nan)


def _running_mean(values: Floats, numbers: Integers) -> Floats:
    order = np.argsort(numbers)
    first = np.searchsorted(numbers[order], numbers - RUNNING_STEPS, side="right")
    stop = np.searchsorted(numbers[order], numbers, side="right")

    def sums(whole_numbers: np.ndarray) -> Integers:
        so_far = np.zeros((len(numbers) + 1, values.shape[1]), dtype=np.int64)
        np.cumsum(whole_numbers[order], axis=0, out=so_far[1:])
        return so_far[stop] - so_far[first]

    parts = np.rint(np.nan_to_num(values) / RESOLUTION).astype(np.int64)
    return RESOLUTION * safe_divide(sums(parts), sums(np.isfinite(values)))
