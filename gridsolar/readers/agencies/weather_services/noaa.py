"""The US National Oceanic and Atmospheric Administration: monthly summaries, and Climate Data Online.

Source: the readme of NCEI's Global Summary of the Month (GSOM). The files themselves state no units.
"""

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.table import Table

HEADER = r'^"?STATION'
STATION_AND_DATE = r'^"?STATION"?,.*"?DATE"?,'
ROLES = {"station": "station", "name": "name", "date": "date"}
#: The units of temperature and wind. The user is asked for a unit of "?".
METRIC = ("degC", "m/s")
AMERICAN = ("degF", "mph")
UNKNOWN = ("?", "?")
#: No month on record has a mean, or a mean of its maxima, above these in °C.
HOTTEST_MEAN = 44
HOTTEST_MAXIMA = 52
#: In °F. Only on an ice sheet does the warmest month of a whole year stay below it.
FREEZING = 32
#: In degrees and metres. Ice sheets lie south of the one latitude, or north of the other and high up.
ICE_SHEET_LATITUDE = 60
ICE_SHEET_ELEVATION = 1000


def _numbers(table: Table, *names: str) -> Floats:
    columns = [read_numbers(table, name)[0] for name in names if name in table.names]
    values = np.concatenate([[], *columns])
    return values[np.isfinite(values)]


def _has_more_decimals(values: Floats, decimals: int) -> bool:
    return not np.allclose(values, values.round(decimals))


def _stays_freezing_in_fahrenheit(table: Table) -> bool:
    """Whether, read as °F, a station that is on no ice sheet would never thaw."""
    lat = _numbers(table, "LATITUDE")
    is_high = (_numbers(table, "ELEVATION") > ICE_SHEET_ELEVATION).any()
    may_be_ice = (lat < -ICE_SHEET_LATITUDE).any() or ((lat > ICE_SHEET_LATITUDE).any() and is_high)
    if may_be_ice or not {"TAVG", "DATE"} <= set(table.names):
        return False
    means, _ = read_numbers(table, "TAVG")
    months = table.frame["DATE"][np.isfinite(means)].astype(str).str[-2:]
    return months.nunique() == 12 and bool(np.nanmax(means) < FREEZING)


def _unit_system(table: Table) -> tuple[str, str]:
    """The archive's files are metric, but an order from Climate Data Online may be American and look the same."""
    is_too_hot = (_numbers(table, "TAVG", "TMIN") > HOTTEST_MEAN).any()
    if is_too_hot or (_numbers(table, "TMAX") > HOTTEST_MAXIMA).any():
        table.notes.append("read in degF and mph, since its temperatures cannot be degC")
        return AMERICAN
    # In °F, means have one decimal at most, and extremes none.
    has_fine_means = _has_more_decimals(_numbers(table, "TAVG", "TMAX", "TMIN"), 1)
    has_fine_extremes = _has_more_decimals(_numbers(table, "EMXT", "EMNT"), 0)
    if has_fine_means or has_fine_extremes or _stays_freezing_in_fahrenheit(table):
        return METRIC
    return UNKNOWN


def _monthly_columns(table: Table) -> dict[str, str]:
    degrees, speed = _unit_system(table)
    return {
        **ROLES,
        "tsun": "sunshine:min/month",
        "tavg": f"temperature:{degrees}",
        "tmax": f"temperature_max:{degrees}",
        "tmin": f"temperature_min:{degrees}",
        "awnd": f"wind_speed:{speed}",
    }


MONTHLY_SUMMARY = TableFormat(
    agency="NOAA monthly summary",
    # Daily files have the same header, so the first row must be dated by its month.
    signature=STATION_AND_DATE + r'.*_ATTRIBUTES.*\n.*[",]\d{4}-\d\d[",]',
    header=HEADER,
    find_columns=_monthly_columns,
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
