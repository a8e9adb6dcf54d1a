"""The US National Oceanic and Atmospheric Administration: monthly summaries, and Climate Data Online."""

from gridsolar.readers.agencies.table_format import TableFormat

HEADER = r'^"?STATION'
STATION_AND_DATE = r'^"?STATION"?,.*"?DATE"?,'
ROLES = {"station": "station", "name": "name", "date": "date"}

MONTHLY_SUMMARY = TableFormat(
    agency="NOAA monthly summary",
    # Daily files have the same header, so the first row must be dated by its month.
    signature=STATION_AND_DATE + r'.*_ATTRIBUTES.*\n.*[",]\d{4}-\d\d[",]',
    header=HEADER,
    columns={
        **ROLES,
        "tsun": "sunshine:min/month",
        "tavg": "temperature",
        "tmax": "temperature_max",
        "tmin": "temperature_min",
        "awnd": "wind_speed:m/s",
    },
)
CLIMATE_DATA_ONLINE = TableFormat(
    agency="NOAA Climate Data Online",
    # A user's own table may have such a header too, so the first row must have a code such as USW00025333.
    signature=STATION_AND_DATE + r'.*\b(PRCP|AWND|SNWD|TOBS|TSUN|TMAX|TAVG)\b.*\n"?[A-Z]{2}[0-9A-Z]\w{8}"?,',
    header=HEADER,
    # These come in metric, American or tenths of units, and do not say which. The user is asked for a unit of "?".
    columns={
        **ROLES,
        "tavg": "temperature:?",
        "tmax": "temperature_max:?",
        "tmin": "temperature_min:?",
        "awnd": "wind_speed:?",
        "tsun": "sunshine:min",
    },
)

FORMATS = (MONTHLY_SUMMARY, CLIMATE_DATA_ONLINE)
