"""From the method that was asked for to a recipe: what was left open is fitted, and the whole is checked."""

from dataclasses import replace

import numpy as np

from gridsolar.arrays import evenly, present_mean
from gridsolar.engine.observed import Observed
from gridsolar.engine.recipe import Recipe
from gridsolar.engine.threads import one_blas_thread
from gridsolar.errors import InputError, warn
from gridsolar.geostat.catalogue import METHOD_OF, is_complete, kernel_of
from gridsolar.geostat.conditioning import needed_jitter, spacing
from gridsolar.geostat.empirical import Bins, default_edges
from gridsolar.geostat.estimator import distinct_places
from gridsolar.geostat.inverse_distance import InverseDistance
from gridsolar.geostat.kernels import Covariance, Kernel, RadialBasis
from gridsolar.geostat.models import short, variable_count
from gridsolar.geostat.notation import read_terms
from gridsolar.geostat.scores import Z90, lowest_mean_rank
from gridsolar.geostat.search import Search
from gridsolar.options import Method
from gridsolar.studies.fitting import USUAL, by_least_squares, by_likelihood, fit
from gridsolar.studies.network_checks import check_network
from gridsolar.studies.problem import Problem
from gridsolar.studies.variography import less_drift, variogram_of

SEVERAL_VARIABLES = ("cokriging", "multivariate")
KRIGINGS = ("kriging", "simple", "universal", *SEVERAL_VARIABLES)
# Calibration and comparison need no more values than this.
MOST_VALUES = 150_000


def make_recipe(problem: Problem, method: Method) -> Recipe:
    name = _method_name(problem, method)
    given = method.model is not None and is_complete(method.model)
    observed = problem.observed if given and name in ("kriging", "cokriging") else problem.observed.loaded()
    check_network(observed, least=2 if given or name in ("idw", "nearest") else 3)
    with one_blas_thread():
        if name == "universal" and method.degree is None:
            recipes = [_recipe(observed, replace(method, degree=degree), name) for degree in range(3)]
            errors = [np.abs(held_out(recipe, observed)[0]) for recipe in recipes]
            return recipes[lowest_mean_rank(np.array(errors))]
        return _recipe(observed, method, name)


def held_out(recipe: Recipe, observed: Observed) -> tuple[np.ndarray, np.ndarray]:
    """Leave-one-out errors and variances of the variable itself, on an even sample of the steps."""
    windowed = observed.windowed(recipe.window)
    steps = np.flatnonzero(observed.reported)
    most = MOST_VALUES // len(windowed.sites) // (1 if recipe.search is None else 5) + 1
    sample = windowed.during(steps[evenly(len(steps), most)])
    estimate = recipe.at_points().solve(sample).leave_one_out()
    own = slice(0, observed.count)
    return (estimate.value - sample.values)[:, own], estimate.variance[:, own]


def _method_name(problem: Problem, method: Method) -> str:
    """The method, with what the model and the helpers imply; refused where the options contradict it."""
    implied = method.model and METHOD_OF.get(read_terms(method.model)[0].name, "kriging")
    name: str = method.method
    if name == "auto":
        name = implied or ("idw" if method.power else "spacetime" if method.window else "kriging")
    if name == "kriging":
        name = "cokriging" if problem.partners else "simple" if method.mean is not None else name
    if implied and implied != ("kriging" if name in KRIGINGS else name):
        raise InputError(f"That --model is one for --method {implied}, not {name}. Leave --method out.")
    if bool(problem.partners) != (name in SEVERAL_VARIABLES):
        raise InputError("Another station variable, given by --with, goes with --method cokriging or multivariate.")
    owners = {"mean": ("simple",), "power": ("idw",), "window": ("spacetime",), "block": KRIGINGS[:-1]}
    for option, methods in owners.items():
        if getattr(method, option) is not None and name not in methods:
            raise InputError(f"--{option} does not apply to --method {name}. It is for: {', '.join(methods)}.")
    return name


def _recipe(observed: Observed, method: Method, name: str) -> Recipe:
    search = None
    if method.nearest or method.radius:
        search = Search(method.nearest, method.radius, method.at_least or 1, *method.azimuth_and_ratio)
    mean = method.mean
    if name == "simple" and mean is None:
        mean = short(float(present_mean(observed.values)), 6)
    window = (method.window or 1) if name == "spacetime" else 0
    recipe = Recipe(observed.frame, name, "nearest()", method.degree or 0, mean, search, method.block, window)
    sites = observed.windowed(window).sites
    if name not in ("idw", "nearest"):
        replace(recipe, model="trend()").estimator().check_size(len(sites))
    recipe = replace(recipe, model=_model(observed, method, recipe))
    recipe = _steadied(_with_enough_drift(recipe, method, observed), observed)
    return _calibrated(recipe, observed) if recipe.is_measured or name == "trend" else recipe


def _model(observed: Observed, method: Method, recipe: Recipe) -> str:
    if method.model is not None and is_complete(method.model):
        kernel = kernel_of(method.model)
        return (
            str(kernel.model)
            if isinstance(kernel, Covariance)
            else "trend()"
            if recipe.method == "trend"
            else str(kernel)
        )
    if recipe.method in ("idw", "nearest"):
        return str(InverseDistance(method.power or 2.0, recipe.method == "nearest"))
    if recipe.method == "trend":
        return "trend()"
    position = observed.sites.position[distinct_places(observed.sites[: observed.count])[0]]
    if recipe.method == "rbf":
        return str(RadialBasis("multiquadric", short(float(np.median(spacing(position))) / 4, 2)))
    bins, names = [Bins(default_edges(position))], [str(i) for i in range(len(observed.layers()))]
    if recipe.method == "spacetime":
        return str(fit(variogram_of(observed, bins, names, time_lags=2 * recipe.window + 1), method.model))
    texts = [method.model] if method.model else ["nugget + linear"] if recipe.method == "multivariate" else USUAL
    if method.fit == "variogram":
        return str(by_least_squares(variogram_of(less_drift(observed, recipe.degree), bins, names), texts))
    centred = replace(observed, values=observed.values - (recipe.mean or 0.0))
    return str(by_likelihood(centred, texts, recipe.degree if recipe.mean is None else None))


def _with_enough_drift(recipe: Recipe, method: Method, observed: Observed) -> Recipe:
    kernel, variables = kernel_of(recipe.model), int(observed.sites.variable.max()) + 1
    if isinstance(kernel, Covariance) and variable_count(kernel.model) != variables:
        raise InputError(
            f"The model describes {variable_count(kernel.model)} variable(s), and there are {variables}. For two, "
            "each sill is a table, as in exponential(sill=[[1, 0.5], [0.5, 2]], range=100)."
        )
    if isinstance(kernel, Kernel) and not kernel.bounded and recipe.mean is not None:
        raise InputError("Simple kriging needs a model with a sill. Leave out --mean, or choose another model.")
    least = kernel.least_degree if isinstance(kernel, RadialBasis) else 0
    usual = 1 if recipe.method == "trend" and method.degree is None else recipe.degree
    return replace(recipe, degree=max(least, usual))


def _steadied(recipe: Recipe, observed: Observed) -> Recipe:
    estimator, sites = recipe.estimator(), observed.windowed(recipe.window).sites
    if not isinstance(estimator.kernel, Kernel):
        return recipe
    sites = sites[distinct_places(sites)[0]]
    size = max((recipe.search and recipe.search.count) or len(sites), 2)
    jitter = short(needed_jitter(estimator.kernel, estimator.drift_degree, sites, size), 2)
    if jitter > 1e-30:
        warn(
            f"The matrix of {recipe.model} is ill-conditioned for these stations, so {jitter:g} was added to its "
            "diagonal, and the map may pass just beside the readings. A small nugget avoids this."
        )
    return replace(recipe, jitter=jitter)


def _calibrated(recipe: Recipe, observed: Observed) -> Recipe:
    """Scale the error so that 90% of leave-one-out errors lie within the 90% interval."""
    error, variance = held_out(recipe, observed)
    usable = np.isfinite(error) & (variance > 0)
    if not usable.any():
        return recipe
    return replace(recipe, calibration=short(float(np.quantile(error[usable] ** 2 / variance[usable], 0.9)) / Z90**2))
