"""Readings as rows, on their way from a file to an array over time and station."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gridsolar.arrays import Booleans, Dates, Floats, Integers, slices
from gridsolar.readers.clock import StampPosition
from gridsolar.readers.editions import Edition
from gridsolar.spatial.place_columns import SAME_STATION_DEGREES
from gridsolar.timestep import TimeStep
from gridsolar.units import Unit

#: Rows in one pass: few enough that the cells they touch stay in the processor's cache.
ROWS_AT_ONCE = 8192


@dataclass
class Records:
    #: What a message calls the file.
    label: str
    #: The station codes. One that was spelt in two ways stands twice.
    codes: list[str]
    #: For each row, the position of its station in `codes`.
    code_index: Integers
    times: Dates
    values: dict[str, Floats]
    #: The unit in which each variable still is. A variable that is not listed needs no conversion.
    units: dict[str, Unit] = field(default_factory=dict)
    step: TimeStep = TimeStep.DAY
    #: For steps shorter than a day: whether the clock is UTC.
    utc: bool = False
    #: Which part of its step a time names, if the format or the user says.
    stamps: StampPosition | None = None
    #: The coordinates that the file itself gives, indexed by code.
    places: pd.DataFrame | None = None
    #: For each variable that `columns` can declare, the name to declare it by.
    columns: dict[str, str] = field(default_factory=dict)
    #: Whether it is a table in no agency's format, so that its step was told from its own stamps alone.
    is_plain: bool = False
    #: For days whose stamps have a time zone: the seconds by which each row's clock is ahead of UTC.
    utc_offsets: Floats | None = None
    #: For days that were made from shorter steps: of how many.
    steps_a_day: int = 1
    #: The file that it came from, if any.
    edition: Edition | None = None
    #: The stations whose code this file, or another, spells in a way of its own.
    respelt: Collection[str] = ()

    def take_as_correcting(self, earlier: "Records", name: str, stations: np.ndarray) -> bool:
        """Whether these records correct some earlier readings, whose stations are given. If so, that is noted."""
        if self.edition is None or earlier.edition is None or not self.edition.is_later_than(earlier.edition):
            return False
        codes, counts = np.unique(stations, return_counts=True)
        # Otherwise two stations may have been taken for one.
        if any(code in self.respelt or self._is_elsewhere(code, earlier) for code in codes):
            return False
        for code, count in zip(codes.tolist(), counts.tolist(), strict=True):
            self.edition.corrected[earlier.edition.path, name, code] = count
        return True

    def _is_elsewhere(self, code: str, other: "Records") -> bool:
        if self.places is None or other.places is None:
            return False
        if code not in self.places.index or code not in other.places.index:
            return False
        here = self.places.loc[code, ["lat", "lon"]].to_numpy(float)
        there = other.places.loc[code, ["lat", "lon"]].to_numpy(float)
        return bool((np.abs(here - there) > SAME_STATION_DEGREES).any())

    def rows(self, kept: Booleans) -> "Records":
        if kept.all():
            return self
        values = {name: column[kept] for name, column in self.values.items()}
        rows = replace(self, code_index=self.code_index[kept], times=self.times[kept], values=values)
        if self.utc_offsets is not None:
            rows.utc_offsets = self.utc_offsets[kept]
        return rows

    def used_codes(self) -> list[str]:
        """The stations that have a row."""
        used = np.zeros(len(self.codes), dtype=bool)
        code_index = self.code_index
        for rows in slices(len(code_index), ROWS_AT_ONCE):
            used[code_index[rows]] = True
        return [self.codes[index] for index in np.flatnonzero(used)]


def records_of_arrays(label: str, codes: list[str], times: Dates, arrays: dict[str, Floats], step: TimeStep) -> Records:
    """A row for each cell of arrays that are shaped (time, station)."""
    stations = np.arange(len(codes), dtype=np.int32)
    values = {name: array.ravel() for name, array in arrays.items()}
    return Records(label, codes, np.tile(stations, len(times)), np.repeat(times, len(codes)), values, step=step)
