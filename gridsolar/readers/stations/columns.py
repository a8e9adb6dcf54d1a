"""One column of readings across all the files that have it, so that its unit is judged on the whole record."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridsolar.arrays import Dates, Floats, Integers, evenly
from gridsolar.errors import listing
from gridsolar.readers.records import Records
from gridsolar.timestep import TimeStep
from gridsolar.units import Unit

#: A unit is checked on about this many rows, so that it takes no longer for a large record.
ROWS_CHECKED = 100_000
#: Among those are this many of each file, however small its share.
ROWS_OF_A_FILE = 100


@dataclass(frozen=True)
class Rows:
    """Values as they are written, with no gaps, spread evenly over each file."""

    raw: Floats
    times: Dates
    #: The position of each row's station among the places, and of its file in the column's `parts`.
    stations: Integers
    files: Integers
    lat: Floats


@dataclass(frozen=True)
class Column:
    #: The variable.
    name: str
    unit: Unit
    #: Records that agree in their step, and in what they call the column.
    parts: list[Records]

    @property
    def step(self) -> TimeStep:
        return self.parts[0].step

    @property
    def label(self) -> str:
        return listing((part.label for part in self.parts), most=3)

    def declaration(self, unit: str) -> str | None:
        """The advice that gives it another unit; or None if its format takes no declarations."""
        column = self.parts[0].columns.get(self.name)
        if column is None:
            return None
        text = f"{column}={self.name}:{unit}"
        return f"`columns={text!r}`"

    def stored(self, rows: Rows, unit: Unit | None = None) -> Floats:
        """In its own unit, unless another is given."""
        return (unit or self.unit).stored(rows.raw, days_covered(self.step, rows.times))

    def sample(self, places: pd.DataFrame) -> Rows:
        share = ROWS_CHECKED / sum(len(part.times) for part in self.parts)
        sampled = []
        for file, part in enumerate(self.parts):
            values = part.values[self.name]
            rows = evenly(len(values), max(round(share * len(values)), ROWS_OF_A_FILE))
            rows = rows[np.isfinite(values[rows])]
            stations = places.index.get_indexer(pd.Index(part.codes))[part.code_index[rows]]
            sampled.append((values[rows], part.times[rows], stations, np.full(len(rows), file)))
        raw, times, stations, files = map(np.concatenate, zip(*sampled, strict=True))
        return Rows(raw, times, stations, files, lat=places["lat"].to_numpy(float)[stations])


def columns_of(parts: list[Records]) -> list[Column]:
    """Those that have a unit."""
    alike = defaultdict(list)
    for part in parts:
        for name, unit in part.units.items():
            if len(part.times):
                alike[name, unit, part.columns.get(name), part.step, part.steps_a_day].append(part)
    return [Column(name, unit, of_column) for (name, unit, *_), of_column in alike.items()]


def days_covered(step: TimeStep, times: Dates) -> Floats | float:
    if step is TimeStep.MONTH:
        return step.days(times)
    return 1.0  # A plain number spares a pass over the rows.
