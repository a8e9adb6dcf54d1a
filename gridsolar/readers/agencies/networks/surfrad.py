"""NOAA's Surface Radiation Budget Network: a UTC day of one station, in steps of one or three minutes.

Source: the README of the archive at gml.noaa.gov/aftp/data/radiation/surfrad. pvlib's reader takes only a path, so it
cannot read from an archive.
"""

from gridsolar.readers.agencies.formats import NUMBER, WHITE_SPACE
from gridsolar.readers.agencies.quality_flags import QualityFlags
from gridsolar.readers.agencies.table_format import TableFormat

#: The second line, which starts with the latitude, the longitude and the elevation.
POSITION = r"[ \t]*-?\d+\.\d+ +-?\d+\.\d+ +-?\d+"
#: The name and the position, and then a row's date and time, decimal hour and zenith angle.
START = rf"\A.*[a-z].*\n{POSITION}.*\n *\d{{4}}(?: +\d+){{5}}(?: +\d+\.\d+){{2}}"
TIME_COLUMNS = "year doy month day hour minute dt zen"
MEASURED = (
    "dw_solar uw_solar direct_n diffuse dw_ir dw_casetemp dw_dometemp uw_ir uw_casetemp uw_dometemp uvb par netsolar "
    "netir totalnet temp rh windspd winddir pressure"
)


def with_flags(names: str) -> str:
    return " ".join(f"{name} qc_{name}" for name in names.split())


DAY = TableFormat(
    agency="SURFRAD",
    signature=START + r"(?: +\S+ +\d){20} *$",
    header=POSITION,
    separator=WHITE_SPACE,
    column_names=f"{TIME_COLUMNS} {with_flags(MEASURED)}",
    columns={
        "dwsolar": "ghi:W/m2",
        "temp": "temperature",
        "rh": "relative_humidity",
        "windspd": "wind_speed:m/s",
        "winddir": "wind_direction",
    },
    station_facts={
        "name": r"\A\s*(.*\S)",
        "lat": rf"\A.*\n\s*{NUMBER}",
        "lon": rf"\A.*\n\s*\S+\s+{NUMBER}",
        "elevation": rf"\A.*\n\s*\S+\s+\S+\s+{NUMBER}",
    },
    # Every station is in the United States, but some files leave the sign off the longitude.
    edits={r"\A(.*\n *\S+ +)(?=\d)": r"\1-"},
    # Any flag above 0 has failed a level of quality control.
    flags=QualityFlags("qc.*", bad=range(1, 10)),
    missing="-9999.9",
)

FORMATS = (DAY,)
