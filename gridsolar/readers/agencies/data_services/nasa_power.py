"""NASA POWER: hours, days, months or a climatology, for a point or for a region's cells.

Source: the header of each file, which gives its clock, its missing value and the unit of each column.
"""

from dataclasses import replace

from gridsolar.readers.agencies.formats import NUMBER
from gridsolar.readers.agencies.table_format import TableFormat

SERIES = TableFormat(
    agency="NASA POWER",
    signature=r"^NASA/POWER",
    header=r"^(PARAMETER|YEAR|LAT),",
    columns={
        "mo": "month",
        "dy": "day",
        "allskysfcswdwn": "ghi",
        "t2m": "temperature",
        "t2mmax": "temperature_max",
        "t2mmin": "temperature_min",
        "ws10m": "wind_speed",
        "ws2m": "wind_speed",
        "wd10m": "wind_direction",
        "rh2m": "relative_humidity",
    },
    parameter_column="PARAMETER",
    # Units differ between downloads. Each stands in brackets at the end of the line that explains its column.
    unit_legend=r'^"?{}\s.*\(([^()]*)\)[\s,;"]*$',
    station_facts={
        "lat": rf"latitude\s+{NUMBER}",
        "lon": rf"longitude\s+{NUMBER}",
        "elevation": rf"=\s*{NUMBER} meters",
    },
    missing="-999",
    stamps="start",
    utc=False,
)
MONTHS = replace(
    SERIES,
    signature=r"^NASA/POWER[\s\S]*^PARAMETER,",
    columns={name: holds for name, holds in SERIES.columns.items() if name not in ("t2mmax", "t2mmin")},
    left_out={"t2mmax|t2mmin": "it is the extreme of the month, and not the mean of its days' extremes"},
)

FORMATS = (MONTHS, SERIES)
