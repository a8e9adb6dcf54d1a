"""The days of one cell of Daymet, as ORNL's single-pixel service gives them.

Source: the service's own files, whose header states each unit. `srad` is the mean over the daylight, not over the day.
"""

from gridsolar.errors import InputError
from gridsolar.readers.agencies.formats import NUMBER
from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.readers.clock import DAY
from gridsolar.tables.columns import key
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.table import Table

#: The programs that fetch these files save them again with other punctuation, and with no lines above the header.
NAMES = r"\b(yday|dayl)\b.*\bsrad\W*W\W*m\W*2"


def _spread_over_the_day(table: Table) -> None:
    names = {key(name): name for name in table.names}
    if "sradwm2" not in names:
        return
    if "dayls" not in names:
        raise InputError(f"{table.label}: Daymet's srad is a mean over the daylight. Download it with dayl as well.")
    irradiance, _ = read_numbers(table, names["sradwm2"])
    seconds, _ = read_numbers(table, names["dayls"])
    table.frame = table.frame.assign(**{names["sradwm2"]: irradiance * seconds / DAY})
    table.notes.append("srad is a mean over the daylight, and was made one over the day with dayl")


DAYS = TableFormat(
    agency="Daymet",
    signature=rf"Daymet Software Version[\s\S]*^year,yday,|{NAMES}",
    header=rf"year,yday,|.*{NAMES}",
    columns={"sradwm2": "ghi:W/m2", "tmaxdegc": "temperature_max", "tmindegc": "temperature_min"},
    mend=_spread_over_the_day,
    station_facts={
        "lat": rf"Latitude:\s*{NUMBER}",
        "lon": rf"Longitude:\s*{NUMBER}",
        "elevation": rf"Elevation:\s*{NUMBER}",
    },
)

FORMATS = (DAYS,)
