"""Each regressor's estimates of monthly means that it was not trained on, and their scores, beside kriging's."""

from itertools import count, product
from typing import Any, NamedTuple, get_args

import dask
import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Floats, Integers, groups
from gridsolar.climate.regression.predictors import Samples, predict
from gridsolar.errors import InputError
from gridsolar.geostat.scores import scores
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import prepare
from gridsolar.interpolation.models.holdout import NO_FOLD, in_folds, leave_one_out, station_folds
from gridsolar.interpolation.models.methods import fit_model
from gridsolar.options import Method, Regressor
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.parallel.cluster import Progress, run_tasks
from gridsolar.parallel.sharing import shared
from gridsolar.variables import GHI

REGRESSORS: tuple[str, ...] = get_args(Regressor)
ESTIMATORS = (*REGRESSORS, "kriging")
#: The paper tests at its training stations, which flatters a map. So stations are also hidden from training.
LATER_YEARS = "later years"
UNSEEN_STATIONS = "unseen stations"
SCHEMES = (LATER_YEARS, UNSEEN_STATIONS)
#: Each fold costs a fit of every regressor. With five, a fit still sees most of the network.
FOLDS = 5
SCORES = ("count", "bias", "rmse", "mae", "r")


class _Split(NamedTuple):
    scheme: str
    #: The stations that train, and those that test.
    shown: Booleans
    wanted: Booleans


def held_out_estimates(
    samples: Samples, ghi: xr.DataArray, training: Booleans, testing: Booleans, progress: Progress
) -> xr.DataArray:
    """Over (scheme, estimator, time, station), and NaN outside the steps that are for `testing`."""
    observations = prepare(ghi)
    folds = station_folds(observations, FOLDS)
    estimates = np.full((len(SCHEMES), len(ESTIMATORS), *ghi.shape), np.nan)
    kriged = estimates[:, ESTIMATORS.index("kriging")]
    kriged[:, testing] = _by_kriging(observations.during(training), observations.during(testing), folds)

    runs = list(product(REGRESSORS, _splits(folds)))
    results = _run_regressors(samples, runs, training, testing, progress)
    for (regressor, split), result in zip(runs, results, strict=True):
        table = estimates[SCHEMES.index(split.scheme), ESTIMATORS.index(regressor)]
        table[:, split.wanted] = result[:, split.wanted]
    labels = {"scheme": list(SCHEMES), "estimator": list(ESTIMATORS)}
    return xr.DataArray(estimates, labels, (*labels, *ghi.dims), attrs=GHI.attributes)


def _splits(folds: Integers) -> list[_Split]:
    everyone = np.ones(len(folds), dtype=bool)
    splits = [_Split(LATER_YEARS, everyone, everyone)]
    for fold in np.setdiff1d(folds, [NO_FOLD]):
        is_hidden = folds == fold
        splits.append(_Split(UNSEEN_STATIONS, ~is_hidden, is_hidden))
    return splits


def _run_regressors(
    samples: Samples, runs: list[tuple[str, _Split]], training: Booleans, testing: Booleans, progress: Progress
) -> list[Floats]:
    # The samples go to each worker once, and not with every task.
    shared_samples = shared(samples, "samples")
    train_and_test = dask.delayed(_train_and_test, pure=False)
    tasks = []
    for regressor, split in runs:
        shown = np.outer(training, split.shown)
        wanted = np.outer(testing, split.wanted)
        tasks.append(train_and_test(shared_samples, regressor, shown, wanted))
    done = count(1)
    return list(run_tasks(tasks, lambda: progress("Training", next(done), len(tasks))))


def _train_and_test(shared_samples: Any, regressor: str, shown: Booleans, wanted: Booleans) -> Floats:
    samples = shared_samples.value
    with one_blas_thread():
        model = samples.fit(regressor, shown)
        return predict(model, samples.predictors, wanted)


def _by_kriging(training: Observations, tested: Observations, folds: Integers) -> Floats:
    """Shaped (scheme, step, station). The model is that of the training period, and the readings are the test's."""
    fitted = fit_model(training, Method(method="kriging"))
    # Kriging would hand a station its own reading back, so for later years each is left out in turn.
    one_at_a_time = leave_one_out(fitted, tested).value
    by_fold = in_folds(fitted, tested, folds).value
    clearness = np.clip([one_at_a_time, by_fold], 0, 1)
    extraterrestrial = tested.unit_factors()
    # Polar night has no clearness index, yet its irradiation is known.
    return np.where(extraterrestrial > 0, clearness * extraterrestrial, 0)


def score_table(estimates: xr.DataArray, ghi: xr.DataArray) -> xr.Dataset:
    """Each of `SCORES` over (scheme, estimator), and the same by station."""
    # The comparison is fair only on the monthly means that every estimator has.
    is_common = np.isfinite(estimates.values).all(axis=(0, 1)) & np.isfinite(ghi.values)
    if not is_common.any():
        raise InputError("The test period has no monthly mean with every predictor. Change `test`.")
    _, stations = np.nonzero(is_common)
    estimated = estimates.values[..., is_common]
    observed = ghi.values[is_common]
    overall = _scores_of(estimated, observed)
    by_station = [_scores_of(estimated[..., own], observed[own]) for own in groups(stations)]

    codes = ghi["station"].values[np.unique(stations)]
    table = xr.Dataset(coords={"scheme": list(SCHEMES), "estimator": list(ESTIMATORS), "station": codes})
    for name in SCORES:
        each_station = np.stack([station[name] for station in by_station], axis=-1)
        table[name] = (("scheme", "estimator"), overall[name])
        table[f"{name}_by_station"] = (("scheme", "estimator", "station"), each_station)
    return table


def _scores_of(estimated: Floats, observed: Floats) -> dict[str, np.ndarray]:
    """Each score shaped (scheme, estimator), from estimates shaped (scheme, estimator, sample)."""
    # A regressor states no error of its own, and none of `SCORES` needs one.
    any_std = np.ones(len(observed))
    found = [scores(row, any_std, observed) for row in estimated.reshape(-1, len(observed))]
    shape = estimated.shape[:-1]
    return {name: np.reshape([row[name] for row in found], shape) for name in SCORES}
