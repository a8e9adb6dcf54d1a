"""SILO, of the Queensland Government: the days of a station or of a grid point, as CSV.

Sources: longpaddock.qld.gov.au/silo/about/file-formats-and-samples, and /silo/samples/alldata-grid for the units.
"""

import re

import pandas as pd

from gridsolar.readers.agencies.formats import as_station
from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.tables.table import Table

HEADER = r"^(station|latitude,longitude),YYYY-MM-DD,.*_source\b"
#: The last column holds one of these in each of the first rows.
FACTS = {
    "name": r"^name=\s*(.*\S)",
    "lat": r"^latitude=\s*(\S+)",
    "lon": r"^longitude=\s*(\S+)",
    "elevation": r"^elevation=\s*(\S+)",
}


def _station_in_metadata(table: Table) -> pd.DataFrame | None:
    if "metadata" not in table.names or "station" not in table.names:
        return None
    codes, _ = table.texts("station")
    if len(codes) != 2:  # The last is that of empty cells. Among several stations, the facts would be mixed up.
        return None
    remarks, _ = table.texts("metadata")
    facts = {"station": codes[0]}
    for role, pattern in FACTS.items():
        found = re.search(pattern, "\n".join(remarks), re.MULTILINE)
        if found:
            facts[role] = found[1]
    return as_station(facts, codes[0])


DAYS = TableFormat(
    agency="SILO",
    signature=HEADER,
    columns={"radiation": "ghi:MJ/m2", "maxtemp": "temperature_max", "mintemp": "temperature_min"},
    find_stations=_station_in_metadata,
)

FORMATS = (DAYS,)
