"""What every agency's format can do: tell its files by their content, and read them."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby, islice

import pandas as pd

from gridsolar.readers.contents import FileContents, without_readings
from gridsolar.readers.tabular.meanings import Context
from gridsolar.spatial.place_columns import has_coordinates
from gridsolar.tables.numbers import angle
from gridsolar.tables.reading import Text
from gridsolar.tables.sources import NotSeries

#: How all patterns of a format are matched: in any case, with ^ and $ at each line.
PATTERN_FLAGS = re.MULTILINE | re.IGNORECASE
#: A group for the patterns in `station_facts`. The decimal mark may be a comma.
NUMBER = r"(-?\d+(?:[.,]\d+)?)"
#: As a separator, it stands for any run of white space.
WHITE_SPACE = " "
#: Lines are cut here before patterns are tried on them, since some patterns take quadratic time in a line's length.
LONGEST_LINE = 2000
#: Of a run of lines that differ only in their numbers, a signature sees this many.
LIKE_LINES_KEPT = 5

_SPACES_AFTER_A_NAME = re.compile(r"(?<=\w) +(?=[,;\t])")
_NO_NUMBERS = str.maketrans("", "", "0123456789.- ")


class Head:
    """The first lines of a file, in which its format is recognised."""

    def __init__(self, lines: Iterable[str]) -> None:
        # Every agency's signatures are tried on every file, so they are spared the bulk of its rows.
        kept: list[str] = []
        cut_lines = (line[:LONGEST_LINE] for line in lines)
        for _, run in groupby(cut_lines, key=_form):
            kept += islice(run, LIKE_LINES_KEPT)
        self.text = "\n".join(kept)
        self._versions: dict[str, set[str]] = {}

    def versions(self, separator: str) -> set[str]:
        """As it stands, and as it was before any spreadsheet saved it."""
        if separator not in self._versions:
            self._versions[separator] = {self.text, as_issued(self.text, separator)}
        return self._versions[separator]


@dataclass(frozen=True, kw_only=True)
class FileFormat(ABC):
    #: What reports and messages call it.
    agency: str
    #: A pattern that is found in the first lines of these files, and of no other agency's.
    signature: str
    #: What the agency puts between columns.
    separator: str = ","
    #: A pattern with one group for each of "station", "name", "lat", "lon" and "elevation" that the header gives.
    station_facts: Mapping[str, str] = field(default_factory=dict)
    #: Station numbers are padded with zeros to this length, as the agency lists them.
    code_digits: int = 0

    def matches(self, head: Head) -> bool:
        return any(re.search(self.signature, text, PATTERN_FLAGS) for text in head.versions(self.separator))

    @abstractmethod
    def read(self, text: Text, context: Context) -> FileContents:
        """The readings, in the units of the file."""

    def station_in(self, header: str, default_code: str) -> pd.DataFrame:
        """One row of what a header says of its station."""
        facts = {}
        for role, pattern in self.station_facts.items():
            found = re.search(pattern, header, PATTERN_FLAGS)
            if found:
                facts[role] = found[1]
        return as_station(facts, default_code).rename(lambda code: code.zfill(self.code_digits))


@dataclass(frozen=True, kw_only=True)
class RefusedFormat(FileFormat):
    """A kind of file that is often mistaken for a station series. It may still say where its station is."""

    #: What the file is instead. It follows the file's name in a message.
    reason: str

    def read(self, text: Text, context: Context) -> FileContents:
        label = text.source.label
        refusal = NotSeries(f"{label}: {self.reason}. Give the files of the stations' readings.")
        station = self.station_in(Head(text.lines).text, context.code)
        if has_coordinates(list(station.columns), {}):
            return without_readings(label, refusal, station)
        return without_readings(label, refusal, None)


def _form(line: str) -> str | None:
    """What is left of a line without its numbers. A blank line is told from one of numbers alone."""
    if not line.strip():
        return None
    return line.translate(_NO_NUMBERS)


def as_issued(text: str, separator: str) -> str:
    """Undo what a spreadsheet does to separators and quotes, well enough to match a pattern.

    >>> as_issued('"STN";"YYYYMMDD"', ",")
    'STN,YYYYMMDD'
    """
    if separator == WHITE_SPACE:
        return text
    text = _SPACES_AFTER_A_NAME.sub("", text.replace('"', ""))
    for other in ",;\t":
        text = text.replace(other, separator)
    return text


def code_of_point(lat: float, lon: float) -> str:
    """The station code of a series that was worked out for a point."""
    return f"{lat:g},{lon:g}"


def as_station(facts: Mapping[str, str], default_code: str) -> pd.DataFrame:
    """A list of one station. One with no code goes by its name, or else by its coordinates."""
    row = dict(facts)
    lat = angle(row.get("lat", ""))
    lon = angle(row.get("lon", ""))
    if is_on_earth(lat, lon):
        default_code = code_of_point(lat, lon)
    else:  # One of the two is absent, or is a code such as -99.
        row.pop("lat", None)
        row.pop("lon", None)
    row["station"] = row.get("station") or row.get("name") or default_code
    return as_places(pd.DataFrame([row]))


def is_on_earth(lat: float, lon: float) -> bool:
    return abs(lat) <= 90 and -180 <= lon <= 360


def as_places(texts: pd.DataFrame) -> pd.DataFrame:
    """A table of text with a column `station`, as a list of stations with numbers for coordinates."""
    numeric = [name for name in ("lat", "lon", "elevation") if name in texts]
    numbers = {name: texts[name].fillna("").map(angle).astype(float) for name in numeric}
    return texts.assign(**numbers).drop_duplicates("station").set_index("station")
