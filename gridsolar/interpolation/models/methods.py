"""From the method that was asked for to a recipe: what was left open is fitted, and the whole is checked."""

from dataclasses import replace

import numpy as np

from gridsolar.arrays import present_mean
from gridsolar.errors import InputError, warn
from gridsolar.geostat.estimators.catalogue import METHOD_OF, is_complete, kernel_of
from gridsolar.geostat.estimators.estimator import distinct_places
from gridsolar.geostat.fitting.empirical import Bins, default_edges
from gridsolar.geostat.models.kernels import Covariance, Kernel, RadialBasis
from gridsolar.geostat.models.notation import read_terms
from gridsolar.geostat.models.variogram import Model, short, variable_count
from gridsolar.geostat.scores import lowest_mean_rank
from gridsolar.geostat.solver.conditioning import NO_VARIANCE, needed_jitter, spacing
from gridsolar.geostat.solver.inverse_distance import InverseDistance
from gridsolar.geostat.solver.search import Search
from gridsolar.interpolation.inputs.network_checks import check_network
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import Problem
from gridsolar.interpolation.models.calibration import with_constant
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import left_out, sample_of
from gridsolar.interpolation.models.selection import choose, fitted_link, residuals_of
from gridsolar.interpolation.variograms.empirical import less_drift, variogram_of
from gridsolar.interpolation.variograms.fitting import USUAL, by_least_squares, by_likelihood, fit
from gridsolar.options import Method
from gridsolar.parallel.blas import one_blas_thread

SEVERAL_VARIABLES = ("cokriging", "multivariate")
KRIGINGS = ("kriging", "simple", "universal", "merged", *SEVERAL_VARIABLES)
# Above this many stations, patches take over: soon when gridsolar chooses, later when the model is the user's own.
LARGE_NETWORK, LARGE_FOR_A_MODEL = 400, 1000


def make_recipe(problem: Problem, method: Method) -> FittedModel:
    given = method.model is not None and is_complete(method.model)
    check_network(problem.observed, least=2 if given or method.method in ("idw", "nearest") else 3)
    return recipe_for(problem, method)


def recipe_for(problem: Problem, method: Method) -> FittedModel:
    name = _method_name(problem, method)
    given = method.model is not None and is_complete(method.model)
    observed = problem.observed if given and name in ("kriging", "cokriging") else problem.observed.loaded()
    with one_blas_thread():
        if name == "auto":
            start = _outline(observed.layers()[0], method, "kriging")
            return choose(replace(problem, observed=observed), replace(start, covariates=()), method.degree is None)
        if name == "merged":
            return _merged(observed, method)
        if name == "universal" and method.degree is None:
            recipes, sample = (
                [_recipe(observed, replace(method, degree=degree), name) for degree in range(3)],
                sample_of(observed),
            )
            return recipes[
                lowest_mean_rank(np.array([np.abs(left_out(each, sample)[0] - sample.values) for each in recipes]))
            ]
        recipe = _recipe(observed, method, name)
        if not recipe.covariates:
            return recipe
        return replace(
            recipe,
            fallback=_recipe(
                replace(observed, sites=replace(observed.sites, covariates=observed.sites.covariates[:, :0])),
                method,
                name,
            ),
        )


def _merged(observed: Observations, method: Method) -> FittedModel:
    """The last helper as a first guess, with kriged residuals. A given model describes the residuals and the rest."""
    layer = len(observed.layers()) - 1
    if (link := fitted_link(observed, layer)) is None:
        raise InputError("The helper has too few values in common with the stations. Check its period and its area.")
    alone, left = (
        _recipe(part, method, "kriging") for part in (observed.layers()[0], residuals_of(observed, layer, link))
    )
    guess = None if observed.has_background else alone
    return replace(left, method="merged", layers=(layer,), link=link, guess=guess, fallback=alone)


def _method_name(problem: Problem, method: Method) -> str:
    """The method, with what the model and the helpers imply; refused where the options contradict it."""
    implied = method.model and METHOD_OF.get(read_terms(method.model)[0].name, "kriging")
    name: str = method.method
    if name == "auto" and not method.is_open:
        name = implied or ("idw" if method.power else "spacetime" if method.window else "kriging")
    if name == "kriging" and problem.layer_names:
        for_one = method.model is not None and is_complete(method.model) and variable_count(Model(method.model)) == 1
        name = "merged" if for_one or problem.observed.has_background else "cokriging"
    name = "simple" if name == "kriging" and method.mean is not None else name
    if implied and implied != ("kriging" if name in KRIGINGS else name):
        raise InputError(f"That --model is one for --method {implied}, not {name}. Leave --method out.")
    wanted = {"auto": True, "merged": bool(problem.layer_names)}
    wanted |= dict.fromkeys(SEVERAL_VARIABLES, bool(problem.partners) and not problem.observed.has_background)
    if not wanted.get(name, not problem.layer_names):
        raise InputError(
            f"--method {name} does not fit these helpers. Another station variable, given by --with, goes with auto, "
            "merged, cokriging or multivariate; a cube with auto or merged."
        )
    owners = {"mean": ("simple",), "power": ("idw",), "window": ("spacetime",), "block": ("auto", *KRIGINGS[:-1])}
    for option, methods in owners.items():
        if getattr(method, option) is not None and name not in methods:
            raise InputError(f"--{option} does not apply to --method {name}. It is for: {', '.join(methods)}.")
    return name


def _outline(observed: Observations, method: Method, name: str) -> FittedModel:
    """All but the model."""
    search = None
    if method.nearest or method.radius:
        search = Search(method.nearest, method.radius, method.at_least or 1, *method.azimuth_and_ratio)
    mean = method.mean
    if name == "simple" and mean is None:
        mean = short(float(present_mean(observed.values)), 6)
    window = (method.window or 1) if name == "spacetime" else 0
    count, solves = len(observed.sites) * (2 * window + 1), name not in ("idw", "nearest")
    patches = (
        solves and search is None and name != "trend" and count > (LARGE_FOR_A_MODEL if method.model else LARGE_NETWORK)
    )
    used = {
        "covariates": tuple(range(observed.sites.covariates.shape[1])),
        "layers": tuple(range(1, observed.sites.variable.max() + 1)),
    }
    recipe = FittedModel(
        observed.frame, name, "trend()", method.degree or 0, mean, search, method.block, window, patches=patches
    )
    if solves:
        recipe.estimator().check_size(count)
    return replace(recipe, covariates=used["covariates"], layers=used["layers"])


def _recipe(observed: Observations, method: Method, name: str) -> FittedModel:
    recipe = _outline(observed, method, name)
    recipe = replace(recipe, model=_model(observed, method, recipe))
    recipe = _steadied(_with_enough_drift(recipe, method, observed), observed)
    return with_constant(recipe, observed) if recipe.is_measured or name == "trend" else recipe


def _model(observed: Observations, method: Method, recipe: FittedModel) -> str:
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


def _with_enough_drift(recipe: FittedModel, method: Method, observed: Observations) -> FittedModel:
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


def _steadied(recipe: FittedModel, observed: Observations) -> FittedModel:
    estimator, sites = recipe.estimator(), observed.windowed(recipe.window).sites
    if not isinstance(estimator.kernel, Kernel):
        return recipe
    sites = sites[distinct_places(sites)[0]]
    size = max((recipe.search and recipe.search.count) or (100 if recipe.patches else len(sites)), 2)
    jitter = short(needed_jitter(estimator.kernel, estimator.drift_degree, sites, size), 2)
    if jitter > NO_VARIANCE:
        warn(
            f"The matrix of {recipe.model} is ill-conditioned for these stations, so {jitter:g} was added to its "
            "diagonal, and the map may pass just beside the readings. A small nugget avoids this."
        )
    return replace(recipe, jitter=jitter)
