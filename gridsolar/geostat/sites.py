"""Where values stand, and the lags between them.

Every position has three coordinates in km: east, north and up. On a plane, up is 0. On the sphere the axes are those
of the tangent plane at an origin, so a straight line is the chord, and the first two coordinates are the local plane
that anisotropy and drifts need. One metric so serves variograms, matrices, targets and searches.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from gridsolar.arrays import Booleans, Floats, Integers, compiled

EARTH_RADIUS = 6371.0
# Under a millimetre two places are one: a cell centre on a station must not miss it by a rounding error.
SAME_PLACE = 1e-6


@dataclass(frozen=True)
class Sites:
    """Stations or targets: a place, which variable is meant, at what time in steps, and any covariates."""

    position: Floats
    variable: Integers
    time: Floats
    covariates: Floats
    #: What a cube says of each site, a row for each: its values at the steps, or its patterns.
    background: Floats | None = None

    @classmethod
    def at(
        cls, position: Floats, *, variable: ArrayLike = 0, time: ArrayLike = 0.0, covariates: Floats | None = None
    ) -> Self:
        count = len(position)
        return cls(
            np.ascontiguousarray(position, dtype=float),
            np.full(count, variable, dtype=np.intp),
            np.full(count, time, dtype=float),
            np.empty((count, 0)) if covariates is None else np.asarray(covariates, dtype=float),
        )

    @classmethod
    def join(cls, parts: "list[Sites]") -> Self:
        fields = ("position", "variable", "time", "covariates")
        return cls(*(np.concatenate([getattr(part, field) for part in parts]) for field in fields))

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, which: Integers | Booleans | slice) -> "Sites":
        background = None if self.background is None else self.background[which]
        return Sites(self.position[which], self.variable[which], self.time[which], self.covariates[which], background)

    def moved(self, east: float, north: float) -> "Sites":
        return replace(self, position=self.position + np.array([east, north, 0.0]))


def on_plane(x: ArrayLike, y: ArrayLike) -> Floats:
    """Positions from planar coordinates in km."""
    return np.column_stack([x, y, np.zeros(np.shape(x))]).astype(float)


def on_sphere(lon: ArrayLike, lat: ArrayLike, origin: tuple[float, float]) -> Floats:
    """Positions from degrees, in the axes of the tangent plane at `origin` (lon, lat).

    >>> a, b = on_sphere([0, 1], [60, 60], origin=(0, 60))
    >>> round(float(np.linalg.norm(a - b)), 1)
    55.6
    """
    turn, phi, phi0 = np.radians(np.subtract(lon, origin[0])), np.radians(lat), np.radians(origin[1])
    outward, polar = np.cos(phi) * np.cos(turn), np.sin(phi)
    north = polar * np.cos(phi0) - outward * np.sin(phi0)
    up = polar * np.sin(phi0) + outward * np.cos(phi0) - 1
    return EARTH_RADIUS * np.column_stack([np.cos(phi) * np.sin(turn), north, up])


def middle_of(lon: ArrayLike, lat: ArrayLike) -> tuple[float, float]:
    """The centre of points on the sphere as (lon, lat), right on either side of 180°."""
    lam, phi = np.radians(lon), np.radians(lat)
    x, y, z = (np.mean(part) for part in (np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)))
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))


def stretched(position: Floats, azimuth: float, ratio: float) -> Floats:
    """Positions in which an ellipse is a circle. Its long axis bears `azimuth` degrees clockwise from north."""
    if ratio == 1:
        return position
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    return position @ np.array([[sin, cos / ratio, 0], [cos, -sin / ratio, 0], [0, 0, 1]])


class Lags:
    """The separations of pairs of sites.

    With no `index` they are all pairs, shaped (a, b). With one, row j holds the sites `a[index[j]]` against `b[j]`.
    """

    def __init__(self, a: Sites, b: Sites, index: Integers | None = None) -> None:
        self.a, self.b, self.index = a, b, index

    def distance(self, azimuth: float = 0.0, ratio: float = 1.0) -> Floats:
        if ratio == 1:
            return self._isotropic
        return self._measure(stretched(self.a.position, azimuth, ratio), stretched(self.b.position, azimuth, ratio))

    @property
    def time(self) -> Floats:
        first, second = self._pair(self.a.time, self.b.time)
        return np.abs(first - second)

    @property
    def variables(self) -> tuple[Integers, Integers]:
        return self._pair(self.a.variable, self.b.variable)

    @cached_property
    def _isotropic(self) -> Floats:
        return self._measure(self.a.position, self.b.position)

    def _pair(self, of_a: np.ndarray, of_b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (of_a[:, None], of_b[None, :]) if self.index is None else (of_a[self.index], of_b[:, None])

    def _measure(self, a: Floats, b: Floats) -> Floats:
        return distances(a, b) if self.index is None else _indexed_distances(a, b, self.index)


def distances(a: Floats, b: Floats) -> Floats:
    """The distance from each position of `a` to each of `b`."""
    out = np.empty((len(a), len(b)))
    _fill_distances(np.ascontiguousarray(a), np.ascontiguousarray(b.T), out)
    return out


@compiled
def _fill_distances(a: Floats, b: Floats, out: Floats) -> None:
    east, north, up = b[0], b[1], b[2]
    for i in range(len(a)):
        x, y, z, row = a[i, 0], a[i, 1], a[i, 2], out[i]
        for j in range(len(row)):
            length = np.sqrt((east[j] - x) ** 2 + (north[j] - y) ** 2 + (up[j] - z) ** 2)
            row[j] = 0.0 if length < SAME_PLACE else length


@compiled
def _indexed_distances(a: Floats, b: Floats, index: Integers) -> Floats:
    out = np.empty(index.shape)
    for j in range(len(b)):
        row = out[j]
        for k in range(len(row)):
            i = index[j, k]
            row[k] = (a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2 + (a[i, 2] - b[j, 2]) ** 2
        for k in range(len(row)):
            row[k] = 0.0 if row[k] < SAME_PLACE**2 else np.sqrt(row[k])
    return out
