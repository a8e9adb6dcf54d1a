"""Point kriging as a scikit-learn estimator."""

from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from gridsolar.arrays import Floats, slices
from gridsolar.geostat.sites import Sites
from gridsolar.interpolation.inputs.prepare import pose
from gridsolar.interpolation.models.methods import make_recipe
from gridsolar.options import Method
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places


class KrigingRegressor(RegressorMixin, BaseEstimator):
    """Kriging of one set of values, for scikit-learn's pipelines and searches. For many steps, `krige` is far faster.

    The first two columns of `X` are coordinates. Any further column is an external drift.

    Parameters
    ----------
    model
        A `Model` or its text, used as it stands. What it leaves open is fitted by likelihood.
    geographic
        Whether the coordinates are longitude and latitude, in that order. Otherwise they are x and y in km.
    degree
        Of a polynomial drift: 0, 1 or 2.
    nearest
        Use only this many nearest points for each target.

    Attributes
    ----------
    model_
        The text of the model in use.

    Examples
    --------
    >>> kriging = KrigingRegressor("exponential(sill=1, range=10)").fit([[0, 0], [10, 0], [0, 10]], [2, 5, 7])
    >>> value, std = kriging.predict([[5, 5]], return_std=True)
    >>> value.round(4).item(), (std**2).round(4).item()
    (4.8545, 0.5628)
    """

    def __init__(
        self, model: object = None, *, geographic: bool = False, degree: int = 0, nearest: int | None = None
    ) -> None:
        self.model, self.geographic, self.degree, self.nearest = model, geographic, degree, nearest

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit what the model leaves open, and solve the system of the points."""
        table, values = validate_data(
            self, X, y, dtype=float, y_numeric=True, ensure_min_samples=2, ensure_min_features=2
        )
        drifts = [f"column {index}" for index in range(2, table.shape[1])]
        names = [*(("lon", "lat") if self.geographic else ("x", "y")), *drifts]
        columns = {name: ("station", column) for name, column in zip(names, table.T, strict=True)}
        problem = pose(xr.DataArray(values.astype(float), columns, "station", "value"), drifts)
        method = Method.of(self.model, {"method": "kriging", "degree": self.degree, "nearest": self.nearest})
        recipe = make_recipe(problem, method)
        self.model_, self._frame, self._solution = recipe.model, recipe.frame, recipe.solve(problem.observed)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """The estimates, and if asked, their standard errors."""
        check_is_fitted(self)
        table = validate_data(self, X, dtype=float, reset=False)
        places = Places(table[:, 0], table[:, 1], None if self._frame.crs is None else LON_LAT)
        targets = Sites.at(self._frame.positions(places), covariates=table[:, 2:])
        value, variance = np.empty((2, len(table)))
        for run in slices(len(table), self._solution.run_length):
            estimate = self._solution.predict(targets[run])
            value[run], variance[run] = estimate.value[0], estimate.variance[0]
        return (value, np.sqrt(variance)) if return_std else value
