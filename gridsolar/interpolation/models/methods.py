"""From the method that was asked for to a `FittedModel`. Each method is a kernel and a drift for the one solver."""

from dataclasses import replace
from functools import partial

import numpy as np

from gridsolar.arrays import Floats, evenly, present_mean
from gridsolar.errors import InputError, listing, warn
from gridsolar.geostat.estimators.catalogue import kernel_of, variables_described
from gridsolar.geostat.estimators.estimator import distinct_places
from gridsolar.geostat.fitting.empirical import Bins, default_edges
from gridsolar.geostat.models.kernels import Covariance, Kernel, RadialBasis
from gridsolar.geostat.models.variogram import significant
from gridsolar.geostat.scores import lowest_mean_rank
from gridsolar.geostat.solver.conditioning import NO_VARIANCE, needed_jitter, spacing
from gridsolar.geostat.solver.inverse_distance import InverseDistance
from gridsolar.geostat.solver.patches import LARGE_NETWORK
from gridsolar.geostat.solver.search import Search
from gridsolar.interpolation.inputs import cube_climatology
from gridsolar.interpolation.inputs.network_checks import check_network
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.models.calibration import with_constant_factor
from gridsolar.interpolation.models.first_guess import fit_regression, residuals_of
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import leave_one_out, sample_of
from gridsolar.interpolation.models.method_names import has_complete_model, method_name
from gridsolar.interpolation.models.selection import select_model
from gridsolar.interpolation.variograms.empirical import less_drift, variogram_of
from gridsolar.interpolation.variograms.fitting import USUAL_STRUCTURES, by_least_squares, by_likelihood, fit
from gridsolar.options import Method
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.parallel.cluster import on_a_worker

#: The methods that take a weighted mean, and so solve no system.
WEIGHTED_MEANS = ("idw", "nearest")
#: The model of a least-squares surface, which has no kernel. It also stands in until a model has been fitted.
NO_KERNEL = "trend()"
#: Shepard's usual power for inverse distance.
USUAL_POWER = 2.0
#: Patches take over later for the user's own model, whose exact result may be wanted.
LARGE_FOR_A_GIVEN_MODEL = 1000
#: About how many stations the system of one patch holds.
STATIONS_IN_A_PATCH = 100
#: Fitting copies its values several times and looks closely at few, so a record with more gives half as many.
LARGE_RECORD = 16_000_000
#: Enough steps in a row for the models that join a step to its neighbours.
STEPS_IN_A_RUN = 8


def fit_model(observations: Observations, method: Method, on_the_cluster: bool = False) -> FittedModel:
    """Check the network, and fit whatever the method leaves open: if asked, on a worker of any cluster."""
    fits_nothing = has_complete_model(method) or method.method in WEIGHTED_MEANS
    check_network(observations, least=2 if fits_nothing else 3)
    # The named methods cost little, or make tasks of their own.
    if on_the_cluster and method_name(method, observations.auxiliary) == "auto":
        fitted = on_a_worker(partial(fit_checked, _at_most_enough(observations.loaded()), method))
    else:
        fitted = fit_checked(observations, method)
    if observations.sites.errors.any() and (fitted.is_measured or fitted.method == "trend"):
        warn(
            f"Only kriging weighs stations by their measurement errors, so `method={fitted.method!r}` leaves those out."
        )
    return fitted


def fit_checked(observations: Observations, method: Method) -> FittedModel:
    """The same for a network that has been checked, so that its warnings are not given again."""
    observations = _at_most_enough(observations)
    fitted = _fit(observations.for_fitting(), method)
    if observations.variable.is_direction and not has_complete_model(method):
        # The model describes the components, but it is the interval of the angle that must hold.
        return with_constant_factor(fitted, observations.loaded())
    return fitted


def _at_most_enough(observations: Observations) -> Observations:
    """Of a very large record, short runs of steps that are spread evenly over it."""
    steps, sites = observations.values.shape
    if steps * sites <= LARGE_RECORD or not isinstance(observations.values, np.ndarray):
        return observations
    with_data = np.flatnonzero(observations.has_data())
    runs = max(LARGE_RECORD // 2 // (sites * STEPS_IN_A_RUN), 1)
    firsts = with_data[evenly(len(with_data), runs)]
    sample = np.unique(firsts[:, None] + np.arange(STEPS_IN_A_RUN))
    return observations.during(sample[sample < steps])


def _fit(observations: Observations, method: Method) -> FittedModel:
    name = method_name(method, observations.auxiliary)
    # Kriging with a whole model never looks at the values, so they may stay lazy.
    if not (has_complete_model(method) and name in ("kriging", "cokriging")):
        observations = observations.loaded()
    with one_blas_thread():
        if name == "auto":
            start = _outline(observations.stations_alone(), method, "kriging")
            return select_model(observations, start, free_degree=method.degree is None)
        observations = _without_climatology(observations)
        if name == "merged":
            return _merged(observations, method)
        if name == "universal" and method.degree is None:
            return _universal(observations, method)
        fitted = _fitted(observations, method, name)
        if not fitted.covariates:
            return fitted
        # For the cells where a covariate has no value.
        fallback = _fitted(observations.with_covariates([]), method, name)
        return replace(fitted, fallback=fallback)


def _without_climatology(observations: Observations) -> Observations:
    """A named method takes every covariate as a drift, but a cube's climatology is for model selection alone."""
    names = observations.auxiliary.covariate_names
    if cube_climatology.MEAN not in names:
        return observations
    return observations.with_covariates(list(range(names.index(cube_climatology.MEAN))))


def _merged(observations: Observations, method: Method) -> FittedModel:
    """A first guess with kriged residuals. A given model describes the residuals, and the stations by themselves."""
    names = dict(enumerate(observations.auxiliary.layer_names, start=1))
    regressions = {}
    for layer in names:
        regression = fit_regression(observations, layer)
        if regression is not None:
            regressions[layer] = regression
    if not regressions:
        raise InputError(
            "What `helpers` gives has too few values in common with the stations. Check its period and its area."
        )
    best = min(regressions, key=lambda layer: regressions[layer].variance)
    unused = [name for layer, name in names.items() if layer != best]
    if unused:
        warn(f"Merging takes one first guess, and {names[best]} fits best. Not used from `helpers`: {listing(unused)}.")

    alone = _fitted(observations.layer(0), method, "kriging")
    of_residuals = _fitted(residuals_of(observations, best, regressions[best]), method, "kriging")
    merged = replace(of_residuals, method="merged", layers=(best,), regression=regressions[best], fallback=alone)
    if best == observations.auxiliary.background_layer:
        return merged
    return replace(merged, first_guess=alone)


def _universal(observations: Observations, method: Method) -> FittedModel:
    """With the degree whose absolute leave-one-out errors have the lowest mean rank."""
    candidates = [_fitted(observations, replace(method, degree=degree), "universal") for degree in (0, 1, 2)]
    sample = sample_of(observations)
    errors = [leave_one_out(candidate, sample).value - sample.values for candidate in candidates]
    return candidates[lowest_mean_rank(np.abs(errors))]


def _fitted(observations: Observations, method: Method, name: str) -> FittedModel:
    fitted = _outline(observations, method, name)
    fitted = replace(fitted, model=_model_text(observations, method, fitted))
    _check_kernel(fitted, observations)
    fitted = replace(fitted, degree=_degree(fitted, method))
    fitted = replace(fitted, jitter=_jitter(fitted, observations))
    if fitted.is_measured or name == "trend":  # Their errors are right only up to a factor.
        return with_constant_factor(fitted, observations)
    return fitted


def _outline(observations: Observations, method: Method, name: str) -> FittedModel:
    """All but the kernel."""
    search = None
    if method.is_local:
        azimuth, ratio = method.azimuth_and_ratio
        search = Search(method.nearest, method.radius, method.at_least or 1, azimuth, ratio)
    mean = method.mean
    if name == "simple" and mean is None:
        mean = significant(float(present_mean(observations.values)), 6)
    window = 0
    if name == "spacetime":
        window = method.window or 1
    outline = FittedModel(
        observations.metric,
        name,
        NO_KERNEL,
        degree=method.degree or 0,
        mean=mean,
        search=search,
        block=method.block,
        window=window,
        covariates=tuple(range(observations.sites.covariates.shape[1])),
        layers=tuple(range(1, observations.variable_count)),
    )
    if name in WEIGHTED_MEANS:
        return outline
    system_size = observations.size() * (2 * window + 1)
    is_large = system_size > (LARGE_FOR_A_GIVEN_MODEL if method.model else LARGE_NETWORK)
    # A trend surface is one fit over the whole network, so it cannot be cut into patches.
    outline = replace(outline, patches=is_large and search is None and name != "trend")
    outline.estimator().check_size(system_size)
    return outline


def _model_text(observations: Observations, method: Method, outline: FittedModel) -> str:
    if outline.method == "trend":
        kernel_of(method.model or NO_KERNEL)  # Refuses arguments that it does not have.
        return NO_KERNEL
    if has_complete_model(method):
        # Written out again, so that two spellings of one model are stored alike.
        return str(kernel_of(str(method.model)))
    if outline.method in WEIGHTED_MEANS:
        return str(InverseDistance(method.power or USUAL_POWER, nearest=outline.method == "nearest"))
    if outline.method == "rbf":
        # A radius well under the stations' spacing keeps the matrix well conditioned.
        radius = float(np.median(spacing(_distinct_positions(observations)))) / 4
        return str(RadialBasis("multiquadric", significant(radius, 2)))
    return _fitted_variogram(observations, method, outline)


def _fitted_variogram(observations: Observations, method: Method, outline: FittedModel) -> str:
    bins = [Bins(default_edges(_distinct_positions(observations)))]
    if outline.method == "spacetime":
        # The system pairs steps from one end of the window to the other.
        empirical = variogram_of(observations, bins, time_lags=2 * outline.window + 1)
        return str(fit(empirical, method.model))
    structures = USUAL_STRUCTURES
    if method.model:
        structures = (method.model,)
    elif outline.method == "multivariate":  # The kernel of the worked example in Legrá-Lobaina's paper.
        structures = ("nugget + linear",)
    if method.fit == "variogram":
        empirical = variogram_of(less_drift(observations, outline.degree), bins)
        return str(by_least_squares(empirical, structures))
    centred = observations.with_values(observations.values - (outline.mean or 0.0))
    return str(by_likelihood(centred, structures, outline.drift_degree))


def _distinct_positions(observations: Observations) -> Floats:
    first_at_place, _ = distinct_places(observations.sites[: observations.station_count])
    return observations.sites.position[first_at_place]


def _check_kernel(fitted: FittedModel, observations: Observations) -> None:
    described = variables_described(fitted.model)
    if described != observations.variable_count:
        raise InputError(
            f"The model describes {described} variable(s), and there are {observations.variable_count}. For two, each "
            "sill is a table, as in exponential(sill=[[1, 0.5], [0.5, 2]], range=100)."
        )
    kernel = kernel_of(fitted.model)
    if fitted.block and not isinstance(kernel, Covariance):
        raise InputError(f"`block` needs a variogram model, which {fitted.model} is not. Leave one of them out.")
    if isinstance(kernel, Kernel) and not kernel.bounded and fitted.mean is not None:
        raise InputError("Simple kriging needs a model with a sill. Leave out `mean`, or choose another model.")


def _degree(fitted: FittedModel, method: Method) -> int:
    if fitted.method == "trend" and method.degree is None:
        return 1
    kernel = kernel_of(fitted.model)
    if isinstance(kernel, Kernel):  # A radial basis has a solution only with enough of a drift.
        return max(fitted.degree, kernel.least_degree)
    return fitted.degree


def _jitter(fitted: FittedModel, observations: Observations) -> float:
    """What the diagonal needs for the systems of this network to be solved accurately."""
    estimator = fitted.estimator()
    if not isinstance(estimator.kernel, Kernel):
        return fitted.jitter
    sites = observations.windowed(fitted.window).sites
    first_at_place, _ = distinct_places(sites)
    system_size = len(first_at_place)
    if fitted.search is not None and fitted.search.count:
        system_size = fitted.search.count
    elif fitted.patches:
        system_size = STATIONS_IN_A_PATCH
    needed = needed_jitter(estimator.kernel, estimator.drift_degree, sites[first_at_place], max(system_size, 2))
    jitter = significant(needed, 2)
    if jitter > NO_VARIANCE:
        warn(
            f"The matrix of {fitted.model} is ill-conditioned for these stations, so {jitter:g} was added to its "
            "diagonal, and the map may pass just beside the readings. A small nugget avoids this."
        )
    return jitter
