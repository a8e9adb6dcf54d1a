"""The Swedish Meteorological and Hydrological Institute: the hourly files of its open data.

Source: the files' own headers. They state each unit, and that the period of the first row begins an hour before it.
"""

from gridsolar.readers.agencies.formats import NUMBER
from gridsolar.readers.agencies.table_format import TableFormat

#: The last of the rows that say where the station stood from one date to another. Height, lat and lon follow.
LAST_SITE = r"^\d{4}-[^;\n]*;\d{4}-[^;\n]*;(?!.*\n\d{4}-)"
CELL = r"[^;\n]*;"

HOURS = TableFormat(
    agency="SMHI",
    signature=r"^Stationsnamn;[\s\S]*^Datum;Tid \(UTC\);",
    header=r"Datum;Tid \(UTC\);",
    separator=";",
    columns={
        "tidutc": "hour",
        "globalirradians.*": "ghi:W/m2",
        "solskenstid": "sunshine:s",
        "lufttemperatur": "temperature",
        "vindhastighet": "wind_speed:m/s",
        "vindriktning": "wind_direction",
        "relativluftfuktighet": "relative_humidity",
    },
    station_facts={
        "name": r"^Stationsnamn;.*\n([^;\n]+);",
        "station": rf"^Stationsnamn;.*\n{CELL}(\d+)",
        "elevation": rf"{LAST_SITE}{NUMBER}",
        "lat": rf"{LAST_SITE}{CELL}{NUMBER}",
        "lon": rf"{LAST_SITE}{CELL}{CELL}{NUMBER}",
    },
)

FORMATS = (HOURS,)
