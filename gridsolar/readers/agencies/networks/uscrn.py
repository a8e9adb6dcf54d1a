"""The US Climate Reference Network. Its files have no header, so the run of their cells tells them apart.

Source: the README of each product at ncei.noaa.gov/pub/data/uscrn/products. Steps end at their stamps.
"""

from gridsolar.readers.agencies.formats import WHITE_SPACE
from gridsolar.readers.agencies.quality_flags import QualityFlags
from gridsolar.readers.agencies.table_format import TableFormat

STATION = r"\A\s*\d{5}"
#: A date and a time in UTC, and then the same in local standard time.
TWO_CLOCKS = r"\d{8} \d{4} \d{8} \d{4}"
VERSION_LON_LAT = r"+\S+ +-?\d+\.\d+ +-?\d+\.\d+"
TEMPERATURES = {"tavg": "temperature", "tmax": "temperature_max", "tmin": "temperature_min"}
#: A flag of 1 marks a value too long for its field, and 3 an error.
FLAGS = QualityFlags(r"f\d|.*flag", bad=[1, 3])

DAYS = TableFormat(
    agency="USCRN",
    signature=rf"{STATION} \d{{8}} {VERSION_LON_LAT} ",
    separator=WHITE_SPACE,
    column_names="station date version lon lat tmax tmin midrange tavg rain solarad kind st1 st2 st3 rhmax rhmin rh",
    columns={"solarad": "ghi:MJ/m2", **TEMPERATURES, "rh": "relative_humidity", "rain": "precipitation:mm"},
    missing="-9999 -99",
)
HOURS = TableFormat(
    agency="USCRN",
    signature=rf"{STATION} {TWO_CLOCKS} {VERSION_LON_LAT}( +\S+){{30}}",
    separator=WHITE_SPACE,
    column_names="station utc1 utc2 date hour version lon lat last tavg tmax tmin rain "
    "solarad f1 s1 f2 s2 f3 kind st1 f4 st2 f5 st3 f6 rh f7",
    columns={"solarad": "ghi:W/m2", **TEMPERATURES, "rh": "relative_humidity"},
    flags=FLAGS,
    missing="-9999 -99999",
    # The second clock is read, so that days are local ones.
    utc=False,
)
FIVE_MINUTES = TableFormat(
    agency="USCRN",
    signature=rf"{STATION} {TWO_CLOCKS} {VERSION_LON_LAT}( +\S+){{15}} *$",
    separator=WHITE_SPACE,
    column_names="station utc1 utc2 date hour version lon lat tavg rain solarad f1 st kind f2 rh f3",
    columns={"solarad": "ghi:W/m2", "tavg": "temperature", "rh": "relative_humidity"},
    flags=FLAGS,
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
#: Any of those under the names of NOAA's file HEADERS.txt, as people keep them.
WITH_HEADER = TableFormat(
    agency="USCRN",
    signature=r"^[\s,]*WBANNO[, ].*\bLST_(DATE|YRMO)\b",
    columns={
        "wbanno": "station",
        "lstdate|lstyrmo": "date",
        "lsttime": "hour",
        "(precise)?latitude": "lat",
        "(precise)?longitude": "lon",
        "solaraddaily": "ghi:MJ/m2",
        "solradmonthlyavg|solaradmonthlyavg": "ghi:MJ/m2/day",
        "solarad|solarradiation": "ghi:W/m2",
        "t(daily|hr|monthly)avg|airtemperature": "temperature",
        "t(daily|monthly)?max": "temperature_max",
        "t(daily|monthly)?min": "temperature_min",
        "rh(daily|hr)avg|relativehumidity": "relative_humidity",
    },
    flags=FLAGS,
    missing="-9999 -99999 -99",
    code_digits=5,
    utc=False,
)

FORMATS = (DAYS, HOURS, FIVE_MINUTES, MONTHS, WITH_HEADER)
