"""The five regressors, each behind a standardisation of its predictors. None is tuned to a data set."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression, RidgeCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR, NuSVR

from gridsolar.arrays import Floats

#: The cost of a support-vector fit grows faster than the square of its rows, so it takes a sample of this many.
MOST_ROWS = 5000


class ExtremeLearningMachine(RegressorMixin, BaseEstimator):
    """One hidden layer with random, fixed weights. Only the output is fitted, by ridge regression."""

    def __init__(self, neurons: int = 200) -> None:
        self.neurons = neurons

    def fit(self, predictors: Floats, values: Floats) -> Self:
        count = predictors.shape[1]
        self.weights_ = np.random.default_rng(0).normal(0, count**-0.5, (count + 1, self.neurons))
        self.output_ = RidgeCV(np.logspace(-1, 3, 9)).fit(self._hidden(predictors), values)
        return self

    def predict(self, predictors: Floats) -> Floats:
        return self.output_.predict(self._hidden(predictors))

    def _hidden(self, predictors: Floats) -> Floats:
        return np.tanh(predictors @ self.weights_[1:] + self.weights_[0])


def fitted_regressor(name: str, predictors: Floats, values: Floats) -> Any:
    """From predictors shaped (row, predictor)."""
    regressor = {
        "nu-svr": NuSVR(),
        "elm": ExtremeLearningMachine(),
        "svr": SVR(),
        "knn": KNeighborsRegressor(min(10, len(values))),
        "linear": LinearRegression(),
    }[name]
    rows = np.random.default_rng(0).permutation(len(values))[: MOST_ROWS if "svr" in name else None]
    model = TransformedTargetRegressor(make_pipeline(StandardScaler(), regressor), transformer=StandardScaler())
    return model.fit(predictors[rows], values[rows])


def vapour_pressure_deficit(temperature: Floats, humidity: Floats) -> Floats:
    """In kPa, from °C and percent, by Tetens's formula."""
    return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3)) * np.maximum(1 - humidity / 100, 0)
