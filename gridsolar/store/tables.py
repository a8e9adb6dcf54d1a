"""Tables over time and station that may be too large to copy, and so are gone through a run of steps at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from gridsolar.arrays import Dates, Floats, slices
from gridsolar.store.format1 import TABLE_CHUNKS
from gridsolar.timestep import step_of

#: A table of more values than this, 128 MB in double precision, is large.
LARGE_TABLE = 16_000_000
#: A run holds about this many values, or else one row of chunks.
VALUES_IN_A_RUN = 4_000_000
STEPS_IN_A_CHUNK = TABLE_CHUNKS["time"]


class Tail(NamedTuple):
    """The last steps of a dataset. Its store holds the earlier ones already, in whole chunks that stay as they are."""

    dataset: xr.Dataset
    earlier_times: Dates

    @classmethod
    def whole(cls, dataset: xr.Dataset) -> "Tail":
        return cls(dataset, np.empty(0, "datetime64[s]"))


def runs_of(table: xr.DataArray) -> Iterator[slice]:
    """Along the first dimension, in whole chunks."""
    in_a_chunk = STEPS_IN_A_CHUNK * max(table.size // max(len(table), 1), 1)
    return slices(len(table), STEPS_IN_A_CHUNK * max(VALUES_IN_A_RUN // in_a_chunk, 1))


def is_table(variable: xr.DataArray | xr.Variable) -> bool:
    return variable.dims == ("time", "station") and variable.dtype.kind in "fiu"


def loaded_if_small(stored: xr.Dataset) -> xr.Dataset:
    """With all read and verified but its large tables, which must then be read before the store changes."""
    dataset = stored.copy()
    for variable in dataset.variables.values():
        if variable.size <= LARGE_TABLE or not is_table(variable):
            variable.load()
    return dataset


def side_by_side(stored: xr.DataArray, other: xr.DataArray) -> Iterator[tuple[xr.DataArray, Floats]]:
    """Each run of a stored table, and what another has at those steps and stations: NaN where it has nothing."""
    stored = stored.reset_coords(drop=True).transpose("time", "station")
    other = other.transpose("time", "station")
    rows = other.indexes["time"].get_indexer(stored.indexes["time"])
    columns = other.indexes["station"].get_indexer(stored.indexes["station"])
    is_aligned = np.array_equal(columns, np.arange(other.sizes["station"]))
    for run in runs_of(stored):
        values = other.values[rows[run]].astype(float, copy=False)
        if not is_aligned:
            values = values[:, columns]
            values[:, columns < 0] = np.nan
        values[rows[run] < 0] = np.nan
        yield stored[run].load(), values


def can_keep_chunks(stored: xr.Dataset, new: xr.Dataset) -> bool:
    """Whether a store is large, and new readings leave its tables the shapes and types that their chunks have."""
    over_time = [variable for name, variable in stored.variables.items() if name != "time" and "time" in variable.dims]
    if set(stored.dims) != {"time", "station"} or not all(map(is_table, over_time)):
        return False
    if not any(variable.size > LARGE_TABLE for variable in over_time):
        return False
    for name, variable in new.data_vars.items():
        if name not in stored or not is_table(variable) or stored[name].dtype != float or variable.dtype.kind != "f":
            return False
    times = stored["time"].values
    is_on_the_axis = np.isin(new["time"].values, times) | (new["time"].values > times[-1])
    is_regular = np.array_equal(times, step_of(stored).every(times))
    return bool(is_regular and is_on_the_axis.all() and new.indexes["station"].isin(stored.indexes["station"]).all())


def whole_chunks_in(steps: int) -> int:
    """The steps of as many whole chunks as fit."""
    return max(steps, 0) // STEPS_IN_A_CHUNK * STEPS_IN_A_CHUNK


def first_to_join(stored: xr.DataArray, new: xr.DataArray) -> int:
    """The first step that must be joined anew. A stored and a new one always are, so each knows the other's dates."""
    last_given = int(np.searchsorted(stored["time"].values, new["time"].values.max()))
    return min(_first_change(stored, new), last_given, len(stored) - 1)


def _first_change(stored: xr.DataArray, new: xr.DataArray) -> int:
    """The first stored step that new readings may change; or the number of steps, if they only add later ones."""
    times = stored["time"].values
    new_times = new["time"].values
    start = int(np.searchsorted(times, new_times.min()))
    for before, after in side_by_side(stored[start:], new):
        is_given = ~np.isnan(after)
        # A step that is given anew may also lose the readings that it lacks.
        differs = (before.values != after) & (is_given | ~np.isnan(before.values))
        changed = differs.any(axis=1) & is_given.any(axis=1)
        if changed.any():
            return start + int(changed.argmax())
        start += len(after)
    return start


def count_of(table: xr.DataArray) -> int:
    """How many values it has that are not NaN."""
    if not table.ndim:
        return int(table.count())
    return sum(int(table[run].count()) for run in runs_of(table))
