"""The forcing files of the urban model SUEWS.

Source: the page "df_forcing" of the manual of SuPy, its Python package. The model labels each step by its end.
"""

from gridsolar.readers.agencies.formats import WHITE_SPACE
from gridsolar.readers.agencies.table_format import TableFormat

STEPS = TableFormat(
    agency="SUEWS",
    signature=r"^[%\s]*iy\s+id\s+it\s+imin\s",
    separator=WHITE_SPACE,
    columns={
        "(pct)?iy": "year",
        "id": "day_of_year",
        "it": "hour",
        "imin": "minute",
        "kdown": "ghi:W/m2",
        "tair": "temperature",
        "u": "wind_speed:m/s",
        "rh": "relative_humidity",
    },
    missing="-999",
    utc=False,
)

FORMATS = (STEPS,)
