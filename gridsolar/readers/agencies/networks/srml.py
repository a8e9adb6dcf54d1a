"""The archival files of the University of Oregon's Solar Radiation Monitoring Laboratory.

Source: solardata.uoregon.edu/ArchivalFiles.html, and pvlib's list of its element numbers. A time such as 105 ends its
step, in local standard time. pvlib's reader takes the step from the first two rows, which a gap would upset.
"""

import pandas as pd

from gridsolar.readers.agencies.formats import as_station
from gridsolar.readers.agencies.quality_flags import QualityFlags
from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.tables.table import Table


def _station_in_header(table: Table) -> pd.DataFrame:
    """The station and the year stand over the columns of days and of times, which get their own names here."""
    station, year = table.names[:2]
    table.frame = table.frame.rename(columns={station: "doy", year: "hour"}).assign(year=year)
    return as_station({"station": station}, table.label)


MONTH = TableFormat(
    agency="SRML",
    signature=r"\A\d{5}\t\d{4}(\t\d{4}\t0)+\s*$",
    separator="\t",
    # The last digit of an element's number counts the instruments.
    columns={
        r"100\d": "ghi:W/m2",
        r"930\d": "temperature",
        r"933\d": "relative_humidity",
        r"921\d": "wind_speed:m/s",
        r"920\d": "wind_direction",
    },
    find_stations=_station_in_header,
    # Each column of flags is headed 0.
    flags=QualityFlags(r"0\d*", bad=[99]),
    utc=False,
)

FORMATS = (MONTH,)
