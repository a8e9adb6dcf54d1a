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

#: The Earth's mean radius in km.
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
    #: The variance of each station's own measurement error, where stations differ in it.
    error_variance: Floats | None = None
    #: Of targets: the type that their estimates may have. Systems are solved in double precision whatever it is.
    precision: type[np.floating] = np.float64

    @classmethod
    def at(
        cls, position: Floats, *, variable: ArrayLike = 0, time: ArrayLike = 0.0, covariates: Floats | None = None
    ) -> Self:
        count = len(position)
        if covariates is None:
            covariates = np.empty((count, 0))
        return cls(
            position=np.ascontiguousarray(position, dtype=float),
            variable=np.full(count, variable, dtype=np.intp),
            time=np.full(count, time, dtype=float),
            covariates=np.asarray(covariates, dtype=float),
        )

    @classmethod
    def join(cls, parts: "list[Sites]") -> Self:
        """All the sites in a row, without their backgrounds."""
        error_variance = None
        if any(part.error_variance is not None for part in parts):
            error_variance = np.concatenate([part.errors for part in parts])
        return cls(
            position=np.concatenate([part.position for part in parts]),
            variable=np.concatenate([part.variable for part in parts]),
            time=np.concatenate([part.time for part in parts]),
            covariates=np.concatenate([part.covariates for part in parts]),
            error_variance=error_variance,
        )

    @property
    def errors(self) -> Floats:
        """`error_variance`, which is 0 where none was given."""
        if self.error_variance is None:
            return np.zeros(len(self))
        return self.error_variance

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, which: Integers | Booleans | slice) -> "Sites":
        background = None if self.background is None else self.background[which]
        error_variance = None if self.error_variance is None else self.error_variance[which]
        return Sites(
            position=self.position[which],
            variable=self.variable[which],
            time=self.time[which],
            covariates=self.covariates[which],
            background=background,
            error_variance=error_variance,
            precision=self.precision,
        )

    def moved(self, east: float, north: float) -> "Sites":
        offset = np.array([east, north, 0.0])
        return replace(self, position=self.position + offset)


def on_plane(x: ArrayLike, y: ArrayLike) -> Floats:
    """Positions from planar coordinates in km."""
    up = np.zeros(np.shape(x))
    return np.column_stack([x, y, up]).astype(float)


def on_sphere(lon: ArrayLike, lat: ArrayLike, origin: tuple[float, float]) -> Floats:
    """Positions from degrees, in the axes of the tangent plane at `origin` (lon, lat).

    >>> a, b = on_sphere([0, 1], [60, 60], origin=(0, 60))
    >>> round(float(np.linalg.norm(a - b)), 1)
    55.6
    """
    origin_lon, origin_lat = origin
    outward, east, polar = _unit_vectors(np.subtract(lon, origin_lon), lat)
    # Tip the sphere about its east axis until the origin is on top.
    sin = np.sin(np.radians(origin_lat))
    cos = np.cos(np.radians(origin_lat))
    north = polar * cos - outward * sin
    up = polar * sin + outward * cos - 1
    return EARTH_RADIUS * np.column_stack([east, north, up])


def off_sphere(position: Floats, origin: tuple[float, float]) -> tuple[Floats, Floats]:
    """The longitudes and latitudes that `on_sphere` turned into these positions.

    >>> np.round(off_sphere(on_sphere([179], [-40], origin=(170, -30)), origin=(170, -30)), 6).ravel().tolist()
    [179.0, -40.0]
    """
    origin_lon, origin_lat = origin
    east, north, up = position.T / EARTH_RADIUS
    sin = np.sin(np.radians(origin_lat))
    cos = np.cos(np.radians(origin_lat))
    outward = (up + 1) * cos - north * sin
    polar = (up + 1) * sin + north * cos
    lon = origin_lon + np.degrees(np.arctan2(east, outward))
    lat = np.degrees(np.arctan2(polar, np.hypot(east, outward)))
    return lon, lat


def middle_of(lon: ArrayLike, lat: ArrayLike) -> tuple[float, float]:
    """The centre of points on the sphere as (lon, lat), right on either side of 180°."""
    x, y, z = map(np.mean, _unit_vectors(lon, lat))
    middle_lon = np.degrees(np.arctan2(y, x))
    middle_lat = np.degrees(np.arctan2(z, np.hypot(x, y)))
    return float(middle_lon), float(middle_lat)


def _unit_vectors(lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """From the Earth's centre: toward longitude 0 on the equator, toward 90° east, and toward the North Pole."""
    longitude = np.radians(lon)
    latitude = np.radians(lat)
    from_axis = np.cos(latitude)
    return from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)


def rounded_position(position: Floats) -> Floats:
    """Positions in whole centimetres, so that those which differ by rounding alone compare equal."""
    return np.round(position / (10 * SAME_PLACE))


def stretched(position: Floats, azimuth: float, ratio: float) -> Floats:
    """Positions in which an ellipse is a circle. Its long axis bears `azimuth` degrees clockwise from north."""
    if ratio == 1:
        return position
    sin = np.sin(np.radians(azimuth))
    cos = np.cos(np.radians(azimuth))
    # The columns are the long axis, the short axis drawn out to match it, and the vertical.
    return position @ np.array([[sin, cos / ratio, 0], [cos, -sin / ratio, 0], [0, 0, 1]])


class Lags:
    """The separations of pairs of sites.

    With no `index` they are all pairs, shaped (a, b). With one, row j holds the sites `a[index[j]]` against `b[j]`.
    """

    def __init__(self, a: Sites, b: Sites, index: Integers | None = None) -> None:
        self.a = a
        self.b = b
        self.index = index

    def distance(self, azimuth: float = 0.0, ratio: float = 1.0) -> Floats:
        """In km, after any anisotropy is taken out. The array may be shared, so do not change it in place."""
        if ratio == 1:
            return self._isotropic
        a = stretched(self.a.position, azimuth, ratio)
        b = stretched(self.b.position, azimuth, ratio)
        return self._measure(a, b)

    @property
    def time(self) -> Floats:
        """In steps."""
        first, second = self._pair(self.a.time, self.b.time)
        return np.abs(first - second)

    @property
    def variables(self) -> tuple[Integers, Integers]:
        """The variable at each end of each pair."""
        return self._pair(self.a.variable, self.b.variable)

    @cached_property
    def _isotropic(self) -> Floats:
        return self._measure(self.a.position, self.b.position)

    def _pair(self, of_a: np.ndarray, of_b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.index is None:
            return of_a[:, None], of_b[None, :]
        return of_a[self.index], of_b[:, None]

    def _measure(self, a: Floats, b: Floats) -> Floats:
        if self.index is None:
            return distances(a, b)
        return _indexed_distances(a, b, self.index)


def distances(a: Floats, b: Floats) -> Floats:
    """The distance from each position of `a` to each of `b`."""
    out = np.empty((len(a), len(b)))
    # With each coordinate of `b` in a row of its own, the inner loop can be vectorised.
    coordinates = np.ascontiguousarray(b.T)
    _fill_distances(np.ascontiguousarray(a), coordinates, out)
    return out


@compiled
def _fill_distances(a: Floats, b: Floats, out: Floats) -> None:
    east = b[0]
    north = b[1]
    up = b[2]
    for i in range(len(a)):
        x = a[i, 0]
        y = a[i, 1]
        z = a[i, 2]
        row = out[i]
        for j in range(len(row)):
            length = np.sqrt((east[j] - x) ** 2 + (north[j] - y) ** 2 + (up[j] - z) ** 2)
            row[j] = 0.0 if length < SAME_PLACE else length


@compiled
def _indexed_distances(a: Floats, b: Floats, index: Integers) -> Floats:
    out = np.empty(index.shape)
    for j in range(len(b)):
        row = out[j]
        x = b[j, 0]
        y = b[j, 1]
        z = b[j, 2]
        for k in range(len(row)):
            # Padding takes the first site. An unsigned index spares the compiler a check for negative ones.
            i = np.uint64(max(index[j, k], 0))
            row[k] = (a[i, 0] - x) ** 2 + (a[i, 1] - y) ** 2 + (a[i, 2] - z) ** 2
        # The roots have a loop of their own, which has no scattered reads and so can be vectorised.
        for k in range(len(row)):
            row[k] = 0.0 if row[k] < SAME_PLACE**2 else np.sqrt(row[k])
    return out
