"""An agency's file that pvlib knows how to read, or that is parsed into the frame that pvlib would return."""

import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridsolar.errors import InputError
from gridsolar.readers.agencies.formats import FileFormat, Head, code_of_point
from gridsolar.readers.agencies.table_format import parse_meaning
from gridsolar.readers.clock import StampPosition
from gridsolar.readers.contents import FileContents, with_readings
from gridsolar.readers.records import Records
from gridsolar.readers.tabular.meanings import Context
from gridsolar.readers.tabular.stamps import NORMAL_YEAR
from gridsolar.tables.reading import Text
from gridsolar.tables.sources import NotSeries
from gridsolar.timestep import TimeStep

#: What the columns hold, by the names that pvlib gives them in every format.
PVLIB_COLUMNS = {
    "ghi": "ghi:W/m2",
    "temp_air": "temperature:degC",
    "wind_speed": "wind_speed:m/s",
    "wind_direction": "wind_direction:degrees",
    "relative_humidity": "relative_humidity:%",
}
#: pvlib's readers do not check their input, so a damaged file can raise any of these.
PARSE_ERRORS = (ValueError, KeyError, IndexError, TypeError, AttributeError)


@dataclass(frozen=True)
class PvlibSeries:
    #: With pvlib's names for the columns, and an index that knows its time zone.
    frame: pd.DataFrame
    #: Holds "latitude", "longitude" and "elevation".
    site: Mapping[str, Any]
    #: Without one, the station goes by its coordinates.
    code: str = ""
    #: Whether it is a typical year, whose stamps have been moved to `NORMAL_YEAR`.
    is_typical_year: bool = False


@dataclass(frozen=True, kw_only=True)
class PvlibFormat(FileFormat):
    #: Given the file's text and its label. It imports pvlib itself, which is slow to import.
    parse: Callable[[str, str], PvlibSeries]
    #: Which part of its step a time names.
    stamps: StampPosition = "middle"

    def matches(self, head: Head) -> bool:
        # pvlib is strict about case and quotes, so a file that has them changed is better tried as a plain table.
        return bool(re.search(self.signature, head.text, re.MULTILINE))

    def read(self, text: Text, context: Context) -> FileContents:
        label = text.source.label
        try:
            with warnings.catch_warnings(action="ignore"):
                series = self.parse(_with_commas(text.content.lstrip()).decode(), label)
            records = self._records(series, label)
        except InputError:  # It is a ValueError too, but has its message already.
            raise
        except PARSE_ERRORS as error:
            message = f"{label}: is from {self.agency}, but cut short or changed ({error}). Download it again."
            raise InputError(message) from None
        if not records.values or len(records.times) < 2:
            raise NotSeries(f"{label}: this {self.agency} file has no GHI, temperature or wind. Download it with GHI.")
        notes = []
        if series.is_typical_year:
            notes.append(f"a typical year, made of months of different years: dated {NORMAL_YEAR}")
        return with_readings(records, self.agency, notes, unusable={})

    def _records(self, series: PvlibSeries, label: str) -> Records:
        frame = series.frame
        lat = float(series.site["latitude"])
        lon = float(series.site["longitude"])
        place = {"lat": lat, "lon": lon, "elevation": float(series.site["elevation"])}
        code = series.code or code_of_point(lat, lon)
        records = Records(
            label,
            codes=[code],
            code_index=np.zeros(len(frame), dtype=np.int32),
            times=frame.index.tz_convert("UTC").tz_localize(None).to_numpy("datetime64[s]"),
            values={},
            step=TimeStep.HOUR,
            utc=True,
            stamps=self.stamps,
            places=pd.DataFrame([place], index=[code]),
        )
        for column, holds in PVLIB_COLUMNS.items():
            meaning = parse_meaning(holds)
            if column in frame and meaning.unit:
                records.values[meaning.variable] = frame[column].to_numpy(float)
                records.units[meaning.variable] = meaning.unit
        return records


def _with_commas(content: bytes) -> bytes:
    """A spreadsheet may have saved the file with semicolons and decimal commas."""
    if content.count(b";") > content.count(b"\n"):
        return content.replace(b",", b".").replace(b";", b",")
    return content
