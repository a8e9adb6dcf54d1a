"""Australia's Bureau of Meteorology: the downloads of Climate Data Online.

Source: the note that comes with each download, and the headers, which state the units.
"""

from gridsolar.readers.agencies.formats import NUMBER, RefusedFormat
from gridsolar.readers.agencies.table_format import TableFormat

AGENCY = "Bureau of Meteorology"
#: Each download comes with a note that says where its station is.
NOTES = ("IDC*_Note.txt",)
CODE_DIGITS = 6
#: A table with months across says what it holds only by its product code.
MONTHLY_PRODUCTS = {
    "IDCJAC0002": "temperature_max",
    "IDCJAC0003": "ghi:MJ/m2/day",
    "IDCJAC0004": "temperature_min",
}

MONTHS_ACROSS = [
    TableFormat(
        agency=AGENCY,
        signature=rf"^Product code,Station number,Year,Jan.*\n{product},",
        header=r"^Product code,",
        holds=holds,
        station_lists=NOTES,
        code_digits=CODE_DIGITS,
    )
    for product, holds in MONTHLY_PRODUCTS.items()
]
SERIES = TableFormat(
    agency=AGENCY,
    signature=r"^Product code,(Bureau of Meteorology s|S)tation number",
    header=r"^Product code,",
    columns={
        "(bureauofmeteorology)?stationnumber": "station",
        "dailyglobalsolarexposuremj.*": "ghi:MJ/m2",
        "dailyglobalsolarexposurekwh.*": "ghi:kWh/m2",
        "monthlymeandailyglobalsolarexposuremj.*": "ghi:MJ/m2/day",
        "(mean)?maximumtemperature(degree)?c": "temperature_max",
        "(mean)?minimumtemperature(degree)?c": "temperature_min",
    },
    station_lists=NOTES,
    code_digits=CODE_DIGITS,
)
NOTE = RefusedFormat(
    agency=AGENCY,
    signature=r"^Bureau of Meteorology station number:",
    station_facts={
        "station": r"station number:\s*(\d+)",
        "name": r"Station name:\s*(.*\S)",
        "lat": rf"^Latitude.*:\s*{NUMBER}",
        "lon": rf"^Longitude.*:\s*{NUMBER}",
        "elevation": rf"^Height of station.*:\s*{NUMBER}",
    },
    reason="is the Bureau of Meteorology's note on a station, not a series",
    code_digits=CODE_DIGITS,
)

# Tables with months across start as any series does, so they must come before it.
FORMATS = (*MONTHS_ACROSS, SERIES, NOTE)
