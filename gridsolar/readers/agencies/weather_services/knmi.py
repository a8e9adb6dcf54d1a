"""The Royal Netherlands Meteorological Institute.

Source: the legend above each file's table, which gives the units and the codes, and says that hour 05 runs from 04:00
to 05:00 UT.
"""

import re
from math import nan

import pandas as pd

from gridsolar.readers.agencies.formats import WHITE_SPACE, as_places
from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.tables.table import Table

#: A line above the header, such as "# 260:  5.180  52.100  1.90  DE BILT".
STATION_LINE = r"^#\s*(\d+):?\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)\s+(-?\d+\.?\d*)\s+(.*\S)"
#: What the reference series have in place of a date, in the rows that describe the stations.
NO_DATE = "00000000"
#: A table with months across says what it holds only in its title.
MONTHLY_TITLES = {
    r"RADIATION.*J/cm2": "ghi:J/cm2/month",
    r"SUNSHINE.*0\.1 h": "sunshine:0.1 h/month",
    r"MAXIMUM TEMPERATURE.*0\.1 deg": "temperature_max:0.1 degC",
    r"MINIMUM TEMPERATURE.*0\.1 deg": "temperature_min:0.1 degC",
    r"MEAN TEMPERATURE.*0\.1 deg": "temperature:0.1 degC",
}


def _stations_above_header(table: Table) -> pd.DataFrame:
    rows = re.findall(STATION_LINE, table.preamble, re.MULTILINE)
    return as_places(pd.DataFrame(rows, columns=["station", "lon", "lat", "elevation", "name"]))


def _stations_under_header(table: Table) -> pd.DataFrame:
    """Under the row of station numbers come rows of x, y, longitude and latitude. They are taken out of the table."""
    is_fact = (table.frame.iloc[:, 0] == NO_DATE).to_numpy()
    facts = table.frame[is_fact].iloc[-2:, 1:].astype(str)
    facts.index = ["lon", "lat"][: len(facts)]
    table.frame = table.frame[~is_fact].rename(columns={NO_DATE: "date"})
    return as_places(facts.T.rename_axis("station").reset_index())


HOURS_OR_DAYS = TableFormat(
    agency="KNMI",
    signature=r"^[#\s]*STN,\s*YYYYMMDD",
    columns={
        "hh?": "hour",
        "q": "ghi:J/cm2",
        "sq": "sunshine:0.1 h",
        "tg?": "temperature:0.1 degC",
        "tx": "temperature_max:0.1 degC",
        "tn": "temperature_min:0.1 degC",
        "fg|fh": "wind_speed:0.1 m/s",
        "ddvec|dd": "wind_direction",
        "ug?": "relative_humidity",
        "rh": "precipitation:0.1 mm",
    },
    # By the files' own legend, -1 is under 0.05 h of sunshine or 0.05 mm of rain; a direction of 0 is calm, and 990 is
    # variable.
    recodes={"sunshine": {-1: 0}, "precipitation": {-1: 0}, "wind_direction": {0: nan, 990: nan}},
    find_stations=_stations_above_header,
)
MONTHS_ACROSS = [
    TableFormat(
        agency="KNMI",
        signature=rf"{title}[\s\S]*^STN,\s*YYYY,\s*JAN",
        header=r"^STN,\s*YYYY,",
        holds=holds,
        find_stations=_stations_above_header,
    )
    for title, holds in MONTHLY_TITLES.items()
]
REFERENCE_SERIES = TableFormat(
    agency="KNMI reference series",
    signature=rf"KNMI[\s\S]*^\s*{NO_DATE}\s",
    header=rf"^\s*{NO_DATE}\s",
    separator=WHITE_SPACE,
    # The title, which gives the variable and its unit, misspells the unit.
    edits={r"\[kJ/m-2\]": "[kJ/m2]"},
    find_stations=_stations_under_header,
)

FORMATS = (HOURS_OR_DAYS, *MONTHS_ACROSS, REFERENCE_SERIES)
