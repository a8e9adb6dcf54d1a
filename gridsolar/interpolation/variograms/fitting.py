"""Models fitted to an empirical variogram, or straight to the data."""

from collections.abc import Collection
from typing import Literal

import numpy as np
import xarray as xr

from gridsolar.arrays import present_mean
from gridsolar.errors import InputError, suggestion
from gridsolar.geostat.fitting.empirical import Binned
from gridsolar.geostat.models.notation import read_terms
from gridsolar.geostat.models.spacetime import FAMILIES, SpaceTimeModel
from gridsolar.geostat.models.variogram import Model, first_guess, rounded
from gridsolar.interpolation.inputs.network_checks import check_network
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import Helpers, pose
from gridsolar.parallel.blas import one_blas_thread

USUAL = ("nugget + exponential", "nugget + spherical")


def fit(
    source: xr.Dataset | xr.DataArray,
    model: Model | str | None = None,
    *,
    weights: Literal["pairs/distance2", "pairs", "equal"] = "pairs",
    fixed: Collection[str] = (),
    helpers: Helpers = (),
    degree: int = 0,
) -> Model | SpaceTimeModel:
    """Fit a variogram by weighted least squares, or a variable itself by restricted maximum likelihood.

    Parameters
    ----------
    source
        What `variogram` returned, or a variable over (time, station). A variogram of several variables gives a
        coregionalisation; one by direction, an anisotropic model; one with time lags, a space-time model.
    model
        The structures, such as "nugget + matern(kappa=1.5)", or a space-time family, such as "product_sum". Numbers
        are first guesses. With none, the better of nugget + exponential and nugget + spherical, or the best family.
    weights
        Of the classes, in least squares. gstat's default is "pairs/distance2".
    fixed
        Numbers to keep as given, such as "nugget.sill" or "spherical.range".
    helpers, degree
        For likelihood: the covariates, other variables and polynomial drift, as in `krige`.
    """
    if isinstance(source, xr.DataArray):
        observed = pose(source, helpers).observed.loaded()
        check_network(observed, least=3)
        return by_likelihood(observed, [str(model)] if model else USUAL, degree, fixed)
    if not isinstance(source, xr.Dataset) or not set(Binned._fields) <= set(source.data_vars):
        raise InputError("Give fit what variogram returned, or one variable, such as stations['ghi'].")
    if "month" in source.dims:
        raise InputError("Fit one month at a time, as in fit(table.sel(month=6)).")
    if "time_lag" in source.dims:
        return _space_time(source, model)
    return by_least_squares(source, [str(model)] if model else USUAL, weights, fixed)


def by_likelihood(
    observed: Observations, texts: Collection[str], degree: int | None, fixed: Collection[str] = ()
) -> Model:
    from gridsolar.geostat.fitting.likelihood import Likelihood

    likelihood = Likelihood(observed.sites, observed.values, degree)
    starts = [first_guess(text, spatial_variances(observed), likelihood.extent / 2) for text in texts]
    with one_blas_thread():
        ends = [likelihood.fit(start, _fixed(start, fixed)) for start in starts]
    return rounded(min(ends, key=lambda end: end[1])[0])


def spatial_variances(observed: Observations) -> np.ndarray:
    """A diagonal table of how much each variable differs between stations at one step."""
    spreads = [
        present_mean((layer.values - present_mean(layer.values, 1)[:, None]) ** 2) for layer in observed.layers()
    ]
    return np.diag([spread if spread > 1e-30 else 1.0 for spread in spreads])


def by_least_squares(
    table: xr.Dataset, texts: Collection[str], weights: str = "pairs", fixed: Collection[str] = ()
) -> Model:
    from gridsolar.geostat.fitting.joint import fit_coregionalisation
    from gridsolar.geostat.fitting.least_squares import WEIGHTS, fit_least_squares

    if weights not in WEIGHTS:
        raise InputError(f"Unknown weights {weights!r}. {suggestion(weights, WEIGHTS)}")
    direct = table.isel(first=0, second=0) if "first" in table.dims else table
    binned = _binned(direct)
    azimuths = None
    if direct.sizes.get("azimuth", 0) >= 3:  # Fewer directions cannot tell an ellipse.
        azimuths = direct["azimuth"].broadcast_like(direct["gamma"]).transpose(*direct["gamma"].dims).values
    reach = float(np.nanmax(binned.distance, initial=1e-9))
    starts = [first_guess(text, float(np.nanmax(binned.gamma, initial=1e-9)), reach) for text in texts]
    ends = [fit_least_squares(binned, start, weights, _fixed(start, fixed), azimuths) for start in starts]
    best = min(ends, key=lambda end: end[1])[0]
    if "first" in table.dims:
        best = fit_coregionalisation(_binned(_one_direction(table)), table["pseudo"].values, best)
    return rounded(best)


def _space_time(table: xr.Dataset, family: Model | str | None) -> SpaceTimeModel:
    from gridsolar.geostat.fitting.joint import fit_space_time

    names = [read_terms(str(family))[0].name] if family else list(FAMILIES)
    if names[0] not in FAMILIES:
        raise InputError(f"{names[0]!r} is not a space-time family. {suggestion(names[0], FAMILIES)}")
    ends = [fit_space_time(_binned(_one_direction(table)), table["time_lag"].values, name) for name in names]
    return min(ends, key=lambda end: end[1])[0]


def _one_direction(table: xr.Dataset) -> xr.Dataset:
    if "azimuth" in table.dims:
        raise InputError("Models of several variables, or of space and time, are fitted without directions.")
    return table


def _binned(table: xr.Dataset) -> Binned:
    return Binned(*(table[name].values.astype(float) for name in Binned._fields))


def _fixed(model: Model, names: Collection[str]) -> list[tuple[int, str]]:
    known = {f"{s.kind}.{number}" for s in model.structures for number in ("sill", "range")}
    wanted = {names} if isinstance(names, str) else set(names)
    for name in wanted - known:
        raise InputError(f"Cannot keep {name!r} fixed. {suggestion(name, sorted(known))}")
    return [(i, n) for i, s in enumerate(model.structures) for n in ("sill", "range") if f"{s.kind}.{n}" in wanted]
