"""NREL's second typical meteorological years, whose fields have fixed widths and nothing between them.

Source: the "User's Manual for TMY2s" (NREL, 1995), as pvlib's `read_tmy2` sets it out. Hours end at their stamps, in
local standard time. That reader takes only a path, and fails on a city of two words.
"""

import re
from math import nan

import pandas as pd

from gridsolar.readers.agencies.formats import WHITE_SPACE, as_station
from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.readers.agencies.typical_years import date_typical_year
from gridsolar.tables.table import Table

#: Station, city, state, time zone, coordinates in degrees and minutes, and elevation.
FIRST_LINE = (
    r"\s*(?P<station>\d{5}) (?P<name>.{1,30}?) +[A-Z]{2} +-?\d+ +"
    r"(?P<lat>[NS] +\d+ +\d+) +(?P<lon>[EW] +\d+ +\d+) +(?P<elevation>-?\d+)"
)
#: Where each field lies in a row, counted from 0.
FIELDS = {
    "year": slice(1, 3),
    "month": slice(3, 5),
    "day": slice(5, 7),
    "hour": slice(7, 9),
    "ghi": slice(17, 21),
    "drybulb": slice(67, 71),
    "rhum": slice(79, 82),
    "wdir": slice(90, 93),
    "wspd": slice(95, 98),
}
#: A row of another length has lost or gained a character, and its fields have moved.
ROW_LENGTH = 142


def _with_spaces(content: str) -> str:
    first_line, *rows = content.split("\n")
    return "\n".join([first_line, *map(_row_with_spaces, rows)])


def _row_with_spaces(row: str) -> str:
    if not row.strip():
        return ""
    cells = [row[field].strip() or "-" for field in FIELDS.values()]
    if len(row.rstrip()) != ROW_LENGTH:  # With no date, it is reported as a line that could not be used.
        return "- - - - 0 - - - -"
    # The years are those from 1961 to 1990.
    return "19" + " ".join(cells)


def _site(table: Table) -> pd.DataFrame | None:
    found = re.match(FIRST_LINE, table.preamble)
    if not found:
        return None
    facts = found.groupdict()
    for role in ("lat", "lon"):
        letter, degrees, minutes = facts[role].split()
        facts[role] = f"{degrees}°{minutes}'{letter}"
    return as_station(facts, table.label)


YEAR = TableFormat(
    agency="TMY2",
    signature=rf"\A{FIRST_LINE}\s*$",
    header=FIRST_LINE,
    separator=WHITE_SPACE,
    column_names=" ".join(FIELDS),
    columns={
        "ghi": "ghi:Wh/m2",
        "drybulb": "temperature:0.1 degC",
        "rhum": "relative_humidity",
        "wdir": "wind_direction",
        "wspd": "wind_speed:0.1 m/s",
    },
    rewrite=_with_spaces,
    find_stations=_site,
    mend=date_typical_year,
    # North is 360, and 0 is a calm.
    recodes={"wind_direction": {0: nan}},
    utc=False,
)

FORMATS = (YEAR,)
