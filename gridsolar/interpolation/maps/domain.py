"""The domain of a map: its target, and what it takes to turn the target's cells into sites for the solver."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gridsolar.errors import InputError, listing, warn
from gridsolar.geostat.sites import Sites
from gridsolar.interpolation.inputs.background import Background
from gridsolar.interpolation.inputs.covariates import ClassIndicator, Covariate, is_categorical
from gridsolar.interpolation.inputs.network_checks import check_target
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.spatial.places import Metric, Places
from gridsolar.spatial.target_base import Target, Window
from gridsolar.spatial.targets import TargetLike, as_target


@dataclass(frozen=True)
class Domain:
    target: Target
    metric: Metric
    covariates: tuple[Covariate, ...] = ()
    background: Background | None = None

    @classmethod
    def of(cls, target: TargetLike, observations: Observations) -> Self:
        """Refuses a target at which a covariate cannot be known."""
        target = as_target(target)
        check_target(observations, target)
        auxiliary = observations.auxiliary
        for covariate in auxiliary.covariates:
            if covariate.field is None and covariate.column not in target.columns():
                raise InputError(
                    f"The target has no {covariate.column}. Give it as a raster, or as a column of the points."
                )
            _check_kind(covariate, target)
        return cls(target, observations.metric, auxiliary.covariates, auxiliary.background)

    def sites(self, places: Places, window: Window) -> Sites:
        """Of the unmasked cells of a window, which stand at `places`."""
        position = self.metric.positions(places)
        if not self.covariates:
            return Sites.at(position)
        columns = self.target.columns(window)
        values = [covariate.at(places, columns) for covariate in self.covariates]
        return Sites.at(position, covariates=np.column_stack(values))

    def window(self, tile: tuple[int, ...], tile_shape: tuple[int, ...]) -> Window:
        """The cells of a tile. One at the edge of the target is cut short."""
        sides = []
        for index, length, size in zip(tile, tile_shape, self.target.sizes.values(), strict=True):
            start = index * length
            sides.append(slice(start, min(start + length, size)))
        return tuple(sides)


def _check_kind(covariate: Covariate, target: Target) -> None:
    """A list of points may hold words where the stations have numbers, or classes that no station has."""
    columns = target.columns()
    if covariate.column not in columns:
        return
    _, places = target.cells((slice(None),))
    if isinstance(covariate, ClassIndicator):
        unseen = np.setdiff1d(covariate.source.at(places, columns).astype(str), ["", "nan", *covariate.classes])
        if len(unseen):
            warn(f"No station has the {covariate.column} {listing(unseen)}, so those points are estimated without it.")
    elif is_categorical(covariate.at(places, columns)):
        raise InputError(f"The stations' {covariate.column} is a number, and that of some points is not. Correct it.")
