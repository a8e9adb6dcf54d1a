"""NREL's third typical meteorological years, and the files of others in that layout.

Source: the "Users Manual for TMY3 Data Sets" (NREL/TP-581-43156), as pvlib's `read_tmy3` sets it out. Hours end at
their stamps, in local standard time. That reader's change of year is wrong for a file that stops before December.
"""

import pandas as pd

from gridsolar.readers.agencies.formats import as_station
from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.readers.agencies.typical_years import date_typical_year
from gridsolar.tables.layout import split
from gridsolar.tables.table import Table

HEADER = r"Date \(MM/DD/YYYY\),Time \(HH:MM\),"
FIRST_LINE = ("station", "name", "state", "zone", "lat", "lon", "elevation")


def _site(table: Table) -> pd.DataFrame:
    cells = split(table.preamble.strip(), table.separator)
    facts = dict(zip(FIRST_LINE, cells, strict=False))
    facts.pop("state", None)
    facts.pop("zone", None)
    if facts.get("station") == "0":  # A modelled site has no number.
        del facts["station"]
    return as_station(facts, table.label)


def _mend_dates(table: Table) -> None:
    dates = table.names[0]
    parts = table.frame[dates].astype(str).str.extract(r"^(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d{4})$")
    table.frame = table.frame.drop(columns=dates).assign(**parts)
    date_typical_year(table)


YEAR = TableFormat(
    agency="TMY3",
    signature=rf"\A\s*\d+,.*\n{HEADER}",
    header=HEADER,
    columns={
        "timehhmm": "hour",
        "ghiwm2": "ghi:W/m2",
        "drybulbc": "temperature",
        "rhum(pct)?": "relative_humidity",
        "wspdms": "wind_speed:m/s",
        "wdirdegrees": "wind_direction",
    },
    find_stations=_site,
    mend=_mend_dates,
    missing="-9900",
    utc=False,
)

FORMATS = (YEAR,)
