"""Readings as rows, on their way from a file to a (time, station) array."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gridsolar.arrays import Booleans, Dates, Floats, Integers, slices
from gridsolar.errors import InputError, listing
from gridsolar.timestep import UNITS, step_label
from gridsolar.units import Unit

MOST_VALUES = 200_000_000
# Rows in one pass: few enough that the cells they touch stay in the processor's cache.
RUN = 8192


@dataclass
class Records:
    label: str
    #: The distinct station codes, and which of them each row has.
    codes: list[str]
    which: Integers
    times: Dates
    values: dict[str, Floats]
    #: The unit in which each variable still is. A variable that is not listed needs no conversion.
    units: dict[str, Unit] = field(default_factory=dict)
    #: "month", "day", or "hour" for anything shorter than a day.
    step: str = "day"
    #: For steps shorter than a day: whether the clock is UTC, and which part of its step a stamp names.
    utc: bool = False
    stamps: str = "start"
    places: pd.DataFrame | None = None

    def rows(self, kept: Booleans) -> "Records":
        if kept.all():
            return self
        values = {name: column[kept] for name, column in self.values.items()}
        return replace(self, which=self.which[kept], times=self.times[kept], values=values)

    def used_codes(self) -> list[str]:
        used = np.zeros(len(self.codes), dtype=bool)
        for run in slices(len(self.which), RUN):
            used[self.which[run]] = True
        return [self.codes[index] for index in np.flatnonzero(used)]


@dataclass
class FileReport:
    """What a file was taken for."""

    file: str
    format: str
    step: str = ""
    stations: int = 0
    rows: int = 0
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    #: For each reason: how many rows, and the first few of their lines.
    unusable: dict[str, dict[str, Any]] = field(default_factory=dict)


def tabulate(parts: list[Records], codes: list[str], step: str) -> tuple[Dates, dict[str, Floats]]:
    """Every step from the first to the last, and each variable over (step, station)."""
    unit = UNITS.get(step, "datetime64[h]")
    ends = np.array([(part.times.min(), part.times.max()) for part in parts]).astype(unit).view(np.int64)
    first, last = ends.min(), ends.max()
    times, column_of = np.arange(first, last + 1).astype(unit), {code: i for i, code in enumerate(codes)}
    if len(times) * len(codes) > MOST_VALUES:
        raise InputError(
            f"{listing(part.label for part in parts)}: {len(codes):,} stations from {times[0]} to {times[-1]} are over "
            f"the limit of {MOST_VALUES:,} values. Check for a mistyped year, or give --start and --end."
        )
    tables: dict[str, Floats] = {}
    for part in parts:
        columns, cells = np.array([column_of.get(code, 0) for code in part.codes]), np.empty(len(part.times), np.intp)
        for run in slices(len(cells), RUN):
            cells[run] = (part.times[run].astype(unit).view(np.int64) - first) * len(codes) + columns[part.which[run]]
        for name, values in part.values.items():
            if name not in tables:
                tables[name] = np.full((len(times), len(codes)), np.nan)
            if (clash := place_values(tables[name].reshape(-1), cells, values)) is not None:
                row, column = divmod(clash[0], len(codes))
                raise conflict(part.label, name, codes[column], step_label(times[row], step), clash)
    return times.astype("datetime64[s]"), tables


def place_values(table: Floats, cells: Integers, values: Floats) -> tuple[int, float, float, int] | None:
    """Fill cells of a flat table. Equal repeats merge; of unequal ones, return the first, its values and a count."""
    clashes = [clash for run in slices(len(cells), RUN) if (clash := _place_run(table, cells[run], values[run]))]
    return (*clashes[0][:3], sum(clash[3] for clash in clashes)) if clashes else None


def _place_run(table: Floats, cells: Integers, values: Floats) -> tuple[int, float, float, int] | None:
    if not (known := ~np.isnan(values)).all():
        cells, values = cells[known], values[known]
    before = table[cells]
    table[cells] = values
    other = np.where(np.isnan(before), table[cells], before)
    differ = np.flatnonzero(other != values)
    if len(differ):
        differ = differ[~np.isclose(other[differ], values[differ], rtol=1e-6, atol=0)]
    return (
        (int(cells[differ[0]]), float(other[differ[0]]), float(values[differ[0]]), len(differ)) if len(differ) else None
    )


def conflict(label: str, name: str, code: str, when: str, clash: tuple[int, float, float, int]) -> InputError:
    more = f", and {clash[3] - 1:,} more like it" if clash[3] > 1 else ""
    return InputError(
        f"{label}: station {code} has two values of {name} for {when} ({clash[1]:.6g} and {clash[2]:.6g}, in stored "
        f"units){more}. Remove the wrong row."
    )
