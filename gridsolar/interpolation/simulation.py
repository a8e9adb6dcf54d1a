"""Conditional realisations: maps as rough as the real field, for the error of a sum over places or steps."""

from collections.abc import Mapping
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, present_mean, safe_divide
from gridsolar.errors import InputError
from gridsolar.geostat.estimators.random_fields import Conditioned, Draw, Perturbed, RandomField, check_can_simulate
from gridsolar.geostat.models.variogram import Model
from gridsolar.geostat.solver.solution import Solution
from gridsolar.interpolation.inputs.limits import BoundsLike
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import prepare
from gridsolar.interpolation.inputs.readings import AnyAuxiliary, Readings
from gridsolar.interpolation.maps.domain import Domain
from gridsolar.interpolation.maps.graphs import as_dataset, lazy_maps
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import leave_one_out, sample_of
from gridsolar.interpolation.models.method_names import ModelLike
from gridsolar.interpolation.models.methods import fit_model
from gridsolar.interpolation.period_errors import StationErrors
from gridsolar.options import FitName, Method, MethodName
from gridsolar.spatial.targets import TargetLike
from gridsolar.stations.table import StationData
from gridsolar.timestep import DAYS_IN_A_YEAR, TimeStep


def simulate(
    data: StationData,
    target: TargetLike,
    model: ModelLike = None,
    *,
    realisations: int = 20,
    seed: int = 0,
    persistence: float | None = None,
    perturb_drift: float | None = None,
    helpers: AnyAuxiliary = (),
    bounds: BoundsLike = None,
    chunks: Mapping[str, int] | None = None,
    method: MethodName = "kriging",
    fit: FitName = "likelihood",
    degree: int | None = None,
    mean: float | None = None,
    nearest: int | None = None,
    radius: float | None = None,
    at_least: int | None = None,
    ellipse: str | tuple[float, float] | None = None,
    block: float | None = None,
    power: float | None = None,
    window: int | None = None,
) -> xr.DataArray:
    """Draw maps that pass through the readings and vary as the model says.

    The spread of any sum over the realisations is the error of that sum. A value depends on the seed, the
    realisation, the date and the place, and not on the chunks.

    Parameters
    ----------
    data, target, model, helpers, bounds, chunks
        As in `krige`.
    realisations
        How many to draw.
    seed
        A whole number, 0 or more.
    persistence
        The share of the error's variance that stays the same from step to step, from 0 to 1. That is what the error
        of a yearly total is made of. Unless given, it is measured from leave-one-out errors, as is a further share that
        lasts for a month. Months and years then have the errors that `summarize` states.
    perturb_drift
        Simulate as Legrá-Lobaina and Terrero-Matos do instead: move each covariate at each target at random, by up to
        this many of its standard deviations at the stations. They take 2.
    method, fit, degree, mean, nearest, radius, at_least, ellipse, block, power, window
        As in `krige`. Without `perturb_drift`, the method must be a kind of kriging or cokriging at points.

    Returns
    -------
    xarray.DataArray
        Lazy values over `realisation`, `time` and the target, in the variable's unit.

    References
    ----------
    Legrá-Lobaina, A. A. and Terrero-Matos, E. Modeling of wind variables through (A, U, Θ) multivariate estimators.

    Examples
    --------
    Every realisation has a station's own reading at that station.

    >>> import xarray as xr, gridsolar
    >>> at = {"x": ("station", [0, 10, 0]), "y": ("station", [0, 0, 10])}
    >>> data = xr.DataArray([2.0, 5.0, 7.0], at, "station", name="z")
    >>> draws = gridsolar.simulate(data, gridsolar.Grid([10], [0]), "exponential(sill=1, range=10)", realisations=3)
    >>> draws.values.ravel().round(3).tolist()
    [5.0, 5.0, 5.0]
    """
    options = Method.from_arguments(locals())
    if realisations < 1 or seed < 0 or not 0 <= (persistence or 0) <= 1:
        raise InputError("Give at least one realisation, a `seed` of 0 or more, and a `persistence` from 0 to 1.")
    readings = Readings.of(data, helpers, bounds)
    observations = prepare(readings)
    fitted = fit_model(observations, options)
    domain = Domain.of(target, observations)
    observations = fitted.with_context(observations)

    monthly = 0.0
    if perturb_drift is None:
        _check_is_plain_kriging(fitted)
        if observations.variable.is_direction:
            raise InputError("A direction cannot be simulated. Simulate the wind's east and north components instead.")
        if persistence is None:
            persistence, monthly = _shares_that_last(fitted, observations.loaded())
        solve = partial(_conditioned, fitted)
    elif observations.auxiliary.covariates:
        widths = perturb_drift * observations.sites.covariates.std(axis=0)
        solve = partial(_perturbed, fitted, widths)
    else:
        raise InputError("`perturb_drift` needs a covariate, such as `helpers='elevation'`.")
    persistence = persistence or 0.0

    values = []
    for number in range(realisations):
        draw = Draw(seed, number, persistence, monthly)
        value, _ = lazy_maps(partial(solve, draw), observations, domain, chunks)
        values.append(value)

    # One realisation, dressed as a map, lends the whole its coordinates and attributes.
    name = observations.variable.name
    one = as_dataset(observations, values[0], values[0], readings.table["time"].variable, domain.target)[name]
    attributes = one.attrs | {"model": fitted.model, "persistence": persistence, "monthly_persistence": monthly}
    del attributes["ancillary_variables"]
    draws = xr.DataArray(da.stack(values), one.coords, ("realisation", *one.dims), name, attributes)
    return readings.like_input(draws.to_dataset())[name]


def _shares_that_last(fitted: FittedModel, observations: Observations) -> tuple[float, float]:
    """For good, and for a month: those that give a year's and a month's mean the errors that the stations show."""
    if not observations.is_dated or observations.step.is_shorter_than(TimeStep.DAY):
        return _lasting_share(fitted, observations), 0.0
    errors = StationErrors.of(fitted, observations, hide_all=False)
    of_year = errors.factor("year")
    of_month = 1.0 if observations.step is TimeStep.MONTH else errors.factor("month")
    if of_month is None:
        return _lasting_share(fitted, observations), 0.0
    # A month's variance is what is the same all through it, and the mean of what is not.
    all_month = _share_kept(of_month, parts=DAYS_IN_A_YEAR / 12)
    lasting = 0.0
    if of_year is None:
        lasting = _lasting_share(fitted, observations)
    elif of_month:
        # To a year, the months are what the days are to a month.
        all_year = _share_kept(of_year / of_month, parts=12) * of_month**2
        lasting = min(all_year, all_month)
    monthly = 0.0 if observations.step is TimeStep.MONTH else max(all_month - lasting, 0.0)
    return round(lasting, 4), round(monthly, 4)


def _share_kept(factor: float, parts: float) -> float:
    """The share of the variance that some parts have in common, if the error of their mean is `factor` times theirs."""
    return float(np.clip((factor**2 * parts - 1) / (parts - 1), 0, 1))


def _lasting_share(fitted: FittedModel, observations: Observations) -> float:
    """The mean product of one station's standardised errors at two different steps, over their mean square."""
    sample = sample_of(observations)
    held_out = leave_one_out(fitted, sample)
    errors = held_out.value - sample.own_values
    scores = safe_divide(errors, np.sqrt(np.maximum(held_out.variance, 0)))
    # The sum over all pairs of different steps is the square of the sum, less the sum of the squares.
    products = np.nansum(scores, axis=0) ** 2 - np.nansum(scores**2, axis=0)
    steps = np.isfinite(scores).sum(axis=0)
    pairs = np.sum(steps * (steps - 1))
    if_all_lasted = pairs * present_mean(scores**2)
    if not if_all_lasted > 0:
        return 0.0
    share = np.clip(products.sum() / if_all_lasted, 0, 1)
    return float(share.round(4))


def _check_is_plain_kriging(fitted: FittedModel) -> None:
    """A realisation needs one covariance that describes the whole error at a point."""
    has_other_errors = (
        fitted.is_measured or fitted.scaling or fitted.weather or fitted.method in ("trend", "spacetime", "merged")
    )
    if has_other_errors or fitted.block:
        raise InputError("Realisations need kriging or cokriging at points. Choose another `method`.")
    check_can_simulate(Model(fitted.model))


def _conditioned(fitted: FittedModel, draw: Draw, observations: Observations) -> Solution:
    times = observations.times
    if observations.is_dated:  # In one unit, since they seed the draws.
        times = times.astype("datetime64[s]")
    field = RandomField(Model(fitted.model), draw, times.astype(np.int64))
    return Conditioned(fitted.estimator(), field, observations.sites, observations.values)


def _perturbed(fitted: FittedModel, widths: Floats, draw: Draw, observations: Observations) -> Solution:
    return Perturbed(fitted.solve(observations), draw, widths)
