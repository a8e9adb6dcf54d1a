"""The European Climate Assessment & Dataset: one variable of one station in each file.

Source: the section "FILE FORMAT" above each file's table. A value that it marks as suspect is kept.
"""

from gridsolar.readers.agencies.table_format import TableFormat

DAYS = TableFormat(
    agency="ECA&D",
    signature=r"^\s*(STAID,\s*)?SOUID,\s*DATE",
    columns={
        "qq": "ghi:W/m2",
        "ss": "sunshine:0.1 h",
        "tg": "temperature:0.1 degC",
        "tx": "temperature_max:0.1 degC",
        "tn": "temperature_min:0.1 degC",
        "fg": "wind_speed:0.1 m/s",
        "dd": "wind_direction",
        "hu": "relative_humidity",
    },
    # For files with no column STAID. The station list writes codes without their leading zeros.
    station_facts={"station": r"STAID:?\s*0*(\d+)"},
    station_lists=("stations.txt",),
    missing="-9999",
)

FORMATS = (DAYS,)
