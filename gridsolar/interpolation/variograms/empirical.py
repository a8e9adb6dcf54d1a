"""Empirical variograms, pooled over time on Dask."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any, Literal, NamedTuple

import dask
import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, evenly, groups, present_mean
from gridsolar.errors import InputError, check_choice, warn
from gridsolar.geostat.estimators.estimator import Estimator
from gridsolar.geostat.fitting import empirical
from gridsolar.geostat.fitting.empirical import Binned, Bins
from gridsolar.geostat.models.kernels import Independent
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import prepare
from gridsolar.interpolation.inputs.readings import AnyAuxiliary
from gridsolar.interpolation.variograms.pooling import pooled
from gridsolar.stations.table import StationData

# Time and memory grow with the square of the stations, and in proportion to the classes and the time lags.
MOST_STATIONS = 20_000
MOST_LAGS = 1000
MOST_TIME_LAGS = 366
#: A cross-variogram needs this many stations with both variables, and half of those of the rarer one.
LEAST_SHARED_STATIONS = 5


def variogram(
    data: StationData,
    *,
    helpers: AnyAuxiliary = (),
    lags: int | Sequence[float] = 15,
    estimator: Literal["matheron", "cressie"] = "matheron",
    azimuths: Sequence[float] = (),
    tolerance: float = 22.5,
    pooling: Literal["all", "month", "years"] = "all",
    time_lags: int = 0,
    degree: int = 0,
    cross: Literal["auto", "cross", "pseudo"] = "auto",
) -> xr.Dataset:
    """Measure how much two stations differ, as a function of their distance.

    Pairs are formed within each step, and pooled over the steps. For `ghi`, the values are the clearness index. For a
    direction, they are the components of its unit vector.

    Parameters
    ----------
    data
        A variable at stations, as `krige` takes it.
    helpers
        A covariate is taken out as a drift. Secondary variables add the dimensions `first` and `second`.
    lags
        How many distance classes, or their edges in km. A class includes its upper edge.
    estimator
        Matheron's mean of squares, or Cressie and Hawkins's estimator, which outliers move less.
    azimuths
        Directions in degrees clockwise from north. They add the dimension `azimuth`.
    tolerance
        The half-width of each direction, in degrees.
    pooling
        "all" pools every step. "month" adds the dimension `month`. "years" averages the variograms of the years.
    time_lags
        Also pair steps up to this many apart, which adds the dimension `time_lag`.
    degree
        Of a polynomial drift to take out of each step first: 0, 1 or 2.
    cross
        Between variables: the cross-variogram or the pseudo-cross-variogram. "auto" takes the first where enough
        stations have both variables.

    Returns
    -------
    xarray.Dataset
        For each `lag`: the number of `pairs`, their mean `distance` in km, and the semivariance `gamma`, in the
        square of the variable's unit.

    References
    ----------
    Pebesma, E. J. (2004). Multivariable geostatistics in S: the gstat package. Computers & Geosciences 30, 683-691.

    Examples
    --------
    >>> import xarray as xr
    >>> at = {"x": ("station", [0, 10, 20]), "y": ("station", [0, 0, 0])}
    >>> table = variogram(xr.DataArray([1.0, 2.0, 4.0], at, "station"), lags=[15, 25])
    >>> table["pairs"].values.tolist(), table["gamma"].values.round(2).tolist()
    ([2, 1], [1.25, 4.5])
    """
    check_choice("estimator", estimator, ("matheron", "cressie"))
    check_choice("pooling", pooling, ("all", "month", "years"))
    check_choice("cross", cross, ("auto", "cross", "pseudo"))
    robust = estimator == "cressie"
    observations = prepare(data, helpers).for_fitting()
    extras = [bool(observations.auxiliary.layer_names), bool(time_lags), robust]
    if sum(extras) > 1 or not 0 <= time_lags <= MOST_TIME_LAGS:
        raise InputError(
            f"Ask for one of: other variables, time lags (at most {MOST_TIME_LAGS}), and Cressie's estimator."
        )
    observations = less_drift(_thinned(observations), degree)
    edges = _edges(lags, observations.sites.position[observations.active()])
    bins = [Bins(edges, float(azimuth), tolerance) for azimuth in azimuths] or [Bins(edges)]
    table = variogram_of(observations, bins, robust=robust, pooling=pooling, time_lags=time_lags, cross=cross)
    return table.assign_attrs(estimator=estimator)


class _Pairing(NamedTuple):
    """One variogram to work out: the function that sums its pairs, and the tables (step, station) that it takes."""

    sums: Callable[..., Floats]
    tables: list[Any]


def variogram_of(
    observations: Observations,
    bins: list[Bins],
    *,
    robust: bool = False,
    pooling: str = "all",
    time_lags: int = 0,
    cross: str = "auto",
) -> xr.Dataset:
    """`bins` has the distance classes of each direction. The rest is as in `variogram`."""
    layers = observations.layers()
    labels: dict[str, Any] = {}
    extra_coordinates: dict[str, Any] = {"upper_edge": ("lag", list(bins[0].edges))}
    if len(layers) > 1:
        names = [observations.variable.name, *observations.auxiliary.layer_names]
        labels = {"first": names, "second": names}
        pairs = list(product(layers, layers))
        is_pseudo = [_needs_pseudo(first, second, cross) for first, second in pairs]
        pairings = [_between(*pair, bins, pseudo) for pair, pseudo in zip(pairs, is_pseudo, strict=True)]
        extra_coordinates["pseudo"] = (("first", "second"), np.reshape(is_pseudo, (len(layers), -1)))
    else:
        pairings = [_lagged(observations, lag, bins, robust) for lag in range(time_lags + 1)]
        if time_lags:
            labels = {"time_lag": np.arange(time_lags + 1)}

    months, binned = _pooled(observations, pairings, pooling, robust)
    labels = {"month": months, **labels, "azimuth": [direction.azimuth for direction in bins]}
    table = _as_dataset(binned, labels).assign_coords(extra_coordinates)
    if pooling != "month":
        table = table.squeeze("month", drop=True)
    if bins[0].azimuth is None:
        table = table.squeeze("azimuth", drop=True)
    # The first class holds pairs at no distance, which only two variables or two steps can have.
    if len(pairings) == 1:
        table = table.isel(lag=slice(1, None))
    return table.assign_attrs(variable=observations.variable.interpolated.name)


def less_drift(observations: Observations, degree: int) -> Observations:
    """The residuals of each step from a least-squares fit of the polynomial and the covariates."""
    if not degree and not observations.sites.covariates.size:
        return observations
    residuals = []
    for layer in observations.loaded().layers():
        trend = Estimator(Independent(), degree).solve(layer.sites, layer.values)
        residuals.append(layer.values - trend.predict(layer.sites).value)
    return observations.with_values(np.hstack(residuals))


def _pooled(
    observations: Observations, pairings: list[_Pairing], pooling: str, robust: bool
) -> tuple[list[int], Binned]:
    """A label for each pool of steps, and the variograms, shaped (pool, pairing, direction, class)."""
    labels, pools = _pools(observations, pooling)
    tasks = []
    for steps in pools:
        tasks.append([pooled(sums, *(table[steps] for table in tables)) for sums, tables in pairings])
    (totals,) = dask.compute(tasks)
    binned = empirical.finished(np.array(totals), robust)
    if pooling != "years":
        return labels, binned
    # Each year counts alike, however many pairs it has.
    distance = present_mean(binned.distance, axis=0)
    gamma = present_mean(binned.gamma, axis=0)
    return [0], Binned(binned.pairs.sum(axis=0), distance, gamma)


def _pools(observations: Observations, pooling: str) -> tuple[list[int], list[Any]]:
    if pooling == "all":
        return [0], [slice(None)]
    if not observations.is_dated:
        raise InputError("Pooling by month or year needs dates. Give a time coordinate.")
    if pooling == "month":
        labels = observations.months + 1
    else:
        labels = observations.times.astype("datetime64[Y]").astype(int)
    return np.unique(labels).tolist(), groups(labels)


def _as_dataset(binned: Binned, labels: dict[str, Any]) -> xr.Dataset:
    dims = [*labels, "lag"]
    shape = [*map(len, labels.values()), -1]
    columns = {
        "pairs": (dims, binned.pairs.reshape(shape).astype(np.int64)),
        "distance": (dims, binned.distance.reshape(shape), {"units": "km"}),
        "gamma": (dims, binned.gamma.reshape(shape)),
    }
    return xr.Dataset(columns, labels)


def _lagged(observations: Observations, lag: int, bins: list[Bins], robust: bool) -> _Pairing:
    """One variable with itself, `lag` steps later."""
    position = observations.sites.position
    if lag == 0:
        sums = partial(empirical.direct_sums, position, bins=bins, robust=robust)
        return _Pairing(sums, [observations.values])
    sums = partial(empirical.pseudo_sums, position, position, bins=bins, centre=False)
    return _Pairing(sums, [observations.values, observations.shifted(lag)])


def _between(first: Observations, second: Observations, bins: list[Bins], pseudo: bool) -> _Pairing:
    if first is second:
        return _lagged(first, 0, bins, robust=False)
    if pseudo:
        sums = partial(empirical.pseudo_sums, first.sites.position, second.sites.position, bins=bins)
        return _Pairing(sums, [first.values, second.values])
    _, in_first, in_second = np.intersect1d(first.codes, second.codes, return_indices=True)
    sums = partial(empirical.cross_sums, first.sites.position[in_first], bins=bins)
    return _Pairing(sums, [first.values[:, in_first], second.values[:, in_second]])


def _needs_pseudo(first: Observations, second: Observations, cross: str) -> bool:
    """Whether two variables get the pseudo-cross-variogram, which needs no station to have both."""
    if first is second:
        return False
    if cross != "auto":
        return cross == "pseudo"
    of_first = set(first.codes[first.active()])
    of_second = set(second.codes[second.active()])
    of_rarer = min(len(of_first), len(of_second))
    return len(of_first & of_second) < max(LEAST_SHARED_STATIONS, of_rarer / 2)


def _edges(lags: int | Sequence[float], position: Floats) -> tuple[float, ...]:
    if len(np.unique(position, axis=0)) < 2:
        raise InputError("Too few distinct sites: a variogram needs data at two or more. Add stations.")
    refusal = InputError(f"Give `lags` as a number of classes from 1 to {MOST_LAGS:,}, or as their edges in km.")
    if isinstance(lags, int | np.integer):
        if not 1 <= lags <= MOST_LAGS:
            raise refusal
        return empirical.default_edges(position, int(lags))
    edges = np.union1d(lags, [0.0])
    if not 2 <= len(edges) <= MOST_LAGS or edges[0] < 0 or not np.isfinite(edges).all():
        raise refusal
    return tuple(edges.tolist())


def _thinned(observations: Observations) -> Observations:
    count = len(observations.sites)
    if count <= MOST_STATIONS:
        return observations
    warn(f"The variogram uses an even sample of {MOST_STATIONS:,} of the {count:,} stations.")
    return observations.at_sites(evenly(count, MOST_STATIONS))
