"""A recipe: everything that was chosen or fitted, frozen so that a later run maps new steps in the same way."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np

from gridsolar.engine.frame import Frame
from gridsolar.engine.observed import Observed
from gridsolar.geostat.catalogue import kernel_of
from gridsolar.geostat.estimator import Estimator
from gridsolar.geostat.kernels import BlockMean, Covariance, Kernel, Steadied
from gridsolar.geostat.search import Search
from gridsolar.geostat.solution import Rescaled, Solution

POINTS_ACROSS_A_BLOCK = 4


@dataclass(frozen=True)
class Recipe:
    frame: Frame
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

    @property
    def is_measured(self) -> bool:
        """Whether the error comes from the measure Σ |λ| |z - ẑ|."""
        return self.method in ("rbf", "multivariate", "idw", "nearest")

    def estimator(self) -> Estimator:
        kernel = kernel_of(self.model)
        repeats = isinstance(kernel, Covariance) and any(s.kind == "error" and s.sill for s in kernel.model.structures)
        if self.block and isinstance(kernel, Covariance):
            side = ((np.arange(POINTS_ACROSS_A_BLOCK) + 0.5) / POINTS_ACROSS_A_BLOCK - 0.5) * self.block
            kernel = BlockMean(kernel.model, np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2))
        if self.jitter and isinstance(kernel, Kernel):
            kernel = Steadied(kernel, self.jitter)
        return Estimator(kernel, self.degree, self.mean, self.search, self.is_measured, repeats)

    def solve(self, observed: Observed) -> Solution:
        """`observed` must already have its neighbouring steps, if there is a window."""
        solution = self.estimator().solve(observed.sites, observed.values)
        return solution if self.calibration == 1 else Rescaled(solution, np.array(self.calibration))

    def at_points(self) -> "Recipe":
        """Stations are points, so validation uses no block."""
        return replace(self, block=None)

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        frame, search = fields["frame"], fields["search"]
        origin = frame["origin"] and tuple(frame["origin"])
        return cls(**fields | {"frame": Frame(frame["crs"], origin), "search": search and Search(**search)})
