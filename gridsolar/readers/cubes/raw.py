"""The files of one cube as one series of fields, in their own unit and step, read a window at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, Integers, ceil_div, groups
from gridsolar.errors import InputError, warn
from gridsolar.files.paths import PathLike
from gridsolar.readers.clock import DAY, HOUR, StampPosition, seconds_to_middle
from gridsolar.readers.cubes.opening import CUBE_SUFFIXES, open_cube_file
from gridsolar.readers.cubes.parts import Part, part_of
from gridsolar.readers.cubes.timing import MONTH, NO_TIME, checked_length, step_length
from gridsolar.spatial.rasters import is_remote_store, open_raster
from gridsolar.tables.columns import Declared
from gridsolar.tables.sources import paths_of
from gridsolar.timestep import TimeStep

#: ERA5's fields that sum over one hour, even if only every third or sixth hour was downloaded.
SUMS_OF_ONE_HOUR = ("ssrd", "ssrdc", "fdir")
#: Running sums are told from this many days, and this many cells along each axis.
DAYS_SAMPLED = 3
CELLS_SAMPLED = 30
# These three are shares of the largest value in that sample.
#: A smaller fall is taken for the rounding of packed values.
NOISE = 1e-3
#: A smaller change counts as none.
STANDSTILL = 1e-4
#: A smaller value may stand still merely because it is night.
WELL_ABOVE_ZERO = 0.1


@dataclass(frozen=True)
class RawCube:
    parts: list[Part]
    #: For each step, in order of time: its middle, in seconds since 1970. For days and months, any time within it.
    centres: Integers
    #: For each step: the part that has it, and its row there.
    part_of_step: Integers
    row_of_step: Integers
    #: Seconds in a step, with `MONTH` for any month.
    length: int
    #: Whether each value is the sum since 00 UTC.
    running: bool = False

    @property
    def first(self) -> Part:
        """All parts have its variable, unit and places."""
        return self.parts[0]

    @property
    def step(self) -> TimeStep:
        if self.length == MONTH:
            return TimeStep.MONTH
        if self.length == DAY:
            return TimeStep.DAY
        return TimeStep.HOUR

    @property
    def seconds_summed(self) -> int:
        """What a sum covers, for steps shorter than a day. Time bounds or a declared unit say that it is the step."""
        is_stated = self.first.timing.length or self.first.is_declared
        if self.first.name_in_file in SUMS_OF_ONE_HOUR and not is_stated:
            return HOUR
        return self.length

    @property
    def shape(self) -> tuple[int, ...]:
        """In space: (y, x) or (station,)."""
        if self.first.is_grid:
            return self.first.values.shape[1:3]
        return self.first.values.shape[1:2]

    def shape_of(self, window: tuple[slice, ...]) -> list[int]:
        return [len(range(size)[side]) for side, size in zip(window, self.shape, strict=True)]

    def sparse_window(self, most: int) -> tuple[slice, ...]:
        """A window over the whole cube with at most so many cells along each axis."""
        return tuple(slice(None, None, ceil_div(size, most)) for size in self.shape)

    def read(self, steps: Integers, window: tuple[slice, ...]) -> Floats:
        """Rising steps of a window."""
        out = np.empty((len(steps), *self.shape_of(window)), dtype=np.float32)
        parts = self.part_of_step[steps]
        for positions in groups(parts):
            part = self.parts[parts[positions[0]]]
            values = _read_rows(part, self.row_of_step[steps[positions]], window)
            if values.ndim > out.ndim:  # Of several versions, all but one are NaN.
                values = np.fmax.reduce(values, axis=-1)
            out[positions] = values
        return out


def _read_rows(part: Part, rows: Integers, window: tuple[slice, ...]) -> np.ndarray:
    picked: Integers | slice = rows
    if (np.diff(rows) == 1).all():  # A slice is read much faster.
        picked = slice(rows[0], rows[-1] + 1)
    try:
        # This may run inside a task, which must not wait for others.
        return part.values[(picked, *window)].compute(scheduler="synchronous").values
    except (OSError, RuntimeError) as error:
        raise InputError(f"{part.label}: is cut short or damaged ({error}). Download it again.") from None


def open_raw(
    inputs: Iterable[PathLike | xr.Dataset], variable: str | None, declared: Declared, stamps: StampPosition | None
) -> RawCube:
    parts = [part_of(dataset, label, variable, declared) for label, dataset in _datasets(inputs)]
    if not parts:
        raise InputError("No cube among the inputs. Give NetCDF, Zarr, GeoTIFF or NSRDB HDF5 files.")
    for part in parts[1:]:
        _check_alike(parts[0], part)
    cube = _in_order(parts, stamps)
    if cube.first.is_sum and cube.step is TimeStep.HOUR:
        cube = replace(cube, running=_is_running(cube))
    # Either option shows that the user knows what the sums cover.
    if not declared and not stamps and _may_be_sums_of_one_hour(cube):
        _question_sums(cube)
    return cube


def _datasets(inputs: Iterable[PathLike | xr.Dataset]) -> Iterator[tuple[str, xr.Dataset]]:
    """Each with what a message calls it."""
    for given in inputs:
        if isinstance(given, xr.Dataset):
            yield "The dataset", given
        elif is_remote_store(given):
            yield str(given), open_raster(given)
        else:
            for path, named in paths_of([given]):
                if named or path.suffix.lower() in CUBE_SUFFIXES:
                    yield str(path), open_cube_file(path)


def _check_alike(first: Part, other: Part) -> None:
    if not (_is_same_axis(first.axes.x, other.axes.x) and _is_same_axis(first.axes.y, other.axes.y)):
        difference = "grid"
    elif first.name != other.name or first.unit != other.unit:
        difference = "unit"
    else:
        return
    raise InputError(f"{other.label}: differs from {first.label} in its {difference}. Give one product.")


def _is_same_axis(one: Floats, other: Floats) -> bool:
    return one.shape == other.shape and np.allclose(one, other)


def _in_order(parts: list[Part], stamps: StampPosition | None) -> RawCube:
    """Where files overlap, the later one's step is used."""
    first = parts[0]
    counts = [len(part.timing.seconds) for part in parts]
    seconds = np.concatenate([part.timing.seconds for part in parts])
    part_of_step = np.repeat(np.arange(len(parts)), counts)
    row_of_step = np.concatenate([np.arange(count) for count in counts])
    # np.unique finds the first of equal values, so it is given them backwards.
    _, from_the_end = np.unique(seconds[::-1], return_index=True)
    order = len(seconds) - 1 - from_the_end
    order = order[seconds[order] != NO_TIME]
    if not len(order):
        raise InputError(f"{first.label}: has no time steps. Give a cube with data.")
    centres = seconds[order]
    if first.timing.length:
        length = checked_length(first.timing.length, first.label)
    else:
        length = step_length(centres, first.label)
        centres = centres + _into_step(first, length, stamps)
    return RawCube(parts, centres, part_of_step[order], row_of_step[order], length)


def _into_step(part: Part, length: int, stamps: StampPosition | None) -> int:
    """The seconds from a stamp to the middle of its step, for a file with no bounds."""
    if length >= DAY:
        # Only the date matters, and a second before its end lies within it.
        return -1 if stamps == "end" else 0
    if stamps is None:
        stamps = "end" if part.is_sum else "middle"
    return seconds_to_middle(stamps, length)


def _is_running(cube: RawCube) -> bool:
    """Running sums carry the same unit as those of one step, so only the values can tell: they never fall in a day."""
    steps = np.arange(min(len(cube.centres), DAYS_SAMPLED * DAY // cube.length))
    sample = cube.read(steps, cube.sparse_window(CELLS_SAMPLED)).reshape(len(steps), -1)
    largest = np.nanmax(sample, initial=0)
    same_day = np.diff(cube.centres[steps] // DAY) == 0
    rises = np.diff(sample, axis=0)[same_day]
    if largest == 0 or (rises < -NOISE * largest).any():
        return False
    # A morning's sums do not fall either. They would have to hold their level, or go on for half a day.
    levels = sample[1:][same_day]
    holds_level = (np.abs(rises) <= STANDSTILL * largest) & (levels > WELL_ABOVE_ZERO * largest)
    seconds_seen = same_day.sum() * cube.length
    return bool(holds_level.any() or seconds_seen >= DAY / 2)


def _may_be_sums_of_one_hour(cube: RawCube) -> bool:
    """A selection from ERA5's hours still holds sums of one hour each, and nothing in the file says so."""
    first = cube.first
    if not (first.is_irradiation and first.is_sum):
        return False
    if first.timing.length or cube.running or not HOUR < cube.length <= DAY:
        return False
    if "GRIB_stepType" in first.attributes:
        return first.attributes["GRIB_stepType"] == "accum"
    # Older downloads lack that attribute, and are known by the name alone.
    return first.name_in_file == "ssrd" and cube.step is TimeStep.HOUR


def _question_sums(cube: RawCube) -> None:
    """Refuse them, or warn if they can be read as whole days."""
    label = cube.first.label
    name = cube.first.name_in_file
    in_joules = f"{name}=ghi:J/m2"
    if cube.step is TimeStep.HOUR:
        raise InputError(
            f"{label}: {name} has a sum every {cube.length / HOUR:g} hours, which may be of one hour, as in ERA5, or "
            f"of the whole step. Give `columns={in_joules + '/h'!r}` or `columns={in_joules!r}`."
        )
    if (cube.centres % DAY).any():
        raise InputError(
            f"{label}: {name} has one hour of each day, which makes no day. Download all hours; or, if these are "
            f"whole days, give `columns={in_joules + '/day'!r}`."
        )
    warn(
        f"{label}: each sum is taken for the day that its stamp starts. ERA5-Land's value at 00:00 is that of the day "
        "before: for it, give `stamps='end'`. To keep the dates, give `stamps='start'`."
    )
