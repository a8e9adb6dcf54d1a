"""The daily weather files of the crop models of DSSAT.

Source: DSSAT's list of weather codes, Data/WEATHER.CDE in github.com/DSSAT/dssat-csm-os.
"""

import re

import numpy as np

from gridsolar.readers.agencies.formats import NUMBER
from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.tables.columns import unit_remedy
from gridsolar.tables.date_parts import full_year
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.table import Table

HEADER = r"@[ \t]*DATE\b"
#: The line under this one has the station's code, latitude, longitude and elevation.
SITE = r"^@\s*INSI.*\n(?:!.*\n)*[ \t]*"
#: The code may be blank. Unlike the latitude, it has a letter or no decimal point.
PAST_CODE = SITE + r"(?:\S*[A-Z]\S*\s+|-?\d+\s+)?+"
#: A year of two or four digits, and the day of the year.
DATE = re.compile(r"\s*(\d{1,4})(\d{3})(?![\d.])")
#: A letter behind a number is a flag that says where the value came from.
CELL = re.compile(r"(?P<number>-?\d*\.?\d+(?:[eE][-+]\d\d)?\.?)[A-Za-z]?|\S+")
#: The wind is a run in km a day.
KM_A_DAY = f"{1000 / 86_400:.8f} m/s"
#: In km a day. This is 0.2 m/s, which the wind passes on some day at any station.
LEAST_WIND_RUN = 20
COLUMNS = {
    "srad": "ghi:MJ/m2",
    "t2m": "temperature",
    "tmax": "temperature_max",
    "tmin": "temperature_min",
    "rhum|rh2m": "relative_humidity",
}


def _with_commas(content: str) -> str:
    """The same lines, with commas between the cells. A blank cell would be lost if they were split at spaces."""
    lines = []
    column_ends: list[int] = []
    for line in content.split("\n"):
        if re.match(HEADER, line, re.IGNORECASE):
            _, *names = re.finditer(r"[^@\s]+", line)
            column_ends = [name.end() for name in names]
            lines.append(",".join(["year", "doy", *(name[0] for name in names)]))
        elif column_ends:
            lines.append(_row(line.partition("!")[0], column_ends))
        else:
            lines.append(line)
    return "\n".join(lines)


def _row(line: str, column_ends: list[int]) -> str:
    date = DATE.match(line)
    if date is None:
        return ",".join(line.split())
    found = list(CELL.finditer(line, date.end()))
    cells = [cell["number"] or cell[0] for cell in found]
    if len(cells) < len(column_ends):
        # A value ends under the end of its column's name.
        columns = [int(np.abs(np.subtract(column_ends, cell.end())).argmin()) for cell in found]
        by_column = dict(zip(columns, cells, strict=True))
        if len(by_column) == len(cells):  # Otherwise the row is not lined up, and just lacks its last cells.
            cells = [by_column.get(column, "") for column in range(len(column_ends))]
    year = full_year(np.array(int(date[1])))
    return ",".join([str(year), date[2], *cells])


def _columns(table: Table) -> dict[str, str]:
    """Some programs write the wind in m/s, which must not be read as a run."""
    if "WIND" not in table.names:
        return COLUMNS
    wind, _ = read_numbers(table, "WIND")
    if (wind >= LEAST_WIND_RUN).any():
        return COLUMNS | {"wind": f"wind_speed:{KM_A_DAY}"}
    if (wind > 0).any():
        table.notes.append(f"WIND is too small to be in km a day. {unit_remedy('WIND', 'wind_speed')}")
    return COLUMNS


DAYS = TableFormat(
    agency="DSSAT",
    signature=rf"^{HEADER}.*\b(SRAD|TMAX)\b",
    header=r"^year,doy,",
    rewrite=_with_commas,
    find_columns=_columns,
    station_facts={
        # Programs write one code, such as NASA, for every place. A station's own also starts the name of its file.
        "station": SITE + r"(\w{4})\s[\s\S]*^\1.*\Z",
        "lat": rf"{PAST_CODE}{NUMBER}",
        "lon": rf"{PAST_CODE}\S+\s+{NUMBER}",
        "elevation": rf"{PAST_CODE}\S+\s+\S+\s+(?!-99\b){NUMBER}",
    },
    missing="-99",
)

FORMATS = (DAYS,)
