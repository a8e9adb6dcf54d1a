"""An agency's file that pvlib knows how to read, or that is parsed into the frame that pvlib would return."""

import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridsolar.errors import InputError
from gridsolar.readers.agencies.formats import FileFormat, Head, code_of_point, is_on_earth
from gridsolar.readers.agencies.preference import overruled
from gridsolar.readers.agencies.table_format import parse_meaning
from gridsolar.readers.agencies.typical_years import TYPICAL_YEAR_NOTE
from gridsolar.readers.clock import StampPosition
from gridsolar.readers.contents import FileContents, with_readings
from gridsolar.readers.records import Records
from gridsolar.readers.tabular.meanings import Context
from gridsolar.tables.columns import ROLES, Declared, key
from gridsolar.tables.dates import FIRST_YEAR, LAST_YEAR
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
PARSE_ERRORS = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, NameError)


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
    #: Any step shorter than a day counts as an hour.
    step: TimeStep = TimeStep.HOUR
    #: False if the index is labelled UTC but is on some other clock.
    utc: bool = True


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
                series = self.parse(self._as_issued(text.content.lstrip()).decode(), label)
            records = self._records(series, label)
            context.audit.saw(map(str, series.frame))
            _add_readings(records, series.frame, context.declared, text.hints.missing)
        except InputError:  # It is a ValueError too, but has its message already.
            raise
        except PARSE_ERRORS as error:
            message = f"{label}: is from {self.agency}, but cut short or changed ({error}). Download it again."
            raise InputError(message) from None
        if not records.values or not len(records.times):
            raise NotSeries(f"{label}: this {self.agency} file has no GHI, temperature or wind. Download it with GHI.")
        notes = []
        if series.is_typical_year:
            notes.append(TYPICAL_YEAR_NOTE)
        return with_readings(records, self.agency, notes, unusable={})

    def _records(self, series: PvlibSeries, label: str) -> Records:
        frame = series.frame
        lat = float(series.site["latitude"])
        lon = float(series.site["longitude"])
        if not is_on_earth(lat, lon):
            raise ValueError(f"it is at latitude {lat:g} and longitude {lon:g}")
        # A row with no date fails this test too.
        if not pd.Series(frame.index.year).between(FIRST_YEAR, LAST_YEAR).all():
            raise ValueError("some rows have no date")
        place = {"lat": lat, "lon": lon, "elevation": float(series.site["elevation"])}
        code = series.code or code_of_point(lat, lon)
        return Records(
            label,
            codes=[code],
            code_index=np.zeros(len(frame), dtype=np.int32),
            times=frame.index.tz_convert("UTC").tz_localize(None).to_numpy("datetime64[s]"),
            values={},
            step=series.step,
            utc=series.utc,
            stamps=self.stamps,
            places=pd.DataFrame([place], index=[code]),
        )

    def _as_issued(self, content: bytes) -> bytes:
        """A spreadsheet may have saved a file of commas with semicolons and decimal commas."""
        if self.separator == "," and content.count(b";") > content.count(b"\n"):
            return content.replace(b",", b".").replace(b";", b",")
        return content


def _add_readings(records: Records, frame: pd.DataFrame, declared: Declared, missing: str) -> None:
    """A user declares a column by pvlib's name for it, and overrules the usual one."""
    names = {key(str(name)): name for name in frame}
    usual = {key(name): parse_meaning(holds) for name, holds in PVLIB_COLUMNS.items()}
    codes = pd.to_numeric(missing.split(), errors="coerce")
    for spelling, meaning in overruled(usual, declared, names).items():
        if spelling not in names or meaning.variable in ("ignore", *ROLES):
            continue
        values = frame[names[spelling]].to_numpy(float)
        # A station that lacks an instrument still has its column.
        if np.isnan(values).all():
            continue
        records.values[meaning.variable] = np.where(np.isin(values, codes), np.nan, values)
        records.columns[meaning.variable] = str(names[spelling])
        if meaning.unit:
            records.units[meaning.variable] = meaning.unit
