"""A recipe: everything that was chosen or fitted, frozen so that a later run maps new steps in the same way."""

import json
from dataclasses import asdict, dataclass
from typing import Self

from gridsolar.engine.frame import Frame
from gridsolar.geostat.estimator import Estimator
from gridsolar.geostat.kernels import Covariance
from gridsolar.geostat.models import Model


@dataclass(frozen=True)
class Recipe:
    frame: Frame
    model: str

    def estimator(self) -> Estimator:
        return Estimator(Covariance(Model(self.model)))

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        return cls(**fields | {"frame": Frame(**fields["frame"])})
