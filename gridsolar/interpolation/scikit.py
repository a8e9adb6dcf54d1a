"""Point kriging as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from gridsolar.arrays import Floats, slices
from gridsolar.geostat.sites import Sites
from gridsolar.interpolation.inputs.prepare import prepare
from gridsolar.interpolation.models.method_names import ModelLike
from gridsolar.interpolation.models.methods import fit_model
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
        Whether the coordinates are longitude and latitude in degrees, in that order. Otherwise they are x and y in km.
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
        self, model: ModelLike = None, *, geographic: bool = False, degree: int = 0, nearest: int | None = None
    ) -> None:
        self.model = model
        self.geographic = geographic
        self.degree = degree
        self.nearest = nearest

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit what the model leaves open, and solve the system of the points.

        Parameters
        ----------
        X
            A row for each point: its two coordinates, and any drifts.
        y
            The value at each point. In a masked array, a masked value is a gap.

        Returns
        -------
        KrigingRegressor
            This estimator.
        """
        # scikit-learn would drop a mask and use the numbers under it.
        is_gap = np.ma.getmask(y)
        if np.any(is_gap):
            y = np.ma.filled(y, 0)
        table, values = validate_data(
            self, _unmasked(X), y, dtype=float, y_numeric=True, ensure_min_samples=2, ensure_min_features=2
        )
        values = np.where(np.ravel(is_gap), np.nan, values)

        axes = ["lon", "lat"] if self.geographic else ["x", "y"]
        drifts = [f"column {index}" for index in range(2, table.shape[1])]
        columns = {name: ("station", column) for name, column in zip(axes + drifts, table.T, strict=True)}
        observations = prepare(xr.DataArray(values, columns, "station"), drifts)
        model = None if self.model is None else str(self.model)
        fitted = fit_model(
            observations, Method(method="kriging", model=model, degree=self.degree, nearest=self.nearest)
        )
        self.model_ = fitted.model
        self._metric = fitted.metric
        self._solution = fitted.solve(observations)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """Estimate the value at new points.

        Parameters
        ----------
        X
            A row for each point, with the same columns as in `fit`.
        return_std
            Whether to return the standard errors too.

        Returns
        -------
        numpy.ndarray, or a pair of them
            The estimates, and if asked their standard errors, in the unit of `y`.
        """
        check_is_fitted(self)
        table = validate_data(self, _unmasked(X), dtype=float, reset=False)
        crs = None if self._metric.crs is None else LON_LAT
        position = self._metric.positions(Places(table[:, 0], table[:, 1], crs))
        targets = Sites.at(position, covariates=table[:, 2:])
        value = np.empty(len(targets))
        variance = np.empty(len(targets))
        for run in slices(len(targets), self._solution.run_length):
            estimate = self._solution.predict(targets[run])
            value[run] = estimate.value[0]
            variance[run] = estimate.variance[0]
        if return_std:
            # At a station, rounding can leave a variance just under 0.
            return value, np.sqrt(np.maximum(variance, 0))
        return value


def _unmasked(table: Any) -> Any:
    """With NaN for what is masked, which scikit-learn then refuses."""
    if np.ma.is_masked(table):
        return table.astype(float).filled(np.nan)
    return table
