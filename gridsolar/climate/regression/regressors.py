"""The five regressors that Bolat and Şahin compare (see docs/methods.md). None is tuned to a data set."""

from typing import Self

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
MOST_SUPPORT_VECTOR_ROWS = 5000
#: As in the paper.
NEIGHBOURS = 10
#: Leave-one-out chooses among these ridge penalties, so a surplus of neurons costs time and not accuracy.
PENALTIES = np.logspace(-1, 3, 9)
#: Random numbers are the same on every run, and so are the scores.
SEED = 0


class ExtremeLearningMachine(RegressorMixin, BaseEstimator):
    """One hidden layer with random, fixed weights. Only the output is fitted, by ridge regression."""

    def __init__(self, neurons: int = 200) -> None:
        self.neurons = neurons

    def fit(self, predictors: Floats, values: Floats) -> Self:
        count = predictors.shape[1]
        random = np.random.default_rng(SEED)
        # With standardised predictors, this spread gives a neuron an input of about 1, where tanh bends.
        spread = count**-0.5
        # The first row holds the biases.
        self.weights_ = random.normal(0, spread, (count + 1, self.neurons))
        self.output_ = RidgeCV(PENALTIES).fit(self._hidden(predictors), values)
        return self

    def predict(self, predictors: Floats) -> Floats:
        return self.output_.predict(self._hidden(predictors))

    def _hidden(self, predictors: Floats) -> Floats:
        return np.tanh(predictors @ self.weights_[1:] + self.weights_[0])


def fitted_regressor(name: str, predictors: Floats, values: Floats) -> TransformedTargetRegressor:
    """From predictors shaped (row, predictor)."""
    regressors = {
        "nu-svr": NuSVR(),
        "elm": ExtremeLearningMachine(),
        "svr": SVR(),
        "knn": KNeighborsRegressor(min(NEIGHBOURS, len(values))),
        "linear": LinearRegression(),
    }
    regressor = regressors[name]
    rows = np.random.default_rng(SEED).permutation(len(values))
    if isinstance(regressor, SVR | NuSVR):
        rows = rows[:MOST_SUPPORT_VECTOR_ROWS]
    # Distances between rows, and the default margin of SVR, mean something only on a common scale.
    pipeline = make_pipeline(StandardScaler(), regressor)
    model = TransformedTargetRegressor(pipeline, transformer=StandardScaler())
    return model.fit(predictors[rows], values[rows])


def vapour_pressure_deficit(temperature: Floats, humidity: Floats) -> Floats:
    """In kPa, from °C and percent.

    >>> vapour_pressure_deficit(np.array([20.0]), np.array([50.0])).round(3).tolist()
    [1.169]
    """
    # Tetens's formula.
    saturation = 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))
    # A wet sensor reads a little over 100%.
    dryness = np.maximum(1 - humidity / 100, 0)
    return saturation * dryness
