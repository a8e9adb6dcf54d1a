"""Methods side by side. Whatever is fitted or chosen is scored on steps that had no part in it."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Literal

import dask
import numpy as np
import xarray as xr

from gridsolar.errors import InputError, check_choice, warn
from gridsolar.interpolation.inputs.admission import admit
from gridsolar.interpolation.inputs.cube_climatology import climatology_of
from gridsolar.interpolation.inputs.limits import BoundsLike
from gridsolar.interpolation.inputs.network_checks import check_network
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.readings import AnyAuxiliary, Readings
from gridsolar.interpolation.inputs.record import prepare_record
from gridsolar.interpolation.models.holdout import HeldOut
from gridsolar.interpolation.models.method_names import ModelLike
from gridsolar.interpolation.validation.candidates import Candidate, candidates_for
from gridsolar.interpolation.validation.scoring import score_table
from gridsolar.interpolation.validation.splits import SCHEMES, Scheme, splits_for
from gridsolar.options import FitName, Method, MethodName
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.parallel.cluster import Progress, counting, no_progress, run_tasks
from gridsolar.parallel.sharing import Shared, shared
from gridsolar.stations.table import StationData

USUAL_METHODS = ("auto", "kriging", "rbf", "idw", "nearest")
#: A fit needs three stations, and one more is hidden from it.
LEAST_STATIONS = 4


def validate(
    data: StationData,
    model: ModelLike = None,
    *,
    methods: Sequence[str] = (),
    schemes: Sequence[Scheme] = (),
    helpers: AnyAuxiliary = (),
    bounds: BoundsLike = None,
    qc: bool = True,
    step: Literal["day", "month"] | None = None,
    progress: Progress = no_progress,
    method: MethodName = "auto",
    fit: FitName = "likelihood",
    degree: int | None = None,
    mean: float | None = None,
    nearest: int | None = None,
    radius: float | None = None,
    at_least: int | None = None,
    ellipse: str | tuple[float, float] | None = None,
    block: float | None = None,
    power: float | None = None,
    window: int | None = None,
) -> xr.Dataset:
    """Score methods side by side, on readings that they were not shown and that all of them can estimate.

    The readings are prepared, and each model is fitted, exactly as `write_maps` does it. Unless `methods` says
    otherwise, the first estimator is the one that `write_maps` would use with the same arguments.

    Parameters
    ----------
    data, helpers, bounds
        As in `krige`.
    methods
        Names for `method`, to compare. Unless given: auto, kriging, rbf, idw and nearest. With `helpers`, auto is
        labelled "merged", and stands beside "stations alone" and any satellite alone.
    schemes
        What to hide: one station at a time, in "leave-one-out"; "folds" of stations; spatial "blocks"; or "years",
        which fits on other years and then hides folds of stations. Unless given, all that the data allow.
    qc, step, progress
        As in `write_maps`.
    model, method, fit, degree, mean, block, power, window
        As in `krige`. They describe one more estimator, which is labelled "given".
    nearest, radius, at_least, ellipse
        As in `krige`. Every estimator gets this neighbourhood.

    Returns
    -------
    xarray.Dataset
        Over (scheme, estimator): the `count` of readings; `bias`, `rmse`, `mae` and `crps`, in the variable's unit;
        the correlation `r`; and `coverage` and `coverage_99`, the shares of readings inside the 90% and the 99%
        interval of `interval_width`. Each is also there with the suffixes `_by_month`, `_by_station` and `_by_fifth`.
        The fifths run from the lowest estimates to the highest: for irradiation, those of the clearness index.

    Examples
    --------
    On a slope, the nearest station is always one step off.

    >>> import numpy as np, pandas as pd, xarray as xr
    >>> at = {"x": ("station", np.arange(6)), "y": ("station", np.zeros(6)), "time": pd.date_range("2024", periods=4)}
    >>> slope = xr.DataArray(np.tile(np.arange(6.0), (4, 1)), at, ("time", "station"))
    >>> validate(slope, methods=["nearest"], schemes=["leave-one-out"])["rmse"].item()
    1.0
    """
    options = Method.from_arguments(locals())
    methods = methods or USUAL_METHODS
    readings = Readings.of(data, helpers, bounds)
    if readings.cube is not None and ("auto" in methods or options.is_open):
        readings = readings.with_climatology(climatology_of(readings.cube))
    _, observations = prepare_record(admit(readings, None, (), any_place=True), qc, step)
    if observations.from_sunshine:
        warn("The readings are themselves estimates from sunshine, so these scores leave out the error of that.")
    return compare(observations, candidates_for(observations, options, methods), schemes or SCHEMES, progress)


def compare(
    observations: Observations, candidates: Mapping[str, Candidate], schemes: Sequence[str], progress: Progress
) -> xr.Dataset:
    """The scores that `validate` returns. Each candidate and split is one task."""
    for scheme in schemes:
        check_choice("schemes", scheme, SCHEMES)
    check_network(observations, LEAST_STATIONS)
    splits = splits_for(observations, schemes)
    if not splits:
        raise InputError("The period is too short for that scheme. Held-out years need two years; choose folds.")
    labels = list(candidates)
    used = [scheme for scheme in SCHEMES if any(scheme in split.schemes for split in splits)]

    in_graph = {label: shared(candidate, "candidate") for label, candidate in candidates.items()}
    jobs = list(product(labels, splits))
    task = dask.delayed(_held_out, pure=False)
    tasks = [task(in_graph[label], Shared(split)) for label, split in jobs]
    results = run_tasks(tasks, counting(progress, "Validating", len(tasks)))

    # Single precision halves what may be decades of estimates by every method under every scheme.
    values = np.full((len(used), len(labels), *observations.own_values.shape), np.nan, dtype=np.float32)
    variances = values.copy()
    for (label, split), result in zip(jobs, results, strict=True):
        if isinstance(result, InputError):
            warn(f"{label} could not be fitted in one split: {result}")
            continue
        for scheme, held_out in zip(split.schemes, result, strict=True):
            place = (used.index(scheme), labels.index(label), split.test)
            # Splits that hide different stations share their steps, so a gap must not erase an estimate.
            values[place] = np.where(np.isnan(held_out.value), values[place], held_out.value)
            variances[place] = np.where(np.isnan(held_out.variance), variances[place], held_out.variance)
    return score_table(observations, values, variances, used, labels)


def _held_out(candidate: Shared, split: Shared) -> list[HeldOut] | InputError:
    """An error is returned and not raised, since one method that cannot be fitted should not stop the others."""
    with one_blas_thread():
        try:
            return candidate.value.held_out(split.value)
        except InputError as error:
            return error
