"""The daily weather files of Wageningen's CABO system, which WOFOST and other crop models take.

Source: the legend in Wageningen's own files, and its reader `CABOWeatherDataProvider` in github.com/ajwdewit/pcse.
"""

from dataclasses import replace

from gridsolar.readers.agencies.formats import WHITE_SPACE
from gridsolar.readers.agencies.table_format import TableFormat

CELL = r"[ \t]*+-?[\d.]++"
POSITIVE_CELL = r"[ \t]*+0?\.\d*[1-9]\d*"
REMARKS = r"(?:[ \t]*+(?:\*.*)?\n)*+"
#: Longitude, latitude, elevation, and the two coefficients of Ångström's formula.
LOCATION = rf"(?:{CELL}){{5}}[ \t]*$"
#: Station number, year, day of the year, and six readings.
ROW = rf"{CELL}[ \t]+\d{{4}}[ \t]+\d+(?:{CELL}){{6}}[ \t]*$"
WEATHER = {"tmin": "temperature_min", "tmax": "temperature_max", "wind": "wind_speed:m/s"}


def _in_location(position: int) -> str:
    return rf"^(?={LOCATION})(?:{CELL}){{{position}}}[ \t]*(-?[\d.]*\d)"


IRRADIATION = TableFormat(
    agency="CABO",
    signature=rf"\A{REMARKS}{LOCATION}\n{REMARKS}{ROW}",
    header=LOCATION,
    separator=WHITE_SPACE,
    column_names="number year doy radiation tmin tmax vapour wind rain",
    columns={"radiation": "ghi:kJ/m2", **WEATHER},
    station_facts={
        # Each country numbers its stations from 1, so the code is in the file's name, as in NL1.987 for 1987.
        "station": r"^([A-Z]+\d+)\.\d{3}\Z",
        "name": r"^\*\s*Station(?: name)?[ \t]*:[ \t]*(.*\S)",
        "lon": _in_location(0),
        "lat": _in_location(1),
        "elevation": _in_location(2),
    },
    # A line of station -999 holds flags for the line under it.
    edits={r"^[ \t]*-999[ \t].*": ""},
    missing="-99",
)
#: Positive coefficients say that the column of radiation holds hours of sunshine.
SUNSHINE = replace(
    IRRADIATION,
    signature=rf"\A{REMARKS}(?:{CELL}){{3}}(?:{POSITIVE_CELL}){{2}}[ \t]*\n{REMARKS}{ROW}",
    columns={"radiation": "sunshine:h", **WEATHER},
)

FORMATS = (SUNSHINE, IRRADIATION)
