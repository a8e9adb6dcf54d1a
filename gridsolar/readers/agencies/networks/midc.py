"""NREL's Measurement and Instrumentation Data Center. The column of times is named after its zone, such as MST.

Source: the files' own headers, and the fields of each site as pvlib's `MIDC_VARIABLE_MAP` lists them. pvlib's reader
must be told the site, which a file does not name.
"""

from gridsolar.readers.agencies.table_format import TableFormat

#: Many other columns start with Global: tilted planes, ultraviolet, running sums, the top of the atmosphere.
PYRANOMETER = r"horiz|psp|cmp?\d|tsp|spp|spn1|li200|sr\d|ms\d"
NOT_HORIZONTAL = r"north|south|east|west|tilt|normal|axis|track|std|uv"

SERIES = TableFormat(
    agency="MIDC",
    signature=r"^([^,\n]*,)?(DATE \(MM/DD/YYYY\)|Year,DOY),(HOUR-)?[A-Z]{1,2}ST,.*\[",
    columns={
        "datemmddyyyy": "date",
        "(hour)?[a-z]{1,2}st": "hour",
        rf"(avg)?global(?!.*({NOT_HORIZONTAL}))(({PYRANOMETER}).*)?wm2": "ghi:W/m2",
        "(avg)?(airtemperature|(tower|deck)?drybulbtemp|temperature2m)degc": "temperature",
        "(avg)?(rel(ative)?humidity|(tower|deck)rh)pct": "relative_humidity",
        r"(avg)+windspeed(\d+(m|ft))?ms": "wind_speed:m/s",
        r"(avg)+winddirection(\d+(m|ft))?deg(fromn)?": "wind_direction",
    },
    # The loggers' codes for a value out of range, and the archive's for none.
    missing="-6999 -7999 -99999",
    date_order="mdy",
    utc=False,
)

FORMATS = (SERIES,)
