"""The files of one cube as one series of fields, in their own unit and step, read a window at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, Integers
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.readers.clock import DAY, HOUR, StampPosition, seconds_to_middle
from gridsolar.readers.cubes.damage import unless_damaged
from gridsolar.readers.cubes.opening import in_cf_layout, is_cube_file, open_cube_file, open_cube_store
from gridsolar.readers.cubes.parts import Part, part_of
from gridsolar.readers.cubes.rows import Rows
from gridsolar.readers.cubes.running import Runs, runs_in_values, stated_runs
from gridsolar.readers.cubes.steps import checked_length, step_length, usual_gap
from gridsolar.readers.cubes.timing import MONTH, NO_TIME
from gridsolar.spatial.rasters import is_remote_store
from gridsolar.tables.columns import Declared
from gridsolar.tables.sources import paths_of
from gridsolar.timestep import TimeStep

#: ERA5's fields that sum over one hour, even if only every third or sixth hour was downloaded.
SUMS_OF_ONE_HOUR = ("ssrd", "ssrdc", "fdir")


@dataclass(frozen=True)
class RawCube:
    rows: Rows
    #: For each step, in order of time: its middle, in seconds since 1970. For days and months, any time within it.
    centres: Integers
    #: For each step: the row that has it.
    row_of_step: Integers
    #: Seconds in a step, with `MONTH` for any month.
    length: int
    #: If the rows hold running sums or running means: how they build on each other.
    runs: Runs | None

    @property
    def first(self) -> Part:
        """All parts have its variable, unit and places."""
        return self.rows.first

    @property
    def step(self) -> TimeStep:
        if self.length == MONTH:
            return TimeStep.MONTH
        if self.length == DAY:
            return TimeStep.DAY
        return TimeStep.HOUR

    @property
    def seconds_summed(self) -> int:
        """What a sum covers, for steps shorter than a day. A declared unit says that it is the step."""
        if self.runs is not None:
            return self.length
        if self.first.timing.length:
            return self.first.timing.length
        if self.first.name_in_file in SUMS_OF_ONE_HOUR and not self.first.is_declared:
            return HOUR
        return self.length

    def read(self, steps: Integers, window: tuple[slice, ...]) -> Floats:
        """What each of some rising steps holds by itself."""
        rows = self.row_of_step[steps]
        if self.runs is None:
            return self.rows.read(rows, window)
        return self.runs.added(self.rows, rows, window, self.length)

    def sums_of_utc_days(self) -> tuple[Integers, Integers]:
        """The days since 1970 whose whole sum stands in one row, as in ERA5-Land; and those rows."""
        if self.runs is None or not self.first.is_sum:
            return self.row_of_step[:0], self.row_of_step[:0]
        origins = self.runs.origins[self.row_of_step]
        is_whole_day = (origins % DAY == 0) & (self.runs.ends[self.row_of_step] == origins + DAY)
        return origins[is_whole_day] // DAY, self.row_of_step[is_whole_day]


def open_parts(inputs: Iterable[PathLike | xr.Dataset], variable: str | None, declared: Declared) -> list[Part]:
    parts = []
    for label, dataset in _datasets(inputs):
        with unless_damaged(label):
            parts.append(part_of(in_cf_layout(dataset, label), label, variable, declared))
    if not parts:
        raise InputError("No cube among the inputs. Give NetCDF, Zarr, GRIB, GeoTIFF or NSRDB HDF5 files.")
    for part in parts[1:]:
        _check_alike(parts[0], part)
    return parts


def joined(parts: list[Part], stamps: StampPosition | None, step: str | None) -> RawCube:
    """`stamps` and `step` are what the user gave."""
    rows = Rows(parts)
    runs = stated_runs(rows)
    if runs is not None:
        return _in_order_of_ends(rows, runs, checked_length(usual_gap(runs.ends), rows.first.label))
    length = step_length(parts, step)
    if rows.first.is_sum and length <= DAY:
        ends = np.concatenate([_ends(part, length, stamps) for part in parts])
        runs = runs_in_values(rows, ends, length)
    if runs is not None:
        return _in_order_of_ends(rows, runs, length)
    centres = np.concatenate([_centres(part, length, stamps) for part in parts])
    return _in_order(rows, centres, length)


def _datasets(inputs: Iterable[PathLike | xr.Dataset]) -> Iterator[tuple[str, xr.Dataset]]:
    """Each with what a message calls it."""
    for given in inputs:
        if isinstance(given, xr.Dataset):
            yield "The dataset", given
        elif is_remote_store(given):
            with unless_damaged(str(given)):
                dataset = open_cube_store(given)
            yield str(given), dataset
        else:
            for path, named in paths_of([given]):
                if named or is_cube_file(path):
                    with unless_damaged(str(path)):
                        dataset = open_cube_file(path)
                    yield str(path), dataset


def _check_alike(first: Part, other: Part) -> None:
    if not (_is_same_axis(first.axes.x, other.axes.x) and _is_same_axis(first.axes.y, other.axes.y)):
        difference = "grid"
    elif first.name != other.name or first.unit != other.unit or first.is_daylight_mean != other.is_daylight_mean:
        difference = "unit"
    else:
        return
    raise InputError(f"{other.label}: differs from {first.label} in its {difference}. Give one product.")


def _is_same_axis(one: Floats, other: Floats) -> bool:
    return one.shape == other.shape and np.allclose(one, other)


def _centres(part: Part, length: int, stamps: StampPosition | None) -> Integers:
    if part.timing.length:
        return part.timing.seconds
    stamps = stamps or part.timing.stamps
    if length >= DAY:
        # Only the date matters, and a second before its end lies within it.
        return _moved(part.timing.seconds, -1 if stamps == "end" else 0)
    if stamps is None:
        stamps = "end" if part.is_sum else "middle"
    return _moved(part.timing.seconds, seconds_to_middle(stamps, length))


def _ends(part: Part, length: int, stamps: StampPosition | None) -> Integers:
    """Of the steps of a sum."""
    if part.timing.bounds is not None:
        return part.timing.bounds[:, 1]
    return _moved(part.timing.seconds, seconds_to_middle(stamps or "end", length) + length // 2)


def _moved(seconds: Integers, shift: int) -> Integers:
    return np.where(seconds == NO_TIME, NO_TIME, seconds + shift)


def _in_order_of_ends(rows: Rows, runs: Runs, length: int) -> RawCube:
    # The first row of a forecast covers no time, and only serves the next one.
    centres = np.where(runs.ends > runs.origins, _moved(runs.ends, -(length // 2)), NO_TIME)
    return _in_order(rows, centres, length, runs)


def _in_order(rows: Rows, centres: Integers, length: int, runs: Runs | None = None) -> RawCube:
    """Where files overlap, the later one's step is used, unless it lacks the running sum before it."""
    is_usable = np.full(len(centres), True)
    if runs is not None:
        is_usable = runs.ends - runs.starts == length
    # The sort is stable, so of the rows of one step the best and latest comes last.
    order = np.lexsort((is_usable, centres))
    order = order[centres[order] != NO_TIME]
    is_last = np.append(np.diff(centres[order]) != 0, True)
    order = order[is_last]
    return RawCube(rows, centres[order], order, length, runs)
