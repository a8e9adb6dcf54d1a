"""The early steps of a large store, which an update cannot change, and so neither checks nor writes again."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Dates, slices
from gridsolar.interpolation.inputs.readings import Readings
from gridsolar.interpolation.inputs.record import History
from gridsolar.interpolation.maps.earlier import EarlierRun
from gridsolar.interpolation.models import ageing
from gridsolar.stations.checks import Flag
from gridsolar.stations.quality import first_step_needed, first_step_reached, flag_counts
from gridsolar.store import tables
from gridsolar.store.format1 import COMPLETE, FLAG, STATIONS_USED
from gridsolar.timestep import step_of


@dataclass(frozen=True)
class Settled:
    times: Dates
    #: The record from there on, and what quality control needs of the steps before.
    rest: xr.Dataset
    history: History
    #: For the summary: the readings that were left out, the steps that have a good one, and the stations that do.
    flags: dict[str, int]
    reported_steps: int
    is_used: Booleans

    @classmethod
    def of(cls, earlier: EarlierRun, readings: Readings) -> Self | None:
        """None if the store is small, or if these readings could change any of its steps."""
        record = earlier.record
        table = readings.table
        if not _maps_stations_alone(earlier, readings) or not _are_the_stored_stations(table, record):
            return None
        if not tables.can_keep_chunks(record, table.to_dataset()):
            return None
        stored = record[table.name]
        times = record["time"].values
        changed = _first_to_map(earlier, table)
        count = tables.whole_chunks_in(first_step_reached(times, changed))
        if not count:
            return None

        rest = tables.loaded_if_small(record.isel(time=slice(count, None)))
        has_readings, is_used = _stations_seen(stored[:count], record[FLAG][:count])
        has_readings |= _has_readings(rest[table.name][: changed - count])
        # A station's first reading makes it a neighbour of others at all steps, and to lose its last one undoes that.
        is_new = ~has_readings[record.indexes["station"].get_indexer(table.indexes["station"])] & _has_readings(table)
        if is_new.any() or (_has_readings(rest[table.name]) & ~has_readings).any():
            return None
        history = History(stored[first_step_needed(times, count) : count].compute(), has_readings)
        flags = flag_counts(record[FLAG][:count])
        return cls(times[:count], rest, history, flags, _reported_steps(earlier, count), is_used)

    def after(self, readings: Readings) -> Readings:
        """Those of the later steps. The others are stored already."""
        is_later = readings.table["time"].values > self.times[-1]
        return replace(readings, table=readings.table.isel(time=is_later))


def _maps_stations_alone(earlier: EarlierRun, readings: Readings) -> bool:
    """With a frozen model, and each step from its own readings. Anything else may tie a step to the whole record."""
    settings = earlier.settings
    is_frozen = not ageing.is_provisional(earlier.fitted_on, step_of(earlier.record))
    is_by_step = settings["step"] == settings["input_step"] and not earlier.fitted.window
    return is_frozen and is_by_step and not settings["with"] and not readings.auxiliary_names


def _are_the_stored_stations(table: xr.DataArray, record: xr.Dataset) -> bool:
    """Whether the store has them all, at the same places and with all else that their list says."""
    if not table.indexes["station"].is_unique or not table.indexes["station"].isin(record.indexes["station"]).all():
        return False
    columns = record.indexes["station"].get_indexer(table.indexes["station"])
    for name, given in table.coords.items():
        if given.dims != ("station",):
            continue
        if name not in record.coords:
            return False
        stored = record[name].values[columns]
        if not (given.isnull().values | (given.values == stored)).all():
            return False
    return True


def _first_to_map(earlier: EarlierRun, table: xr.DataArray) -> int:
    """The first step that must be joined anew, or that has no complete map."""
    is_complete = np.append(earlier.maps[COMPLETE].values.astype(bool), False)
    return min(tables.first_to_join(earlier.record[table.name], table), int(is_complete.argmin()))


def _has_readings(table: xr.DataArray) -> Booleans:
    found = np.zeros(table.sizes["station"], dtype=bool)
    for run in tables.runs_of(table):
        found |= table[run].notnull().any("time").values
    return found


def _stations_seen(table: xr.DataArray, flags: xr.DataArray) -> tuple[Booleans, Booleans]:
    """Which stations have a reading, and which a good one. It reads back in time only for those still in doubt."""
    has_readings = np.zeros(table.sizes["station"], dtype=bool)
    is_used = np.zeros_like(has_readings)
    for run in reversed(list(slices(len(table), tables.STEPS_IN_A_CHUNK))):
        doubtful = np.flatnonzero(~is_used)
        if not len(doubtful):
            break
        span = slice(doubtful[0], doubtful[-1] + 1)
        is_reading = ~np.isnan(table.variable[run, span].values)
        has_readings[span] |= is_reading.any(axis=0)
        is_used[span] |= (is_reading & (flags.variable[run, span].values == Flag.good)).any(axis=0)
    return has_readings, is_used


def _reported_steps(earlier: EarlierRun, count: int) -> int:
    """A step that used no station may still have readings, if they are all of darkness."""
    unused = np.flatnonzero(earlier.maps[STATIONS_USED].values[:count] == 0)
    reported = count - len(unused)
    for run in slices(len(unused), tables.STEPS_IN_A_CHUNK):
        steps = earlier.record.isel(time=unused[run])
        is_good = steps[earlier.settings["variable"]].notnull() & (steps[FLAG] == Flag.good)
        reported += int(is_good.any("station").sum())
    return reported
