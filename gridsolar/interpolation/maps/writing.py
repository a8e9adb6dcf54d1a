"""The main job: station records in, a store of maps with their error out. Run again, it does only what is new."""

import json
from typing import Any, Literal, get_args

import xarray as xr

from gridsolar.errors import InputError, check_choice
from gridsolar.files.paths import PathLike
from gridsolar.interpolation.inputs.cube_climatology import climatology_of
from gridsolar.interpolation.inputs.limits import BoundsLike
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.readings import AnyAuxiliary, Readings
from gridsolar.interpolation.inputs.record import prepare_record
from gridsolar.interpolation.maps.domain import Domain
from gridsolar.interpolation.maps.earlier import EarlierRun
from gridsolar.interpolation.maps.storing import store_maps
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.method_names import ModelLike
from gridsolar.interpolation.models.methods import fit_model
from gridsolar.interpolation.models.stored import model_to_store, settings_to_store
from gridsolar.options import FitName, Method, MethodName
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.target_base import Target
from gridsolar.spatial.targets import TargetLike, as_target
from gridsolar.stations.quality import flag_counts
from gridsolar.stations.table import StationData
from gridsolar.store.format1 import CLIMATOLOGY, FLAG, INPUTS, Precision, StoredSettings
from gridsolar.store.writer import open_writer
from gridsolar.timestep import step_of


def write_maps(
    data: StationData,
    target: TargetLike,
    output: PathLike,
    model: ModelLike = None,
    *,
    helpers: AnyAuxiliary = (),
    bounds: BoundsLike = None,
    qc: bool = True,
    step: Literal["day", "month"] | None = None,
    precision: Precision = "rounded",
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

    If the store is there, new and changed steps are mapped with its model, and all others are kept.

    Parameters
    ----------
    data, target, model, helpers, bounds
        As in `krige`. The data must have dates.
    output
        The folder of the store, or its address on S3.
    qc
        Whether to leave out the readings that `quality_flags` flags.
    step
        "month" maps the monthly means of daily readings, which are checked first.
    precision
        "rounded" keeps values to 1.2e-4 of their size, which compresses several times better than "full".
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
        model, and how many steps were `added`, `revised` and `skipped`.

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
    readings = Readings.of(data, helpers, bounds)
    if readings.table["time"].dtype.kind != "M":
        raise InputError("A store of maps needs dates. Give the data a time coordinate, or use krige.")
    target = as_target(target)

    with open_writer(output, "maps", overwrite=overwrite) as writer:
        earlier = None
        if writer.old is not None:
            earlier = EarlierRun.of(output, writer.old)
            target = earlier.target_for(target)
        # Unless it is refitted, an update keeps the model and the settings of the earlier run.
        frozen = None if refit else earlier
        if frozen is not None:
            target = frozen.with_stored_mask(target)

        groups = {}
        climatology = _climatology(readings, options, frozen)
        if climatology is not None:
            readings = readings.with_climatology(climatology)
            groups[CLIMATOLOGY] = climatology
        settings = settings_to_store(readings, target, options, step, qc, precision)
        if earlier is not None:
            earlier.check_can_update(settings, refit)

        earlier_record = earlier.record if earlier else None
        if frozen is None:
            record, observations = prepare_record(readings, qc, step, earlier_record)
            fitted = fit_model(observations, options)
        else:
            settings = frozen.settings
            fitted = frozen.fitted
            record, observations = prepare_record(readings, qc, step, earlier_record, fitted.metric)
            frozen.check_same_classes(observations)

        counts = store_maps(
            writer,
            fitted,
            observations,
            Domain.of(target, observations),
            attributes=_attributes(settings, fitted, target),
            groups={INPUTS: record, **groups},
            precision=precision,
            keep_stored=frozen is not None and not _moves_stored_readings(record, frozen.record, observations),
            progress=progress,
        )
    return {
        "variable": observations.variable.name,
        "stations": len(observations.active()),
        "steps": int(observations.reported.sum()),
        **observations.step.span(observations.times),
        "flags": flag_counts(record[FLAG]),
        "method": fitted.method,
        "model": fitted.model,
        "frozen": frozen is not None,
        "choices": list(fitted.reasons),
        **counts,
        "target": target.sizes,
        "output": str(output),
    }


def _climatology(readings: Readings, options: Method, frozen: EarlierRun | None) -> xr.Dataset | None:
    if readings.cube is None:
        return None
    if frozen is not None:
        return frozen.climatology()
    if options.is_open:
        return climatology_of(readings.cube)
    return None


def _moves_stored_readings(record: xr.Dataset, stored: xr.Dataset, observations: Observations) -> bool:
    """Earlier days move every stored reading, even if the monthly maps still start where they did.

    The store must then be built anew beside the old one. Where the maps move too, the writer sees that for itself.
    """
    starts_earlier = bool(record["time"][0] < stored["time"][0])
    return starts_earlier and observations.step != step_of(record)


def _attributes(settings: StoredSettings, fitted: FittedModel, target: Target) -> dict[str, str]:
    attributes = {
        "variable": settings["variable"],
        "method": fitted.method,
        "model": fitted.model,
        "settings": json.dumps(settings),
        "recipe": json.dumps(model_to_store(fitted)),
    }
    if isinstance(target, Grid) and target.request:
        attributes["grid_request"] = target.request
    return attributes
