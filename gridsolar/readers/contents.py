"""What one file gave, with a report for the user of what it was taken for."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gridsolar.readers.records import Records
from gridsolar.tables.sources import NotSeries

#: The format of a file that gave neither readings nor stations.
PASSED_OVER = "passed over"
#: Enough lines to find the fault, without flooding the report.
LINES_REPORTED = 10


@dataclass
class FileReport:
    """What a file was taken for. Its fields are the keys of a file in the JSON summary of `ingest`."""

    file: str
    format: str
    step: str = ""
    stations: int = 0
    rows: int = 0
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    #: For each reason: how many rows, and the first few of their lines.
    unusable: dict[str, dict[str, Any]] = field(default_factory=dict)

    def take_in(self, later: "FileReport") -> None:
        """Add the rows and the notes of a later piece of the same file."""
        self.rows += later.rows
        self.units |= later.units
        self.notes += later.notes
        for reason, found in later.unusable.items():
            so_far = self.unusable.setdefault(reason, {"rows": 0, "lines": []})
            so_far["rows"] += found["rows"]
            so_far["lines"] = [*so_far["lines"], *found["lines"]][:LINES_REPORTED]


@dataclass
class FileContents:
    report: FileReport
    records: Records | None = None
    #: Coordinates, indexed by station code.
    places: pd.DataFrame | None = None
    #: The hours of wind that a store keeps beside its days. Unlike hours in `records`, they are not made into days.
    hourly_wind: Records | None = None
    #: Why the file gave no readings, if it gave none.
    refusal: NotSeries | None = None
    #: The agency's station lists that lie beside it.
    station_lists: tuple[Path, ...] = ()


def with_readings(records: Records, file_format: str, notes: list[str], unusable: dict[str, list[int]]) -> FileContents:
    """`unusable` holds, for each reason, the lines that could not be used."""
    report = FileReport(
        file=records.label,
        format=file_format,
        step=records.step.value,
        stations=len(records.used_codes()),
        rows=len(records.times),
        notes=notes,
    )
    for name in records.values:
        unit = records.units.get(name)
        report.units[name] = unit.name if unit else "as it stands"
    for reason, lines in unusable.items():
        distinct = sorted(set(lines))
        report.unusable[reason] = {"rows": len(distinct), "lines": distinct[:LINES_REPORTED]}
    return FileContents(report, records, records.places)


def without_readings(label: str, refusal: NotSeries, places: pd.DataFrame | None) -> FileContents:
    """A file that is no series may still place the stations of other files."""
    if places is not None:
        report = FileReport(label, "station list", stations=len(places))
    else:
        reason = str(refusal).removeprefix(label).lstrip(":, ")
        report = FileReport(label, PASSED_OVER, notes=[reason])
    return FileContents(report, places=places, refusal=refusal)
