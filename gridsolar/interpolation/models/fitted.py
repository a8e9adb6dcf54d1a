"""A recipe: everything that was chosen or fitted, frozen so that a later run maps new steps in the same way."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from gridsolar.arrays import groups
from gridsolar.geostat.estimators.catalogue import kernel_of
from gridsolar.geostat.estimators.estimator import Estimator
from gridsolar.geostat.estimators.hybrid import Destandardised, HybridCovariance, HybridWeights
from gridsolar.geostat.estimators.merging import (
    BySeason,
    Corrections,
    Fallback,
    FirstGuessRegression,
    Merged,
    WithCovariates,
)
from gridsolar.geostat.estimators.per_step import ScaledByStep, variants
from gridsolar.geostat.models.kernels import BlockMean, Covariance, Kernel, Regularised
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.search import Search
from gridsolar.geostat.solver.solution import Rescaled, Solution
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.spatial.places import Metric

POINTS_ACROSS_A_BLOCK = 4


@dataclass(frozen=True)
class Scaling:
    """How a step's error follows its weather. The tuples have an entry for each calendar month."""

    weight: float
    usual: tuple[float, ...]
    factor: tuple[float, ...] = (1.0,) * 12


@dataclass(frozen=True)
class FittedModel:
    frame: Metric
    method: str
    model: str
    degree: int = 0
    mean: float | None = None
    search: Search | None = None
    #: The side in km of the square whose mean is estimated.
    block: float | None = None
    #: Steps before and after that take part.
    window: int = 0
    #: Added to the diagonal of an ill-conditioned matrix.
    jitter: float = 0.0
    #: What variances are multiplied by, as leave-one-out found.
    calibration: float = 1.0
    patches: bool = False
    #: Which covariates enter the drift, and which further layers of the observations are used.
    covariates: tuple[int, ...] = ()
    layers: tuple[int, ...] = ()
    #: In place of `model`: one for December to February, and for each quarter after it.
    seasons: tuple[str, ...] = ()
    #: If not 0, each step mixes variants of the model, made for stations this many km apart.
    mixture: float = 0.0
    scaling: Scaling | None = None
    #: For the learnt predictor. The model then describes standardised departures from a cube's mean.
    blend: HybridWeights | None = None
    #: Turns the helper's layer into a first guess. With the method "merged", the rest describes what that leaves.
    link: FirstGuessRegression | None = None
    #: How the first guess is kriged, if it is known at stations alone.
    guess: "FittedModel | None" = None
    #: For where this recipe gives nothing, because a helper is missing.
    fallback: "FittedModel | None" = None
    #: What was chosen and why, for people.
    reasons: tuple[str, ...] = ()

    @property
    def is_measured(self) -> bool:
        """Whether the error comes from the measure Σ |λ| |z - ẑ|."""
        return self.method in ("rbf", "multivariate", "idw", "nearest")

    def estimator(self) -> Estimator:
        kernel = kernel_of(self.model)
        if not isinstance(kernel, Kernel):
            return Estimator(kernel, self.degree, search=self.search, measured=True)
        repeats = isinstance(kernel, Covariance) and any(s.kind == "error" and s.sill for s in kernel.model.structures)
        mixed = variants(kernel.model, self.mixture)[1:] if self.mixture and isinstance(kernel, Covariance) else []
        first, *others = (self._finished(each) for each in (kernel, *map(Covariance, mixed)))
        return Estimator(
            first, self.degree, self.mean, self.search, self.is_measured, repeats, self.patches, tuple(others)
        )

    def solve(self, observed: Observations) -> Solution:
        """`observed` has all the problem's layers and covariates; and its neighbouring steps, if there is a window."""
        solution = self._merged(observed) if self.method == "merged" else self._solved(self.taken_from(observed))
        return solution if self.fallback is None else Fallback(solution, self.fallback.solve(observed))

    def taken_from(self, observed: Observations) -> Observations:
        """The layers that this recipe uses, with any first guess in place of the helper."""
        if len(self.layers) == observed.sites.variable.max() and self.link is None:
            return observed
        taken, *helpers = (observed.layers()[index] for index in (0, *self.layers))
        for helper in helpers:
            taken = taken.joined(
                replace(helper, values=self.link(helper.values, helper.phase)) if self.link else helper
            )
        return taken

    def at_points(self) -> "FittedModel":
        """Stations are points, so validation uses no block."""
        parts = {name: part and part.at_points() for name, part in (("guess", self.guess), ("fallback", self.fallback))}
        return replace(self, block=None, guess=parts["guess"], fallback=parts["fallback"])

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls._from_fields(json.loads(text))

    @classmethod
    def _from_fields(cls, fields: dict[str, Any]) -> Self:
        kinds: dict[str, Any] = {
            "frame": Metric,
            "search": Search,
            "scaling": Scaling,
            "link": FirstGuessRegression,
            "blend": HybridWeights,
        }
        made = {name: fields[name] and kind(**_with_tuples(fields[name])) for name, kind in kinds.items()}
        made |= {name: fields[name] and cls._from_fields(fields[name]) for name in ("guess", "fallback")}
        return cls(**_with_tuples(fields) | made)

    def _finished(self, kernel: Kernel) -> Kernel:
        if self.blend is not None:
            kernel = HybridCovariance(kernel, self.blend, kernel.at(Sites.at(np.zeros((1, 3)))))
        if self.block and isinstance(kernel, Covariance):
            side = ((np.arange(POINTS_ACROSS_A_BLOCK) + 0.5) / POINTS_ACROSS_A_BLOCK - 0.5) * self.block
            kernel = BlockMean(kernel.model, np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2))
        return Regularised(kernel, self.jitter) if self.jitter else kernel

    def _solved(self, observed: Observations) -> Solution:
        columns = list(range(observed.sites.covariates.shape[1]) if self.blend else self.covariates)
        sites, values = replace(observed.sites, covariates=observed.sites.covariates[:, columns]), observed.values
        if self.seasons:
            season = (observed.months + 1) % 12 // 3
            estimators = [
                (steps, replace(self, model=self.seasons[season[steps[0]]]).estimator()) for steps in groups(season)
            ]
            solution: Solution = BySeason(
                [(steps, each.solve(sites, values[steps])) for steps, each in estimators], values.shape
            )
        elif self.blend is not None:
            mean, spread, plain = self.blend.taught(sites)
            solution = Destandardised(self.estimator().solve(plain, (values - mean) / spread), self.blend, sites)
        else:
            solution = self.estimator().solve(sites, values)
        if self.scaling is not None:
            usual, factor = (np.array(part)[observed.months] for part in (self.scaling.usual, self.scaling.factor))
            solution = ScaledByStep(solution, values[:, : observed.count], usual, self.scaling.weight, factor)
        solution = solution if self.calibration == 1 else Rescaled(solution, self.calibration)
        return WithCovariates(solution, columns) if observed.sites.covariates.size else solution

    def _merged(self, observed: Observations) -> Solution:
        assert self.link is not None
        own, helper = self.taken_from(observed).layers()
        at_stations = helper.at_stations_of(own)
        residuals = own.values - at_stations
        # A step with no helper at all is kriged from the stations alone, and has no residual to be unsure of.
        unaided = self.link.variance * np.isfinite(helper.values).any(axis=1)
        corrections = Corrections(self._solved(replace(own, values=residuals)), unaided)
        if self.guess is None:
            return Merged(corrections, self.link, own.phase, at_stations, None)
        # Where a station has no helper, its own reading less the correction there is the best first guess.
        implied = np.where(np.isnan(at_stations), own.values - corrections.predict(own.sites).value, np.nan)
        guess = self.guess.solve(replace(own, values=implied).pooled_with(helper))
        return Merged(corrections, self.link, own.phase, at_stations, guess)


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    return {name: frozen(value) for name, value in fields.items()}
