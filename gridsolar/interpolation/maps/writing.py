"""The main job: station records in, a store of maps with their error out. Run again, it does only what is new."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal, get_args

import xarray as xr

from gridsolar.errors import InputError, check_choice
from gridsolar.files.paths import PathLike
from gridsolar.interpolation.inputs.limits import BoundsLike
from gridsolar.interpolation.inputs.readings import AnyAuxiliary, Readings
from gridsolar.interpolation.maps.earlier import EarlierRun
from gridsolar.interpolation.maps.planning import Request, plan_afresh, plan_update
from gridsolar.interpolation.maps.storing import store_maps
from gridsolar.interpolation.models.advice import unused_gain
from gridsolar.interpolation.models.ageing import warn_if_model_has_drifted
from gridsolar.interpolation.models.method_names import ModelLike, has_complete_model
from gridsolar.interpolation.models.stored import method_from_store
from gridsolar.options import FitName, Method, MethodName
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.spatial.targets import TargetLike, as_target
from gridsolar.stations.table import StationData
from gridsolar.store.format1 import Precision
from gridsolar.store.writer import open_writer


def write_maps(
    data: StationData | xr.Dataset,
    target: TargetLike,
    output: PathLike,
    model: ModelLike = None,
    *,
    helpers: AnyAuxiliary = (),
    bounds: BoundsLike = None,
    max_distance: float | None = None,
    qc: bool = True,
    step: Literal["day", "month"] | None = None,
    precision: Precision = "rounded",
    withdraw: str | Iterable[str] = (),
    refit: bool = False,
    overwrite: bool = False,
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
) -> dict[str, Any]:
    """Check readings, fit a model, and map them into a Zarr store, as `gridsolar map` does.

    If the store is there, new and changed steps are mapped with its model, and all others are kept. A model that has
    seen less than a year is provisional: it is fitted anew, and all is mapped again, whenever the record has doubled.

    Parameters
    ----------
    data, target, model, helpers, bounds, max_distance
        As in `krige`. The data must have dates. Of a Dataset, as of a table, `ghi` is mapped.
    output
        The folder of the store, or its address on S3.
    qc
        Whether to leave out the readings that `quality_flags` flags.
    step
        "month" maps the monthly means of daily readings, which are checked first.
    precision
        "rounded" keeps values to 1.2e-4 of their size, which compresses several times better than "full".
    withdraw
        What to take out of the store for good, even if later inputs hold it again: a station, as "De Bilt"; a period,
        as "2024-06-01/2024-06-07"; or a station in a period, as "De Bilt@2024-06/2024-07".
    refit
        Whether to fit anew on the stored and the new readings, and map them all again.
    overwrite
        Whether to replace the store, and forget its readings.
    progress
        Called with what is being done, how much is done, and how much there is.
    method, fit, degree, mean, nearest, radius, at_least, ellipse, block, power, window
        As in `krige`.

    Returns
    -------
    dict
        The summary that `gridsolar map --json` prints: the period, the counts of stations and flags, the method and
        model, and how many steps were `added`, `revised` and `skipped`. It also tells whether the model is `frozen`
        from an earlier run and whether it is `provisional`, how many stored readings were `corrected` and `withdrawn`,
        and what was `held_back` because its date or place lies far from all the others. If a table or a Dataset
        has other variables that would lower the error as `helpers`, `would_gain` names them and says by how much.

    Examples
    --------
    >>> import tempfile, pandas as pd, xarray as xr, gridsolar
    >>> at = {"lat": ("station", [52, 53, 52]), "lon": ("station", [5, 5, 6]), "time": pd.to_datetime(["2024-06-21"])}
    >>> ghi = xr.DataArray([[5.0, 6.0, 7.0]], at, ("time", "station"), name="ghi")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     summary = gridsolar.write_maps(ghi, gridsolar.Grid.over(ghi, "25km"), f"{folder}/maps.zarr", method="idw")
    >>> summary["stations"], summary["added"]
    (3, 1)
    """
    options = Method.from_arguments(locals())
    check_choice("precision", precision, get_args(Precision))
    readings = Readings.of(data, helpers, bounds, max_distance)
    if readings.table["time"].dtype.kind != "M":
        raise InputError("A store of maps needs dates. Give the data a time coordinate, or use krige.")
    if isinstance(withdraw, str):
        withdraw = [withdraw]
    request = Request(readings, as_target(target), options, step, qc, precision, list(withdraw))

    with open_writer(output, "maps", overwrite=overwrite) as writer:
        earlier = None
        if writer.old is not None:
            earlier = EarlierRun.of(output, writer.old)
            request = replace(request, readings=earlier.with_stored_names(readings))
        if earlier is None or refit:
            plan = plan_afresh(request, earlier)
        else:
            plan = plan_update(request, earlier)
        counts = store_maps(writer, plan, earlier, progress)

    observations = plan.observations
    # A refit would not change a model that the user gave.
    if counts["added"] and not plan.is_new_model and not has_complete_model(method_from_store(plan.settings)):
        warn_if_model_has_drifted(plan.fitted, observations)
    would_gain = None
    if plan.is_new_model and options.is_open:
        would_gain = unused_gain(plan.admitted.readings, plan.fitted, qc, step)
    return {
        "variable": observations.variable.name,
        **plan.totals(),
        "method": plan.fitted.method,
        "model": plan.fitted.model,
        "frozen": not plan.is_new_model,
        "provisional": plan.is_provisional,
        "choices": list(plan.fitted.reasons),
        "would_gain": would_gain,
        **counts,
        "corrected": plan.changes.corrected,
        "withdrawn": plan.changes.withdrawn,
        "held_back": plan.admitted.held_back,
        "target": plan.target.sizes,
        "output": str(output),
    }
