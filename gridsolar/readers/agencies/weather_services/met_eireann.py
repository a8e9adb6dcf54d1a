"""Ireland's Met Éireann: hours, days or months of one station.

Source: the legend above each file's table, which gives the units and says that a day runs from 00 to 00 UTC.
"""

from gridsolar.readers.agencies.formats import NUMBER
from gridsolar.readers.agencies.table_format import TableFormat

SERIES = TableFormat(
    agency="Met Éireann",
    signature=r"^Station Name:[\s\S]*^Station Height",
    header=r"^(date|year),",
    columns={
        "glorad|grad": "ghi:J/cm2",
        "sun": "sunshine:h",
        "temp|meant": "temperature",
        # These come first because in monthly files, maxtp and mintp are the month's extremes.
        "mnmax": "temperature_max",
        "mnmin": "temperature_min",
        "maxtp": "temperature_max",
        "mintp": "temperature_min",
        "wdsp": "wind_speed:knots",
        "wddir": "wind_direction",
        "rhum": "relative_humidity",
        "rain": "precipitation:mm",
    },
    station_facts={
        # The number is only in the file's name, as in dly1875.csv.
        "station": r"\b[dhm]ly(\d+)",
        "name": r"Station Name:\s*([^,;\n]*[^,;\s])",
        "elevation": rf"Station Height:\s*{NUMBER}",
        "lat": rf"Latitude:\s*{NUMBER}",
        "lon": rf"Longitude:\s*{NUMBER}",
    },
    date_order="dmy",
)

FORMATS = (SERIES,)
