"""The flux towers of FLUXNET and AmeriFlux: half hours, hours, days or months, in local standard time.

Source: "Data Variables", at ameriflux.lbl.gov/data/aboutdata/data-variables and fluxnet.org.
"""

from gridsolar.readers.agencies.formats import RefusedFormat
from gridsolar.readers.agencies.table_format import TableFormat

TWO_STAMPS = r"^TIMESTAMP_START,TIMESTAMP_END,.*\b(SW_IN|TA)(_|\b).*\n"
#: A user's own table may start with a time stamp too, so a name that only these files have must follow.
ONE_STAMP = r"^TIMESTAMP,.*\b(SW_IN|TA)_(F|POT|ERA)\b.*\n"
VARIABLES = {
    "swin": "ghi:W/m2",
    "ta": "temperature",
    "rh": "relative_humidity",
    "ws": "wind_speed:m/s",
    "wd": "wind_direction",
}
#: What may follow a base name, best first: nothing or a sensor's position, and then the marks of a gap-filled series.
QUALIFIERS = ("(pi)?", r"(pi)?\d+a?", r"(pi)?f(\d+a?)?", "fmds")

WEEKS_OR_YEARS = RefusedFormat(
    agency="FLUXNET",
    signature=rf"{TWO_STAMPS}\d{{8}},|{ONE_STAMP}\d{{4}},",
    reason="holds FLUXNET's weeks or years, not hours, days or months",
)
SERIES = TableFormat(
    agency="FLUXNET",
    signature=rf"{TWO_STAMPS}\d{{12}}|{ONE_STAMP}\d{{6}}",
    header=r"^TIMESTAMP(_START)?,",
    columns={
        "timestamp(start)?": "date",
        **{base + qualifier: holds for qualifier in QUALIFIERS for base, holds in VARIABLES.items()},
    },
    # FLUXNET gives the code only in the file's name, as in FLX_DE-Tha_FLUXNET2015_SUBSET_HH.csv.
    station_facts={"station": r"(?:^\W*Site: *|^[A-Z0-9]+_)([A-Z]{2}-[A-Z0-9]{3})(?![A-Z0-9])"},
    missing="-9999 -6999",
    stamps="start",
    utc=False,
)

FORMATS = (WEEKS_OR_YEARS, SERIES)
