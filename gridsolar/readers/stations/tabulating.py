"""Rows of readings into arrays over time and station. Repeats must agree."""

from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Dates, Floats, Integers, slices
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

    def error(self, label: str, name: str, code: str, when: str) -> Disagreement:
        more = f", and {self.count - 1:,} more like it" if self.count > 1 else ""
        error = Disagreement(
            f"{label}: station {code} has two values of {name} for {when} ({self.earlier:.6g} and {self.later:.6g}, "
            f"in stored units){more}. Remove the wrong row."
        )
        error.code = code
        return error


def tabulate(parts: list[Records], codes: list[str], step: TimeStep) -> tuple[Dates, dict[str, Floats]]:
    """Every step from the first to the last, and each variable over (step, station)."""
    extremes = np.array([(part.times.min(), part.times.max()) for part in parts])
    times = step.every(extremes)
    shape = (len(times), len(codes))
    if len(times) * len(codes) > MOST_VALUES:
        raise InputError(
            f"{listing(part.label for part in parts)}: {len(codes):,} stations from {step.label(times[0])} to "
            f"{step.label(times[-1])} are over the limit of {MOST_VALUES:,} values. Check for a mistyped year, or "
            "give `start` and `end`."
        )
    column_of = {code: column for column, code in enumerate(codes)}
    arrays: dict[str, Floats] = {}
    for part in parts:
        cells = _flat_cells(part, column_of, times, step)
        for name, values in part.values.items():
            if name not in arrays:
                arrays[name] = np.full(shape, np.nan)
            conflict = fill_cells(arrays[name], cells, values)
            if conflict:
                row, column = divmod(conflict.cell, len(codes))
                raise conflict.error(part.label, name, codes[column], step.label(times[row]))
    return times, arrays


def _flat_cells(part: Records, column_of: dict[str, int], times: Dates, step: TimeStep) -> Integers:
    """Where each row goes in the flattened array."""
    first_step = step.numbers(times[:1])[0]
    # A code with no column has no rows either, so any column will do for it.
    columns = np.array([column_of.get(code, 0) for code in part.codes])
    cells = np.empty(len(part.times), dtype=np.intp)
    for rows in slices(len(cells), ROWS_AT_ONCE):
        steps = step.numbers(part.times[rows]) - first_step
        cells[rows] = steps * len(column_of) + columns[part.code_index[rows]]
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
