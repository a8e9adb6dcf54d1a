"""Climate apart from weather: long-term means that follow the height of the ground and the nearness of the sea.

A drift of the usual kind gets a new slope at every step, which one day's cloud drowns. These slopes are the same at all
steps, so the whole record shows them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper
from gridsolar.spatial.elevation import elevation_and_coast
from gridsolar.spatial.places import Metric

#: What people call the fields of `elevation_and_coast`.
FIELD_NAMES = ("elevation", "the coast")
#: The stations must span more than this of each, for a slope to mean anything.
LEAST_RANGES = (50.0, 0.2)


@dataclass(frozen=True)
class ClimateDrift:
    """Each tuple has a number for elevation, and one for the nearness of the sea."""

    slopes: tuple[float, ...]
    #: The range over the stations. No slope is carried beyond it, to mountains that no station has seen.
    least: tuple[float, ...]
    most: tuple[float, ...]

    def at(self, sites: Sites, metric: Metric) -> Floats:
        """What it adds at each site."""
        fields = np.clip(fields_at(sites, metric), self.least, self.most)
        return fields @ np.array(self.slopes)


def fields_at(sites: Sites, metric: Metric) -> Floats:
    return elevation_and_coast(*metric.lon_lat(sites.position))


class WithClimate(Wrapper):
    """A solution for the departures from a climate, with that climate put back."""

    def __init__(self, inner: Solution, climate_at: Callable[[Sites], Floats], at_stations: Floats) -> None:
        super().__init__(inner)
        self.climate_at = climate_at
        self.at_stations = at_stations

    def predict(self, targets: Sites) -> Estimate:
        estimate = self.inner.predict(targets)
        # In place, which spares a copy of the map.
        np.add(estimate.value, self.climate_at(targets), out=estimate.value)
        return estimate

    def leave_one_out(self) -> Estimate:
        return self.inner.leave_one_out().shifted(self.at_stations)


def slopes_and_errors(errors: Floats, effects: Floats) -> tuple[Floats, Floats]:
    """The slopes that best cancel leave-one-out errors (step, station), and the errors that are then left.

    `effects` are shaped (step, station, field): what a slope of 1 adds to each error. A station's error is that with
    the slopes which the other stations give, since it could always be cancelled by a slope of its own.
    """
    is_known = np.isfinite(errors + effects.sum(axis=2))
    effects = np.where(is_known[:, :, None], effects, 0)
    gram = np.einsum("tsi,tsj->sij", effects, effects)
    side = -np.einsum("tsi,ts->si", effects, np.where(is_known, errors, 0))
    slopes = np.linalg.pinv(gram.sum(axis=0)) @ side.sum(axis=0)
    of_others = np.einsum("sij,sj->si", np.linalg.pinv(gram.sum(axis=0) - gram), side.sum(axis=0) - side)
    return slopes, errors + np.einsum("tsi,si->ts", effects, of_others)
