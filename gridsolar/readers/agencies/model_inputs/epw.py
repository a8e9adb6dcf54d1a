"""EnergyPlus weather files: a typical or a real year, by the hour or in shorter steps.

Source: "EnergyPlus Weather File (EPW) Data Dictionary", in EnergyPlus's Auxiliary Programs. pvlib's reader takes
neither steps shorter than an hour nor a made-up year such as 0.
"""

import re
from math import nan

import pandas as pd

from gridsolar.readers.agencies.formats import as_station
from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.readers.agencies.typical_years import date_typical_year
from gridsolar.tables.layout import split
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.table import Table

#: A place with no number has a word, or a run of nines or zeros.
WMO_NUMBER = r"(?!9+$|0+$)\d{5,6}"
#: The first number counts the periods.
RECORDS_IN_AN_HOUR = r"^\W*DATA PERIODS\W+\d+\W+([1-9]\d?)\b"


def _location(table: Table) -> pd.DataFrame:
    """The line ends in WMO number, latitude, longitude, time zone and elevation. A city's name may hold commas."""
    line = table.preamble.strip().splitlines()[0].rstrip(",;\t ")
    cells = split(line, table.separator)
    facts = dict(zip(("elevation", "zone", "lon", "lat", "station"), reversed(cells), strict=False))
    facts.pop("zone", None)
    if not re.fullmatch(WMO_NUMBER, facts.get("station", "")):
        facts.pop("station", None)
    # The name is added last, since one such as "unknown" must not serve as a code.
    return as_station(facts, table.label).assign(name="".join(cells[1:2]))


def _mend_times(table: Table) -> None:
    """Hours run from 1 to 24. Programs disagree about the column of minutes, so a record's place in its hour counts."""
    found = re.search(RECORDS_IN_AN_HOUR, table.preamble, re.MULTILINE | re.IGNORECASE)
    records_in_an_hour = int(found[1]) if found else 1
    if records_in_an_hour > 1:
        hours, _ = read_numbers(table, "hour")
        place_in_hour = table.frame.groupby(["year", "month", "day", "hour"]).cumcount() + 1
        table.frame = table.frame.assign(hour=hours - 1, minute=place_in_hour * 60 / records_in_an_hour)
    date_typical_year(table)


YEAR = TableFormat(
    agency="EPW",
    signature=r"\A\s*LOCATION,[\s\S]*^DATA PERIODS,",
    header=r"^DATA PERIODS,",
    column_names="year month day hour stated_minute sources drybulb dewpoint rh pressure etr etrn infrared ghi dni dhi "
    "lux1 lux2 lux3 luminance wdir wspd",
    columns={
        # The dictionary says Wh/m² in the hour, which is the mean power. Shorter steps keep that scale.
        "ghi": "ghi:W/m2",
        "drybulb": "temperature",
        "rh": "relative_humidity",
        "wspd": "wind_speed:m/s",
        "wdir": "wind_direction",
    },
    recodes={
        "ghi": {9999: nan},
        "temperature": {99.9: nan},
        "relative_humidity": {999: nan},
        "wind_speed": {999: nan},
        "wind_direction": {999: nan},
    },
    find_stations=_location,
    mend=_mend_times,
    utc=False,
)

FORMATS = (YEAR,)
