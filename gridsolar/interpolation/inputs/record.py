"""The record: all the readings behind a set of maps, as one dataset on a regular time axis.

A store keeps it, so an update needs only the new readings, and a report can score what the maps were made from.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Dates
from gridsolar.errors import InputError, listing, warn
from gridsolar.interpolation.inputs.admission import Admitted
from gridsolar.interpolation.inputs.background import Background
from gridsolar.interpolation.inputs.covariates import (
    CELLS_TO_SHORE,
    ELEVATION,
    Covariate,
    covariates_at,
    is_categorical,
)
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import on_steps_of, prepare, usable_table
from gridsolar.interpolation.inputs.readings import Readings
from gridsolar.interpolation.inputs.withdrawals import Withdrawal, is_withdrawn, without_withdrawn
from gridsolar.readers.stations.joining import joined
from gridsolar.readers.stations.tabulating import REPEAT_TOLERANCE, check_size
from gridsolar.spatial.places import Metric, Places
from gridsolar.stations.quality import FLAG_ATTRIBUTES, flags_of, quality_flags
from gridsolar.stations.table import daylight_at
from gridsolar.store.format1 import CUBE, CUBE_FINGERPRINT, CUBE_TIME, FLAG
from gridsolar.store.tables import side_by_side
from gridsolar.timestep import TimeStep, step_of
from gridsolar.variables import described


@dataclass(frozen=True)
class RecordChanges:
    """What a run does to the stored readings of its variable."""

    #: How many get another value.
    corrected: int = 0
    #: How many are withdrawn, and at which steps.
    withdrawn: int = 0
    withdrawn_at: Dates = field(default_factory=lambda: np.zeros(0, dtype="datetime64[s]"))

    @classmethod
    def between(
        cls, stored: xr.Dataset | None, record: xr.Dataset, name: str, withdrawals: Sequence[Withdrawal]
    ) -> Self:
        if stored is None:
            return cls()
        corrected = 0
        withdrawn = 0
        times = [cls().withdrawn_at]
        for before, after in side_by_side(stored[name], record[name]):
            # NaN on either side is no difference here.
            corrected += int((np.abs(after - before.values) > REPEAT_TOLERANCE * np.abs(after)).sum())
            is_taken_out = is_withdrawn(before, withdrawals).values & np.isfinite(before.values)
            withdrawn += int(is_taken_out.sum())
            times.append(before["time"].values[is_taken_out.any(axis=1)])
        return cls(corrected, withdrawn, np.concatenate(times))


class History(NamedTuple):
    """What quality control needs of the steps before a record that is only the tail of a longer one."""

    #: The readings of the steps just before it.
    readings: xr.DataArray
    #: Whether each station has any reading in the whole.
    has_readings: Booleans


def prepare_record(
    admitted: Admitted,
    qc: bool,
    step: str | None,
    earlier: xr.Dataset | None = None,
    metric: Metric | None = None,
    history: History | None = None,
) -> tuple[xr.Dataset, Observations]:
    """The record of some readings, joined to any earlier one, and the observations that it gives."""
    readings = admitted.readings
    name = str(readings.table.name)
    record = _as_record(readings)
    if earlier is not None:
        record = _with_earlier(record, earlier, name, admitted)
        record = _resampled(record, readings)
    record = without_withdrawn(record, name, admitted.withdrawals, is_tail=history is not None)
    record = _with_flags(record, name, qc, history)
    if readings.cube is not None:
        table = usable_table(readings_of(record, name, []), qc, step)
        record = _with_cube(record, Background.of(readings.cube, table).at_stations(table), earlier)
    # The record holds rasters and the cube at its stations alone, and maps need them everywhere.
    recorded = readings_of(record, name, readings.auxiliary_names)
    recorded = replace(
        recorded,
        covariates=readings.covariates,
        cube=readings.cube,
        bounds=readings.bounds,
        max_distance=readings.max_distance,
    )
    return record, prepare(recorded, qc=qc, step=step, metric=metric)


def readings_of(record: xr.Dataset, name: str, auxiliary_names: list[str]) -> Readings:
    """The readings in a record. Its covariates and its cube are known at the stations alone."""
    secondary = [record[other] for other in auxiliary_names if other in record.data_vars and other != CUBE]
    covariates = [Covariate(other) for other in auxiliary_names if other in record.coords]
    readings = Readings(record[name], tuple(secondary), tuple(covariates), flags=record[FLAG])
    if CUBE not in record:
        return readings
    cube = record[CUBE]
    at_stations = cube.rename({CUBE_TIME: "time"}).rename(cube.attrs["holds"]).drop_attrs(deep=False)
    return replace(readings, cube_at_stations=at_stations)


def _as_record(readings: Readings) -> xr.Dataset:
    """Every station variable on one regular time axis, with each covariate's values as a coordinate."""
    _check_names(readings)
    step = step_of(readings.table)
    table = _on_whole_steps(readings.table, step)
    record = _with_text_codes(table).to_dataset()
    for secondary in readings.secondary:
        aligned = _with_text_codes(on_steps_of(secondary, readings.table)).assign_coords(time=table["time"].variable)
        record = joined(record, aligned.to_dataset(), by_step=False)
    times = step.every(record["time"].values)
    check_size("The readings", times, record.sizes["station"], step)
    record = record.reindex(time=times, copy=False).assign_coords(time=step.axis(times))
    for name, values in covariates_at(record[readings.table.name], readings.covariates).items():
        record.coords[name] = ("station", values)
    return record.load()


def _check_names(readings: Readings) -> None:
    names = [str(readings.table.name), *readings.auxiliary_names]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two of the variable and its `helpers` are called {name}. Rename one of them.")


def _on_whole_steps(table: xr.DataArray, step: TimeStep) -> xr.DataArray:
    """With each step stamped at its first instant."""
    if step.is_shorter_than(TimeStep.DAY):
        raise InputError(f"{table.name} holds hours. Give daily or monthly values, as read_stations makes them.")
    if described(table.name).maps_ratio:
        daylight_at(table.isel(time=[0]))  # Refuses steps that are merely numbered, before they pass for days of 1970.
    times = step.starts(table["time"].values)
    if len(np.unique(times)) < len(times):
        raise InputError(f"{table.name} has the same {step} more than once. Give each {step} one row.")
    return table.assign_coords(time=step.axis(times))


def _with_text_codes(table: xr.DataArray) -> xr.DataArray:
    return table.assign_coords(station=[str(code) for code in table["station"].values])


def _with_earlier(record: xr.Dataset, earlier: xr.Dataset, name: str, admitted: Admitted) -> xr.Dataset:
    """New readings over the earlier ones. A step that is given anew, with most of its stations, is wholly replaced."""
    old = earlier.drop_vars([FLAG, CUBE, CUBE_TIME, CUBE_FINGERPRINT], errors="ignore").drop_attrs(deep=False)
    whole = joined(old, record, by_step=True, spared=admitted.held_stations)
    lost = np.zeros(old.sizes["station"], dtype=int)
    given = old[name].sel(time=slice(*record["time"].values[[0, -1]]))
    for before, after in side_by_side(given, whole[name]):
        is_lost = ~np.isnan(before.values) & np.isnan(after) & ~is_withdrawn(before, admitted.withdrawals).values
        lost += is_lost.sum(axis=0)
    if lost.any():
        stations = old["station"].values[lost > 0]
        warn(
            f"{int(lost.sum()):,} stored readings (station {listing(stations)}) are not in this input, which gives "
            "their steps anew, so they were dropped. To keep them, give them again."
        )
    return whole


def _resampled(record: xr.Dataset, readings: Readings) -> xr.Dataset:
    """A raster may have changed, also at the stored stations that the new readings lack."""
    for covariate in readings.covariates:
        # Built-in heights do not change, and a station's own column goes before a raster.
        if covariate.field is None or covariate is ELEVATION or covariate.name in readings.table.coords:
            continue
        sampled = covariate.field(Places.of(record), CELLS_TO_SHORE)
        stored = record[covariate.name].values
        is_known = sampled != "" if is_categorical(sampled) else np.isfinite(sampled)
        record = record.assign_coords({covariate.name: ("station", np.where(is_known, sampled, stored))})
    return record


def _with_flags(record: xr.Dataset, name: str, qc: bool, history: History | None) -> xr.Dataset:
    table = record[name]
    if not qc:
        flags = np.zeros(table.shape, dtype=np.int8)
    elif history is None:
        flags = quality_flags(table).values
    else:
        longer = xr.concat([history.readings, table], "time", coords="minimal", compat="override", join="override")
        flags = flags_of(longer, history.has_readings)[-len(table) :]
    return record.assign({FLAG: (table.dims, flags, FLAG_ATTRIBUTES)})


def _with_cube(record: xr.Dataset, at_stations: xr.DataArray, earlier: xr.Dataset | None) -> xr.Dataset:
    """With the cube's values at the stations. For steps that the cube no longer covers, the earlier ones stay."""
    times = at_stations["time"].values
    values = at_stations.values
    if earlier is not None and CUBE in earlier:
        kept = earlier[CUBE].reindex({CUBE_TIME: times, "station": at_stations["station"].values})
        is_covered = np.isfinite(values).any(axis=1, keepdims=True)
        values = np.where(is_covered, values, kept.values)
    # The cube has a time axis of its own, since it is kept at the step of the maps and the readings at theirs.
    attributes = {"long_name": "the cube at each station", "holds": str(at_stations.name)}
    record = record.assign({CUBE: ((CUBE_TIME, "station"), values, attributes)})
    return record.assign_coords({CUBE_TIME: times})
