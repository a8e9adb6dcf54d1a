"""Météo-France: the hours, days and months of its basic climatological data.

Source: its descriptions of the fields, such as Q_descriptif_champs_RR-T-Vent.csv. Where they say "en °C et 1/10",
the numbers are degrees with one decimal.
"""

from dataclasses import replace

from gridsolar.readers.agencies.table_format import TableFormat

HEADER = r"^NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;"
#: The first two digits are the department's, which may start with 0.
CODE_DIGITS = 8
COLUMNS = {
    "numposte": "station",
    "nomusuel": "name",
    "alti": "elevation",
    "aaaamm(jj)?(hh)?": "date",
    "glot?": "ghi:J/cm2",
    "inst?": "sunshine:min",
    "tm?": "temperature",
    "tx": "temperature_max",
    "tn": "temperature_min",
    "ffm?": "wind_speed:m/s",
    "dd": "wind_direction",
    "u|umm?": "relative_humidity",
}

HOURS_OR_DAYS = TableFormat(
    agency="Météo-France",
    signature=rf"{HEADER}AAAAMMJJ",
    separator=";",
    columns=COLUMNS,
    code_digits=CODE_DIGITS,
    # Overseas the clock may be the local one, and in Europe UTC is within an hour of it.
    utc=False,
)
MONTHS = replace(
    HOURS_OR_DAYS,
    signature=rf"{HEADER}AAAAMM;",
    columns=COLUMNS | {"glot?": "ghi:J/cm2/month", "inst?": "sunshine:min/month"},
)

FORMATS = (HOURS_OR_DAYS, MONTHS)
