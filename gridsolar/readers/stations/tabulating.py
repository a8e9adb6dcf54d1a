"""Rows of readings into arrays over time and station. Repeats must agree, unless a later file corrects an earlier."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Dates, Floats, Integers, groups, slices
from gridsolar.errors import InputError, listing
from gridsolar.readers.records import ROWS_AT_ONCE, Records
from gridsolar.timestep import TimeStep

#: 1.6 GB for each variable. A mistyped year could otherwise ask for all the memory there is.
MOST_VALUES = 200_000_000
#: Repeats agree if they differ by no more than a change of unit, or single precision, would make them.
REPEAT_TOLERANCE = 1e-6


class Disagreement(InputError):
    """A station has two values for one time."""

    #: The station's code.
    code = ""


@dataclass
class Conflict:
    """The first cell that was given two different values."""

    cell: int
    earlier: float
    later: float
    #: How many such values there are in all.
    count: int
    #: What a message calls the files that hold them.
    files: tuple[str, ...] = ()

    def error(self, name: str, code: str, when: str) -> Disagreement:
        more = f", and {self.count - 1:,} more like it" if self.count > 1 else ""
        files = list(dict.fromkeys(self.files))
        remedy = "Remove the wrong row."
        if len(files) > 1:
            remedy += " Or, if one file corrects the other, save it last and give it last."
        error = Disagreement(
            f"{' and '.join(files)}: station {code} has two values of {name} for {when} ({self.earlier:.6g} and "
            f"{self.later:.6g}, in stored units){more}. {remedy}"
        )
        error.code = code
        return error


class Version(NamedTuple):
    """What one table gives of a variable: values, and where each goes in the flattened array."""

    records: Records
    cells: Integers
    values: Floats


def tabulate(parts: list[Records], codes: list[str], step: TimeStep) -> tuple[Dates, dict[str, Floats]]:
    """Every step from the first to the last, and each variable over (step, station)."""
    extremes = np.array([_extremes(part.times) for part in parts])
    times = step.every(extremes)
    check_size(listing(part.label for part in parts), times, len(codes), step)
    column_of = {code: column for column, code in enumerate(codes)}
    arrays: dict[str, Floats] = {}
    disputed = set()
    for part in parts:
        cells = _flat_cells(part, column_of, times, step)
        for name, values in part.values.items():
            if name not in arrays:
                arrays[name] = np.full((len(times), len(codes)), np.nan)
            if fill_cells(arrays[name], cells, values):
                disputed.add(name)
    for name in sorted(disputed):
        having = [part for part in parts if name in part.values]
        versions = [Version(part, _flat_cells(part, column_of, times, step), part.values[name]) for part in having]
        conflict = fill_in_turn(arrays[name], versions, name, lambda cells: np.array(codes)[cells % len(codes)])
        if conflict:
            row, column = divmod(conflict.cell, len(codes))
            raise conflict.error(name, codes[column], step.label(times[row]))
    return times, arrays


def _extremes(times: Dates) -> Dates:
    """As whole numbers, which NumPy compares many times faster than dates. Rows always have a date."""
    numbers = times.view(np.int64)
    return np.array([numbers.min(), numbers.max()]).view(times.dtype)


def check_size(label: str, times: Dates, stations: int, step: TimeStep) -> None:
    if len(times) * stations > MOST_VALUES:
        raise InputError(
            f"{label}: {stations:,} stations from {step.label(times[0])} to {step.label(times[-1])} are over the limit "
            f"of {MOST_VALUES:,} values. Check for a mistyped year, or give `start` and `end`."
        )


def fill_in_turn(
    array: Floats, versions: list[Version], name: str, stations_of: Callable[[Integers], np.ndarray]
) -> Conflict | None:
    """Fill an array anew, file by file, so that a later one corrects an earlier. Returns any conflict that is left."""
    flat = array.reshape(-1)
    flat[:] = np.nan
    source = np.zeros(len(flat), dtype=np.int32)
    versions = sorted(versions, key=lambda version: version.records.edition.position if version.records.edition else 0)
    for number, (records, cells, values) in enumerate(versions):
        cells = cells[~np.isnan(values)]
        values = values[~np.isnan(values)]
        before = flat[cells]
        rows = np.flatnonzero(~np.isnan(before) & ~np.isclose(before, values, rtol=REPEAT_TOLERANCE, atol=0))
        for group in groups(source[cells[rows]]):
            differing = rows[group]
            earlier = versions[source[cells[differing[0]]]].records
            stations = stations_of(cells[differing])
            if not records.take_as_correcting(earlier, name, stations):
                first = differing[0]
                conflict = Conflict(int(cells[first]), float(before[first]), float(values[first]), len(differing))
                return replace(conflict, files=(earlier.label, records.label))
        flat[cells] = np.nan
        within_file = fill_cells(array, cells, values)
        if within_file:
            return replace(within_file, files=(records.label,))
        source[cells] = number
    return None


def _flat_cells(part: Records, column_of: dict[str, int], times: Dates, step: TimeStep) -> Integers:
    """Where each row goes in the flattened array."""
    first_step = step.numbers(times[:1])[0]
    # A code with no column has no rows either, so any column will do for it.
    columns = np.array([column_of.get(code, 0) for code in part.codes])
    own_times = part.times
    code_index = part.code_index
    cells = np.empty(len(own_times), dtype=np.intp)
    for rows in slices(len(cells), ROWS_AT_ONCE):
        steps = step.numbers(own_times[rows]) - first_step
        cells[rows] = steps * len(column_of) + columns[code_index[rows]]
    return cells


def fill_cells(array: Floats, cells: Integers, values: Floats) -> Conflict | None:
    """Put values into an array at flat positions. NaN overwrites nothing, and equal repeats merge."""
    flat = array.reshape(-1)
    first = None
    for rows in slices(len(cells), ROWS_AT_ONCE):
        conflict = _fill_some(flat, cells[rows], values[rows])
        if first is None:
            first = conflict
        elif conflict:
            first.count += conflict.count
    return first


def _fill_some(flat: Floats, cells: Integers, values: Floats) -> Conflict | None:
    known = ~np.isnan(values)
    if not known.all():
        cells = cells[known]
        values = values[known]
    before = flat[cells]
    flat[cells] = values
    # A value's rival is what its cell held before; or, if that was empty, the last of these values to be put there.
    rivals = np.where(np.isnan(before), flat[cells], before)
    differing = np.flatnonzero(rivals != values)
    if len(differing):  # The exact test comes first, since it is much cheaper.
        close = np.isclose(rivals[differing], values[differing], rtol=REPEAT_TOLERANCE, atol=0)
        differing = differing[~close]
    if not len(differing):
        return None
    row = differing[0]
    return Conflict(int(cells[row]), float(rivals[row]), float(values[row]), count=len(differing))
