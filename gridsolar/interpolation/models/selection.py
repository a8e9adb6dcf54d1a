"""`--method auto`: start from ordinary kriging, and keep each refinement only if cross-validation shows that it helps.

Models are fitted to every other step and judged on the rest, by the RMSE of leave-one-out estimates.
"""

from dataclasses import replace

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.geostat.estimators.hybrid import HybridWeights
from gridsolar.geostat.estimators.merging import FirstGuessRegression
from gridsolar.geostat.estimators.per_step import usual_separation
from gridsolar.geostat.models.variogram import short
from gridsolar.geostat.scores import gain
from gridsolar.geostat.solver.conditioning import NO_VARIANCE
from gridsolar.interpolation.inputs.cube_climatology import NAMES
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import Problem
from gridsolar.interpolation.models.calibration import with_weather
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import left_out, sample_of
from gridsolar.interpolation.variograms.fitting import by_likelihood

PLAIN = "nugget + exponential"
LEAST_PAIRS = 20


class Contest:
    """The best recipe so far, its errors, and a line on each rival."""

    def __init__(self, start: FittedModel, observed: Observations) -> None:
        sample = sample_of(observed)
        split = len(sample.times) >= 24
        self.train, self.test = (sample.during(slice(first, None, 2)) if split else sample for first in (0, 1))
        self.weights, self.structures = self.test.gain(), PLAIN
        self.best = self.fitted(start)
        self.errors = self.errors_of(self.best)
        self.lines: list[str] = []

    def fitted(
        self, recipe: FittedModel, structures: str | None = None, steps: np.ndarray | None = None
    ) -> FittedModel:
        observed = recipe.taken_from(self.train if steps is None else self.train.during(steps))
        observed = replace(
            observed, sites=replace(observed.sites, covariates=observed.sites.covariates[:, list(recipe.covariates)])
        )
        degree = recipe.degree if recipe.mean is None else None
        model = by_likelihood(observed, [structures or self.structures], degree)
        is_flat = not any(np.any(structure.sill) for structure in model.structures)
        return replace(recipe, model=str(model), jitter=NO_VARIANCE * is_flat)

    def errors_of(self, recipe: FittedModel) -> Floats:
        own = self.test.values[:, : self.test.count]
        return (left_out(recipe, self.test)[0] - own) * self.weights

    def challenge(self, name: str, rival: FittedModel) -> bool:
        errors = self.errors_of(rival)
        share, is_real = gain(self.errors, errors)
        self.lines.append(f"{name}: {'kept' if is_real else 'not kept'}, RMSE {-share:+.1%}")
        if is_real:
            self.best, self.errors = rival, errors
        return is_real

    def try_structures(self, name: str, structures: str) -> None:
        if self.challenge(name, self.fitted(self.best, structures)):
            self.structures = structures


def choose(problem: Problem, start: FittedModel, free_degree: bool) -> FittedModel:
    """`start` holds what the user fixed: a neighbourhood, a block, a degree."""
    observed, names = problem.observed, [covariate.name for covariate in problem.covariates]
    own = observed.layers()[0]
    alone = refined(start, own, names, free_degree)
    best, lines = alone, list(alone.reasons)
    for layer, name in enumerate(problem.layer_names, start=1):
        is_cube = observed.has_background and layer == len(problem.layer_names)
        rivals = _helped(observed, layer, name, is_cube, alone, names)
        sample = (
            sample_of(
                observed.during(np.isfinite(observed.layers()[layer].at_stations_of(own) + own.values).any(axis=1))
            )
            if rivals
            else observed
        )
        for label, rival in rivals.items():
            rival = replace(rival, fallback=best if is_cube else alone)
            errors = [
                (left_out(each, sample)[0] - sample.values[:, : own.count]) * sample.gain() for each in (best, rival)
            ]
            share, is_real = gain(*errors)
            lines.append(f"{label}: {'kept' if is_real else 'not kept'}, RMSE {-share:+.1%}")
            best = rival if is_real else best
        lines += (
            [] if rivals else [f"{name}: not used, as it has under {LEAST_PAIRS} values in common with the stations"]
        )
    lines += ["each step's error is scaled to its own weather, and calibrated on station folds"] if best.scaling else []
    return replace(best, reasons=tuple(lines))


def refined(start: FittedModel, observed: Observations, covariates: list[str], free_degree: bool) -> FittedModel:
    """For one variable."""
    contest, stations = Contest(start, observed), len(observed.active())
    steps = len(contest.train.times)
    if np.nansum(contest.errors**2) > 1e-20 and stations >= 5:
        for column, name in enumerate(
            covariates[: covariates.index(NAMES[1])] if NAMES[1] in covariates else covariates
        ):
            contest.challenge(
                f"{name} as a drift",
                contest.fitted(replace(contest.best, covariates=(*contest.best.covariates, column))),
            )
        if free_degree and stations >= 10:
            contest.challenge("a linear drift", contest.fitted(replace(contest.best, degree=1)))
        contest.try_structures("a smoother model (Matérn)", "nugget + matern(kappa=1.5)")
        if stations * steps >= 300:
            contest.try_structures(
                "anisotropy",
                f"{contest.structures.removesuffix(')')}{', ' if '(' in contest.structures else '('}ratio=0.9)",
            )
        season = (contest.train.months + 1) % 12 // 3
        if np.bincount(season, minlength=4).min() * stations >= 400:
            models = tuple(contest.fitted(contest.best, steps=season == which).model for which in range(4))
            contest.challenge("a model for each season", replace(contest.best, seasons=models))
        if stations >= 8 and start.search is None and not start.patches and start.mean is None:
            separation = short(usual_separation(observed.sites[observed.active()]))
            contest.challenge("each step's own direction and roughness", replace(contest.best, mixture=separation))
        if NAMES[0] in covariates and start.mean is None and start.block is None:
            contest.challenge(
                "the mean and covariance learnt from the cube", _learnt(contest, start, covariates.index(NAMES[0]))
            )
    best = with_weather(contest.best, observed)
    if best.covariates:  # For cells where a covariate has no value.
        best = replace(best, fallback=with_weather(Contest(start, observed).best, observed))
    return replace(best, reasons=tuple(contest.lines))


def _learnt(contest: Contest, start: FittedModel, column: int) -> FittedModel:
    mean, spread, plain = HybridWeights(column, 0, 0).taught(contest.train.sites)
    departures = replace(contest.train, sites=plain, values=(contest.train.values - mean) / spread)
    model, extent = by_likelihood(departures, [PLAIN], 0), float(np.linalg.norm(np.ptp(plain.position, axis=0)))
    blends = [
        HybridWeights(column, share, short(reach * extent)) for share in (0.3, 0.6, 0.85) for reach in (0.3, 1.0, 4.0)
    ]
    rivals = [replace(start, model=str(model), blend=blend, jitter=NO_VARIANCE) for blend in blends]
    return min(rivals, key=lambda rival: np.nansum(contest.errors_of(rival) ** 2))


def fitted_link(observed: Observations, layer: int) -> FirstGuessRegression | None:
    own = observed.layers()[0]
    helper = observed.layers()[layer].at_stations_of(own)
    if np.isfinite(helper + own.values).sum() < LEAST_PAIRS:
        return None
    return FirstGuessRegression.fitted(helper, own.values, own.phase, own.gain() ** 2)


def residuals_of(observed: Observations, layer: int, link: FirstGuessRegression) -> Observations:
    own = observed.layers()[0]
    return replace(own, values=own.values - link(observed.layers()[layer].at_stations_of(own), own.phase))


def _helped(
    observed: Observations, layer: int, name: str, is_cube: bool, alone: FittedModel, covariates: list[str]
) -> dict[str, FittedModel]:
    if (link := fitted_link(observed, layer)) is None:
        return {}
    start = FittedModel(
        alone.frame, "kriging", alone.model, search=alone.search, block=alone.block, patches=alone.patches
    )
    try:
        left = refined(replace(start, mean=0.0), residuals_of(observed, layer, link), covariates, free_degree=False)
    except InputError:  # Too few stations have both for a model of what the helper leaves.
        left = replace(start, mean=0.0, model=f"nugget(sill={link.variance or 1e-12})")
    merged = replace(left, method="merged", layers=(layer,), link=link, guess=None if is_cube else alone)
    rivals = {f"{name} as a first guess, with kriged residuals": merged}
    if not is_cube:
        joint = Contest(replace(start, method="cokriging", layers=(layer,), link=link), observed).best
        rivals[f"cokriging with {name}"] = with_weather(joint, observed)
    return rivals
