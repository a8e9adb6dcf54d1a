"""How far from the stations a map may reach."""

from dataclasses import dataclass
from math import inf

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers
from gridsolar.errors import InputError
from gridsolar.geostat.sites import distances


def checked_distance(max_distance: float | None) -> float | None:
    if max_distance is None:
        return None
    if not 0 < max_distance < inf:
        raise InputError(f"`max_distance` must be a number of km above 0, not {max_distance}.")
    return float(max_distance)


@dataclass(frozen=True)
class Reach:
    km: float
    position: Floats
    #: The distinct sets of stations that report, shaped (pattern, station), and which of them each step has.
    patterns: Booleans
    pattern_of_step: Integers

    def is_beyond(self, targets: Floats) -> Booleans:
        """Whether each position is too far from every station that reports, shaped (step, target)."""
        is_near = distances(self.position, targets) <= self.km
        # Most stations of a large network are far from all the targets of a tile.
        near = is_near.any(axis=1)
        in_reach = self.patterns[:, near].astype(np.float32) @ is_near[near].astype(np.float32)
        return (in_reach == 0)[self.pattern_of_step]
