"""Models fitted to an empirical variogram, or straight to the readings.

The optimisers are imported where they are used, so that a run with a given model does not wait for SciPy's.
"""

from collections.abc import Collection
from operator import itemgetter
from typing import Literal

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, present_mean
from gridsolar.errors import InputError, check_choice, suggestion
from gridsolar.geostat.fitting.empirical import Binned
from gridsolar.geostat.models.notation import read_terms
from gridsolar.geostat.models.spacetime import FAMILIES, SpaceTimeModel
from gridsolar.geostat.models.variogram import Model, first_guess, rounded
from gridsolar.interpolation.inputs.network_checks import check_network
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import prepare
from gridsolar.interpolation.inputs.readings import AnyAuxiliary
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.stations.table import StationData

#: What is fitted unless the user names the structures. The better of them is kept.
USUAL_STRUCTURES: tuple[str, ...] = ("nugget + exponential", "nugget + spherical")
#: An ellipse has three unknowns, so fewer directions cannot tell one.
LEAST_DIRECTIONS = 3
#: A variance under this is the rounding error of a constant field.
NO_VARIATION = 1e-30
#: Stands in for the sill and the range of a variogram that has none, since a fit must start above 0.
TINY = 1e-9


def fit(
    source: xr.Dataset | StationData,
    model: Model | str | None = None,
    *,
    weights: Literal["pairs/distance2", "pairs", "equal"] = "pairs",
    fixed: Collection[str] = (),
    helpers: AnyAuxiliary = (),
    degree: int = 0,
) -> Model | SpaceTimeModel:
    """Fit a model to a variogram by weighted least squares, or to readings by restricted maximum likelihood.

    Parameters
    ----------
    source
        What `variogram` returned, or a variable at stations as `krige` takes it. A variogram of several variables
        gives a coregionalisation, one by direction an anisotropic model, and one with time lags a space-time model.
    model
        The structures, such as "nugget + matern(kappa=1.5)", or a space-time family, such as "product_sum". Numbers
        in it are first guesses. With none, the better of nugget + exponential and nugget + spherical is kept, or the
        best family.
    weights
        Of the distance classes, in least squares. gstat's default is "pairs/distance2".
    fixed
        Numbers to keep as given, such as "nugget.sill" or "spherical.range".
    helpers
        For likelihood: covariates and secondary variables, as in `krige`.
    degree
        For likelihood: that of the polynomial drift, 0, 1 or 2.

    Returns
    -------
    Model
        Ranges are in km, and sills in the square of the variable's unit. For `ghi` it describes the clearness index.

    References
    ----------
    Pebesma, E. J. (2004). Multivariable geostatistics in S: the gstat package. Computers & Geosciences 30, 683-691.

    Examples
    --------
    A random walk along a line, with a variance of 1 for each km, has a semivariance of half the distance.

    >>> import numpy as np, xarray as xr
    >>> walks = np.random.default_rng(0).normal(size=(500, 12)).cumsum(axis=1)
    >>> at = {"x": ("station", np.arange(12)), "y": ("station", np.zeros(12))}
    >>> model = fit(xr.DataArray(walks, at, ("time", "station")), "linear")
    >>> round(float(model.semivariance(4)))
    2
    """
    structures = (str(model),) if model else USUAL_STRUCTURES
    if not isinstance(source, xr.Dataset):
        observations = prepare(source, helpers).for_fitting().loaded()
        check_network(observations, least=3)
        return by_likelihood(observations, structures, degree, fixed)
    if not set(Binned._fields) <= set(source.data_vars):
        raise InputError("Give fit what variogram returned, or one variable, such as stations['ghi'].")
    if "month" in source.dims:
        raise InputError("Fit one month at a time, as in fit(table.sel(month=6)).")
    if "time_lag" in source.dims:
        return _space_time(source, model)
    return by_least_squares(source, structures, weights, fixed)


def by_likelihood(
    observations: Observations, structures: Collection[str], degree: int | None, fixed: Collection[str] = ()
) -> Model:
    """The likeliest of several kinds of model. A `degree` of None means that the mean is known to be 0."""
    from gridsolar.geostat.fitting.likelihood import Likelihood

    likelihood = Likelihood(observations.sites, observations.values, degree)
    sills = _spatial_variances(observations)
    starts = [first_guess(text, sills, likelihood.extent / 2) for text in structures]
    with one_blas_thread():
        fits = [likelihood.fit(start, _fixed_numbers(start, fixed)) for start in starts]
    best, _ = min(fits, key=itemgetter(1))
    return rounded(best)


def by_least_squares(
    table: xr.Dataset, structures: Collection[str], weights: str = "pairs", fixed: Collection[str] = ()
) -> Model:
    """The closest of several kinds of model. With several variables, the first sets the ranges for all."""
    from gridsolar.geostat.fitting.joint import fit_coregionalisation
    from gridsolar.geostat.fitting.least_squares import WEIGHTS, fit_least_squares

    check_choice("weights", weights, WEIGHTS)
    has_several_variables = "first" in table.dims
    direct = table
    if has_several_variables:
        direct = table.isel(first=0, second=0)
    binned = _binned(direct)
    sill = float(np.nanmax(binned.gamma, initial=TINY))
    reach = float(np.nanmax(binned.distance, initial=TINY))
    fits = []
    for text in structures:
        start = first_guess(text, sill, reach)
        fits.append(fit_least_squares(binned, start, weights, _fixed_numbers(start, fixed), _azimuths(direct)))
    best, _ = min(fits, key=itemgetter(1))
    if has_several_variables:
        _check_no_directions(table)
        best = fit_coregionalisation(_binned(table), table["pseudo"].values, best)
    return rounded(best)


def _space_time(table: xr.Dataset, model: Model | str | None) -> SpaceTimeModel:
    from gridsolar.geostat.fitting.joint import fit_space_time

    families = list(FAMILIES)
    if model:
        family = read_terms(str(model))[0].name
        if family not in FAMILIES:
            raise InputError(f"{family!r} is not a space-time family. {suggestion(family, FAMILIES)}")
        families = [family]
    _check_no_directions(table)
    fits = [fit_space_time(_binned(table), table["time_lag"].values, family) for family in families]
    best, _ = min(fits, key=itemgetter(1))
    return best


def _spatial_variances(observations: Observations) -> Floats:
    """A diagonal table of how much each variable differs between the stations at one step."""
    variances = []
    for layer in observations.layers():
        departures = layer.values - present_mean(layer.values, axis=1)[:, None]
        variance = float(present_mean(departures**2))
        variances.append(variance if variance > NO_VARIATION else 1.0)
    return np.diag(variances)


def _azimuths(table: xr.Dataset) -> Floats | None:
    """The direction of each class, if there are enough to fit an ellipse."""
    if table.sizes.get("azimuth", 0) < LEAST_DIRECTIONS:
        return None
    gamma = table["gamma"]
    return table["azimuth"].broadcast_like(gamma).transpose(*gamma.dims).values


def _check_no_directions(table: xr.Dataset) -> None:
    if "azimuth" in table.dims:
        raise InputError("Models of several variables, or of space and time, are fitted without directions.")


def _binned(table: xr.Dataset) -> Binned:
    return Binned(*(table[name].values.astype(float) for name in Binned._fields))


def _fixed_numbers(model: Model, names: Collection[str]) -> list[tuple[int, str]]:
    """For names such as "nugget.sill": the position of each such structure, and which of its numbers is meant."""
    wanted = {names} if isinstance(names, str) else set(names)
    known = set()
    fixed = []
    for position, structure in enumerate(model.structures):
        for number in ("sill", "range"):
            name = f"{structure.kind}.{number}"
            known.add(name)
            if name in wanted:
                fixed.append((position, number))
    unknown = sorted(wanted - known)
    if unknown:
        raise InputError(f"Cannot keep {unknown[0]!r} fixed. {suggestion(unknown[0], sorted(known))}")
    return fixed
