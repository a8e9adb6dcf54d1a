"""MeteoSwiss: its open data, its climate network NBCN, and IDAweb.

Source: the legend that IDAweb sends with an order. It gives the units, and says that hour 13 runs from 12:01 to 13:00
UTC.
"""

from gridsolar.readers.agencies.table_format import TableFormat

OPEN_DATA = r"station_abbr;reference_timestamp;"
NBCN = r"station/location;date;"
# Any table might start with stn and time, so a parameter's code, such as gre000d0, must follow.
IDAWEB = r"stn[; ]+time[; ].*\b[a-z]{2}\w\d{3}[a-z]\w\b"

SERIES = TableFormat(
    agency="MeteoSwiss",
    signature=rf"^({OPEN_DATA}|{NBCN}|{IDAWEB})",
    header=r"^(station_abbr|station/location|stn)[; ]",
    separator=";",
    # The last letter but one of a code gives the step, as h, d and m do for hours, days and months.
    columns={
        "stationlocation": "station",
        "referencetimestamp": "date",
        "gre000[zhdm]0": "ghi:W/m2",
        "sre000[zhd]0": "sunshine:min",
        "sre000m0": "sunshine:min/month",
        "(tre|ths)200[shdm]0": "temperature",
        "(tre|ths)200[hd]x": "temperature_max",
        "(tre|ths)200[hd]n": "temperature_min",
        "fkl010[zhdm]0": "wind_speed:m/s",
        "fu3010[zhdm]0": "wind_speed:km/h",
        "dkl010[zhd]0": "wind_direction",
        "ure200[shdm]0": "relative_humidity",
        "rre150[zhdm]0": "precipitation:mm",
    },
    station_lists=("*meta_stations.csv",),
)

FORMATS = (SERIES,)
