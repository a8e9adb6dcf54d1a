"""The radiation observations of MIDAS, the archive of the UK Met Office.

Source: artefacts.ceda.ac.uk/badc_datadocs/ukmo-midas/RO_Table.html. A row is the sum over the hour, or the 24 hours,
that end at its stamp. Version 1 of a row is the one that has been checked.
"""

from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.table import Table

HEADER = r"^ob_end_time,.*\bglbl_irad_amt\b"
CODE_DIGITS = 5


def _keep_checked_hours(table: Table) -> None:
    """Daily sums stand among the hours that they add up. They are read only where a file has nothing else."""
    for name, left_out in (("ob_hour_count", "sums over 24 hours"), ("version_num", "unchecked versions")):
        if name not in table.names:
            continue
        numbers, _ = read_numbers(table, name)
        if (numbers == 1).any() and (numbers[numbers >= 0] != 1).any():
            table.notes.append(f"{left_out} were left out")
            table.frame = table.frame[numbers == 1]


RADIATION = TableFormat(
    agency="MIDAS",
    signature=HEADER,
    columns={"obendtime": "date", "srcid": "station", "glbliradamt": "ghi:kJ/m2"},
    station_facts={
        "station": r"^src_id,G,(\d+)",
        "name": r"^observation_station,G,([^,\n]+)",
        "lat": r"^location,G,([-\d.]+),",
        "lon": r"^location,G,[-\d.]+,([-\d.]+)",
        "elevation": r"^height,G,([-\d.]+)",
    },
    mend=_keep_checked_hours,
    edits={r"^end data.*": ""},
    code_digits=CODE_DIGITS,
)

FORMATS = (RADIATION,)
