"""Empirical variograms, pooled over time on Dask."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, Literal

import dask
import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, evenly, groups, present_mean
from gridsolar.errors import InputError, suggestion, warn
from gridsolar.geostat.estimators.estimator import Estimator
from gridsolar.geostat.fitting import empirical
from gridsolar.geostat.fitting.empirical import Binned, Bins
from gridsolar.geostat.models.kernels import Independent
from gridsolar.geostat.sites import Sites
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import Helpers, pose
from gridsolar.interpolation.variograms.pooling import pooled

MOST_STATIONS, MOST_LAGS = 20_000, 1000
CHOICES = {
    "estimator": ("matheron", "cressie"),
    "pooling": ("all", "month", "years"),
    "cross": ("auto", "cross", "pseudo"),
}


def variogram(
    data: xr.DataArray,
    *,
    helpers: Helpers = (),
    lags: int | Sequence[float] = 15,
    estimator: Literal["matheron", "cressie"] = "matheron",
    azimuths: Sequence[float] = (),
    tolerance: float = 22.5,
    pooling: Literal["all", "month", "years"] = "all",
    time_lags: int = 0,
    degree: int = 0,
    cross: Literal["auto", "cross", "pseudo"] = "auto",
) -> xr.Dataset:
    """The empirical variogram: `pairs`, their mean `distance` in km, and `gamma`, for each `lag`.

    Pairs are formed within each step. For `ghi`, it is the variogram of the clearness index.

    Parameters
    ----------
    helpers
        A covariate is taken out as a drift. Other station variables add the dimensions `first` and `second`.
    lags
        How many distance classes, or their edges in km. A class includes its upper edge.
    azimuths, tolerance
        Directions in degrees clockwise from north, and the half-width of each. They add the dimension `azimuth`.
    pooling
        "all" pools every step; "month" adds the dimension `month`; "years" averages the variograms of the years.
    time_lags
        Pair steps up to this far apart too, which adds the dimension `time_lag`.
    degree
        Take a polynomial drift out of each step first.
    cross
        Between variables: the cross-variogram, the pseudo-cross-variogram, or by "auto" the first where enough sites
        are shared.
    """
    for name, value in {"estimator": estimator, "pooling": pooling, "cross": cross}.items():
        if value not in CHOICES[name]:
            raise InputError(f"Unknown {name} {value!r}. {suggestion(value, CHOICES[name])}")
    problem = pose(data, helpers)
    if sum(map(bool, (problem.layer_names, time_lags, estimator == "cressie"))) > 1 or not 0 <= time_lags <= 366:
        raise InputError("Ask for one of: other variables, time lags (at most 366), and Cressie's estimator.")
    observed = less_drift(_sample(problem.observed), degree)
    edges = _edges(lags, observed.sites.position[observed.active()])
    bins = [Bins(edges, float(azimuth), tolerance) for azimuth in azimuths] or [Bins(edges)]
    names = [problem.observed.name, *problem.layer_names]
    table = variogram_of(observed, bins, names, estimator == "cressie", pooling, time_lags, cross)
    return table.assign_attrs(variable="clearness_index" if names[0] == "ghi" else names[0], estimator=estimator)


def variogram_of(
    observed: Observations,
    bins: list[Bins],
    names: list[str],
    robust: bool = False,
    pooling: str = "all",
    time_lags: int = 0,
    cross: str = "auto",
) -> xr.Dataset:
    layers = observed.layers()
    coordinates: dict[str, Any] = {}
    if len(layers) > 1:
        pseudo = np.array([[a is not b and not _shared(a, b, cross) for b in layers] for a in layers])
        coordinates = {"first": names, "second": names}
        kinds = [
            _between(a, b, bins, bool(p)) for (a, b), p in zip(product(layers, layers), pseudo.ravel(), strict=True)
        ]
    else:
        coordinates = {"time_lag": np.arange(time_lags + 1)} if time_lags else {}
        kinds = [_lagged(observed, lag, bins, robust) for lag in range(time_lags + 1)]
    labels, members = _pools(observed, pooling)
    tasks = [[pooled(sums, *(table[steps] for table in tables)) for sums, tables in kinds] for steps in members]
    binned = empirical.finished(np.array(dask.compute(tasks)[0]), robust)
    coordinates = {"month": labels, **coordinates, "azimuth": [part.azimuth for part in bins]}
    shape = [*map(len, coordinates.values()), -1]
    if pooling == "years":
        binned = Binned(binned.pairs.sum(axis=0), *(present_mean(part, axis=0) for part in binned[1:]))
        coordinates["month"], shape[0] = [0], 1
    columns = {name: ([*coordinates, "lag"], part.reshape(shape)) for name, part in binned._asdict().items()}
    table = xr.Dataset(columns, coordinates | {"upper_edge": ("lag", list(bins[0].edges))})
    if len(layers) > 1:
        table.coords["pseudo"] = (("first", "second"), pseudo)
    table["pairs"], table["distance"].attrs["units"] = table["pairs"].astype(np.int64), "km"
    table = table.squeeze(
        [d for d, gone in (("month", pooling != "month"), ("azimuth", bins[0].azimuth is None)) if gone], drop=True
    )
    return table if len(kinds) > 1 else table.isel(lag=slice(1, None))


def _lagged(observed: Observations, lag: int, bins: list[Bins], robust: bool) -> tuple[Any, list[Any]]:
    """What to sum, and over which tables."""
    position, values = observed.sites.position, observed.values
    if lag == 0:
        return partial(empirical.direct_sums, position, bins=bins, robust=robust), [values]
    return partial(empirical.pseudo_sums, position, position, bins=bins, centre=False), [values, observed.shifted(lag)]


def _between(a: Observations, b: Observations, bins: list[Bins], pseudo: bool) -> tuple[Any, list[Any]]:
    if a is b:
        return _lagged(a, 0, bins, robust=False)
    if pseudo:
        return partial(empirical.pseudo_sums, a.sites.position, b.sites.position, bins=bins), [a.values, b.values]
    _, in_a, in_b = np.intersect1d(a.codes, b.codes, return_indices=True)
    return partial(empirical.cross_sums, a.sites.position[in_a], bins=bins), [a.values[:, in_a], b.values[:, in_b]]


def _shared(a: Observations, b: Observations, cross: str) -> bool:
    if cross != "auto":
        return cross == "cross"
    first, second = (set(layer.codes[layer.active()]) for layer in (a, b))
    return len(first & second) >= max(5, min(len(first), len(second)) / 2)


def _pools(observed: Observations, pooling: str) -> tuple[list[int], list[Any]]:
    if pooling == "all":
        return [0], [slice(None)]
    if observed.times.dtype.kind != "M":
        raise InputError("Pooling by month or year needs dates. Give a time coordinate.")
    months = observed.times.astype("datetime64[M]").astype(int)
    label = months % 12 + 1 if pooling == "month" else months // 12
    return np.unique(label).tolist(), groups(label)


def _edges(lags: int | Sequence[float], position: Floats) -> tuple[float, ...]:
    if len(np.unique(position, axis=0)) < 2:
        raise InputError("Too few distinct sites: a variogram needs data at two or more. Add stations.")
    if isinstance(lags, int | np.integer):
        if 1 <= lags <= MOST_LAGS:
            return empirical.default_edges(position, int(lags))
    elif 2 <= len(edges := np.union1d(lags, [0.0])) <= MOST_LAGS and edges[0] == 0 and np.isfinite(edges).all():
        return tuple(edges.tolist())
    raise InputError(f"Give the lags as a number of classes from 1 to {MOST_LAGS:,}, or as their edges in km.")


def _sample(observed: Observations) -> Observations:
    if len(observed.sites) <= MOST_STATIONS:
        return observed
    warn(f"The variogram uses an even sample of {MOST_STATIONS:,} of the {len(observed.sites):,} stations.")
    return observed.at_sites(evenly(len(observed.sites), MOST_STATIONS))


def less_drift(observed: Observations, degree: int) -> Observations:
    if not degree and not observed.sites.covariates.size:
        return observed
    parts = [_residuals(layer.sites, layer.values, degree) for layer in observed.loaded().layers()]
    return replace(observed, values=np.hstack(parts))


def _residuals(sites: Sites, values: Floats, degree: int) -> Floats:
    return values - Estimator(Independent(), degree).solve(sites, values).predict(sites).value
