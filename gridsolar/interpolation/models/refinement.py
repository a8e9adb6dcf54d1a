"""The best model of one variable. It starts from ordinary kriging, and keeps each refinement that validates.

Candidates are fitted to every other step and judged on the rest, by the RMSE of their leave-one-out estimates.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, combinations, product

import numpy as np

from gridsolar.arrays import Booleans, Floats
from gridsolar.geostat.estimators.hybrid import HybridWeights
from gridsolar.geostat.estimators.per_step import usual_separation
from gridsolar.geostat.models.variogram import significant
from gridsolar.geostat.scores import rmse_reduction
from gridsolar.geostat.solver.conditioning import NO_VARIANCE
from gridsolar.interpolation.inputs import cube_climatology
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.models.calibration import with_step_scaling
from gridsolar.interpolation.models.climate_drift import (
    FIELD_NAMES,
    LEAST_RANGES,
    ClimateDrift,
    fields_at,
    slopes_and_errors,
)
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import leave_one_out, sample_of
from gridsolar.interpolation.variograms.fitting import by_likelihood

# The structures to fit, and for each the same with an ellipse. Its ratio is only where the fit starts.
EXPONENTIAL = "nugget + exponential"
MATERN = "nugget + matern(kappa=1.5)"
ANISOTROPIC = {
    EXPONENTIAL: "nugget + exponential(ratio=0.9)",
    MATERN: "nugget + matern(kappa=1.5, ratio=0.9)",
}

# What each refinement needs before it is tried. With less, it could win by chance, and fitting it would waste time.
STEPS_TO_SPLIT = 24
STATIONS_TO_REFINE = 5
STATIONS_FOR_A_MIXTURE = 8
STATIONS_FOR_A_LINEAR_DRIFT = 10
STATIONS_FOR_A_CLIMATE = 10
STEPS_FOR_A_CLIMATE = 12
VALUES_FOR_ANISOTROPY = 300
VALUES_FOR_A_SEASON = 400

# The hybrid covariances to try: the share of the cube's own, and its taper as a multiple of the network's size.
HYBRID_SHARES = (0.3, 0.6, 0.85)
HYBRID_TAPERS = (0.3, 1.0, 4.0)
#: Squared errors that sum to less than this are rounding: the field is constant, and nothing can improve on that.
NO_ERROR = 1e-20


class ForwardSelection:
    """The best model so far, its errors on the test steps, and a reason for each candidate that was tried."""

    def __init__(self, start: FittedModel, observations: Observations) -> None:
        sample = sample_of(observations)
        self.train = sample
        self.test = sample
        if len(sample.times) >= STEPS_TO_SPLIT:
            self.train = sample.during(slice(0, None, 2))
            self.test = sample.during(slice(1, None, 2))
        self.unit_factors = self.test.unit_factors()
        self.structures = EXPONENTIAL
        self.best = self.fitted(start)
        self.errors = self.errors_of(self.best)
        self.reasons: list[str] = []

    def fitted(self, outline: FittedModel, structures: str | None = None, steps: Booleans | None = None) -> FittedModel:
        """With a variogram model fitted to the training steps, or to some of them."""
        train = self.train if steps is None else self.train.during(steps)
        train = outline.layers_used(train).with_covariates(list(outline.covariates))
        model = by_likelihood(train, [structures or self.structures], outline.drift_degree)
        # A constant field fits a model of no variance, whose matrix could not be inverted.
        has_variance = any(np.any(structure.sill) for structure in model.structures)
        return replace(outline, model=str(model), jitter=0.0 if has_variance else NO_VARIANCE)

    def errors_of(self, candidate: FittedModel) -> Floats:
        estimates = leave_one_out(candidate, self.test).value
        return (estimates - self.test.own_values) * self.unit_factors

    def consider(self, label: str, candidate: FittedModel, judged_by: Floats | None = None) -> bool:
        """Keep a candidate if it is truly better, and say whether it was.

        One that has learnt from the test steps is `judged_by` errors that are fairer than its own.
        """
        errors = self.errors_of(candidate)
        is_better, reason = verdict(label, self.errors, errors if judged_by is None else judged_by)
        self.reasons.append(reason)
        if is_better:
            self.best = candidate
            self.errors = errors
        return is_better

    def consider_structures(self, label: str, structures: str) -> None:
        if self.consider(label, self.fitted(self.best, structures)):
            self.structures = structures


def verdict(label: str, errors_of_best: Floats, errors: Floats, least_gain: float = 0.0) -> tuple[bool, str]:
    reduction, is_clear = rmse_reduction(errors_of_best, errors)
    is_better = is_clear and reduction > least_gain
    outcome = "kept" if is_better else "not kept"
    return is_better, f"{label}: {outcome}, RMSE {-reduction:+.1%}"


def refined(start: FittedModel, observations: Observations, free_degree: bool) -> FittedModel:
    """The best model of one variable by itself, with its error calibrated."""
    selection = ForwardSelection(start, observations)
    stations = len(observations.active())
    if np.nansum(selection.errors**2) > NO_ERROR and stations >= STATIONS_TO_REFINE:
        _try_covariates(selection, observations.auxiliary.covariate_names)
        if free_degree and stations >= STATIONS_FOR_A_LINEAR_DRIFT:
            selection.consider("a linear drift", selection.fitted(replace(selection.best, degree=1)))
        _try_shapes(selection, stations)
        _try_seasons(selection, stations)
        _try_climate(selection, observations)
        _try_mixture(selection, observations)
        _try_hybrid(selection, start, observations.auxiliary.covariate_names)
    best = with_step_scaling(selection.best, observations)
    if best.covariates:  # For the cells where a covariate has no value.
        plain = ForwardSelection(start, observations).best
        best = replace(best, fallback=with_step_scaling(plain, observations))
    return replace(best, reasons=tuple(selection.reasons))


def _try_covariates(selection: ForwardSelection, names: list[str]) -> None:
    for column, name in enumerate(names):
        if name == cube_climatology.SPREAD:  # Of a cube's climatology, only the mean makes sense as a drift.
            return
        outline = replace(selection.best, covariates=(*selection.best.covariates, column))
        selection.consider(f"{name} as a drift", selection.fitted(outline))


def _try_shapes(selection: ForwardSelection, stations: int) -> None:
    selection.consider_structures("a smoother model (Matérn)", MATERN)
    if stations * len(selection.train.times) >= VALUES_FOR_ANISOTROPY:
        selection.consider_structures("anisotropy", ANISOTROPIC[selection.structures])


def _try_seasons(selection: ForwardSelection, stations: int) -> None:
    seasons = selection.train.seasons
    fewest_steps = np.bincount(seasons, minlength=4).min()
    if fewest_steps * stations < VALUES_FOR_A_SEASON:
        return
    models = [selection.fitted(selection.best, steps=seasons == season).model for season in range(4)]
    selection.consider("a model for each season", replace(selection.best, seasonal_models=tuple(models)))


def _try_climate(selection: ForwardSelection, observations: Observations) -> None:
    """Long-term means that follow elevation, the coast, or both."""
    active = observations.active()
    has_enough = len(active) >= STATIONS_FOR_A_CLIMATE and len(selection.test.times) >= STEPS_FOR_A_CLIMATE
    # Other variables follow a station's own height, which a covariate gives, more than that of the country around it.
    follows_the_sky = observations.variable.solar_ratio is not None
    if not (has_enough and follows_the_sky and observations.metric.is_on_earth):
        return
    fields = fields_at(observations.sites[active], observations.metric)
    least = tuple(map(significant, fields.min(axis=0)))
    most = tuple(map(significant, fields.max(axis=0)))
    varying = np.flatnonzero(np.ptp(fields, axis=0) > LEAST_RANGES).tolist()

    def with_slopes(columns: Sequence[int], values: Iterable[float]) -> FittedModel:
        slopes = np.zeros(len(FIELD_NAMES))
        slopes[list(columns)] = [significant(value) for value in values]
        return replace(selection.best, climate=ClimateDrift(tuple(slopes.tolist()), least, most))

    # Kriging is linear, so one trial shows what any slope would do to the errors.
    effects = {column: selection.errors_of(with_slopes([column], [1])) - selection.errors for column in varying}
    fits = []
    for columns in chain(combinations(varying, 1), combinations(varying, 2)):
        slopes, errors = slopes_and_errors(selection.errors, np.dstack([effects[column] for column in columns]))
        fits.append((columns, slopes, errors))
    if fits:
        columns, slopes, errors = min(fits, key=lambda fit: np.nansum(fit[2] ** 2))
        names = " and ".join(FIELD_NAMES[column] for column in columns)
        selection.consider(f"long-term means that follow {names}", with_slopes(columns, slopes), errors)


def _try_mixture(selection: ForwardSelection, observations: Observations) -> None:
    best = selection.best
    active = observations.active()
    # A mixture weighs its members by each step's restricted likelihood, which needs one system with a drift.
    is_one_system = best.search is None and not best.patches
    if len(active) < STATIONS_FOR_A_MIXTURE or not is_one_system or best.mean is not None:
        return
    separation = significant(usual_separation(observations.sites[active]))
    selection.consider("each step's own direction and roughness", replace(best, mixture_separation=separation))


def _try_hybrid(selection: ForwardSelection, start: FittedModel, covariate_names: list[str]) -> None:
    """Kriging of standardised departures from a cube's mean, with a share of the cube's own covariance."""
    if cube_climatology.MEAN not in covariate_names or start.mean is not None or start.block is not None:
        return
    column = covariate_names.index(cube_climatology.MEAN)
    train = selection.train
    mean, spread, sites = HybridWeights(column, 0, 0).moments_and_loadings(train.sites)
    departures = replace(train, sites=sites, values=(train.values - mean) / spread)
    outline = replace(start, model=str(by_likelihood(departures, [EXPONENTIAL], 0)), jitter=NO_VARIANCE)

    network_size = float(np.linalg.norm(np.ptp(sites.position, axis=0)))
    candidates = []
    for share, taper in product(HYBRID_SHARES, HYBRID_TAPERS):
        weights = HybridWeights(column, share, significant(taper * network_size))
        candidates.append(replace(outline, hybrid=weights))
    best = min(candidates, key=lambda candidate: np.nansum(selection.errors_of(candidate) ** 2))
    selection.consider("the mean and covariance learnt from the cube", best)
