"""The US Climate Reference Network. Its files have no header, so the run of their cells tells them apart."""

from gridsolar.readers.agencies.formats import WHITE_SPACE
from gridsolar.readers.agencies.table_format import TableFormat

STATION = r"\A\s*\d{5}"
#: A date and a time in UTC, and then the same in local standard time.
TWO_CLOCKS = r"\d{8} \d{4} \d{8} \d{4}"
VERSION_LON_LAT = r"+\S+ +-?\d+\.\d+ +-?\d+\.\d+"
TEMPERATURES = {"tavg": "temperature", "tmax": "temperature_max", "tmin": "temperature_min"}

DAYS = TableFormat(
    agency="USCRN",
    signature=rf"{STATION} \d{{8}} {VERSION_LON_LAT} ",
    separator=WHITE_SPACE,
    column_names="station date version lon lat tmax tmin midrange tavg rain solarad kind st1 st2 st3 rhmax rhmin rh",
    columns={"solarad": "ghi:MJ/m2", **TEMPERATURES, "rh": "relative_humidity"},
    missing="-9999 -99",
)
HOURS = TableFormat(
    agency="USCRN",
    signature=rf"{STATION} {TWO_CLOCKS} {VERSION_LON_LAT}( +\S+){{30}}",
    separator=WHITE_SPACE,
    column_names="station utc1 utc2 date hour version lon lat last tavg tmax tmin rain "
    "solarad f1 s1 f2 s2 f3 kind st1 f4 st2 f5 st3 f6 rh",
    columns={"solarad": "ghi:W/m2", **TEMPERATURES, "rh": "relative_humidity"},
    missing="-9999 -99999",
    # The second clock is read, so that days are local ones.
    utc=False,
)
FIVE_MINUTES = TableFormat(
    agency="USCRN",
    signature=rf"{STATION} {TWO_CLOCKS} {VERSION_LON_LAT}( +\S+){{15}} *$",
    separator=WHITE_SPACE,
    column_names="station utc1 utc2 date hour version lon lat tavg rain solarad f1 st kind f2 rh",
    columns={"solarad": "ghi:W/m2", "tavg": "temperature", "rh": "relative_humidity"},
    missing="-9999 -99999",
    utc=False,
)
MONTHS = TableFormat(
    agency="USCRN",
    signature=rf"{STATION} \d{{6}} {VERSION_LON_LAT}( +\S+){{10}} *$",
    separator=WHITE_SPACE,
    column_names="station date version lon lat tmax tmin midrange tavg rain solarad",
    columns={"solarad": "ghi:MJ/m2/day", **TEMPERATURES},
    missing="-9999 -99",
)

FORMATS = (DAYS, HOURS, FIVE_MINUTES, MONTHS)
