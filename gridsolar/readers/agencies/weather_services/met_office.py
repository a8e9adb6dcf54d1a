"""The UK Met Office: its historic station data.

Source: the notes and the row of units above each file's table.
"""

from gridsolar.readers.agencies.formats import NUMBER, WHITE_SPACE, RefusedFormat
from gridsolar.readers.agencies.table_format import TableFormat

MONTHS = TableFormat(
    agency="UK Met Office",
    signature=r"^\s*yyyy\s+mm\s+(tmax|tmin|af|rain|sun)\b",
    header=r"^\s*yyyy\s+mm\s",
    separator=WHITE_SPACE,
    columns={
        "sun": "sunshine:h/month",
        "tmax": "temperature_max",
        "tmin": "temperature_min",
        "rain": "precipitation:mm/month",
    },
    station_facts={
        # The only code is in the file's name, as in oxforddata.txt.
        "station": r"\b([a-z]+)data\.txt",
        "name": r"\A\s*(\S+(?: [A-Za-z]\S*)*)",
        "lat": rf"\bLat:?\s*{NUMBER}",
        "lon": rf"\bLon:?\s*{NUMBER}",
        "elevation": rf"\bLon:?\s*\S+\s+{NUMBER}\s*m",
    },
    # A remark may follow the last number of a row with no space between them.
    edits={r"(?<=\.\d)[A-Za-z|].*": ""},
)
REGIONAL_SERIES = RefusedFormat(
    agency="UK Met Office",
    signature=r"^\s*year\s+jan\s+feb\b.*\bwin\s+spr\s+sum\s+aut\b",
    reason="is a regional series of the UK Met Office, an average over an area and not a station",
)

FORMATS = (MONTHS, REGIONAL_SERIES)
