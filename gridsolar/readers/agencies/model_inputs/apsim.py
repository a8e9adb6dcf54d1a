"""The daily weather files (.met) of the crop model APSIM.

Source: the files that SILO, of the Queensland Government, issues for APSIM. A row under the header states the units.
"""

from dataclasses import replace

from gridsolar.readers.agencies.formats import NUMBER, WHITE_SPACE
from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.tables.columns import key
from gridsolar.tables.table import Table
from gridsolar.units import parse_unit

HEADER = r"[ \t]*[a-z][\w \t]*\b(radn|maxt)\b[\w \t]*(!.*)?$"
#: With the units that the model takes, which hold where a file states none.
COLUMNS = {
    "radn": "ghi:MJ/m2",
    "maxt": "temperature_max:degC",
    "mint": "temperature_min:degC",
    "wind": "wind_speed:m/s",
    "windspeed": "wind_speed:m/s",
    "rh": "relative_humidity:%",
}


def _stated_units(table: Table) -> dict[str, str]:
    """By the key of each column. A column of dates has its format here, such as dd/mm/yyyy."""
    is_units = table.frame.iloc[:, 0].astype(str).str.startswith("(", na=False)
    if not is_units.any():
        return {}
    cells = " ".join(table.frame[is_units].iloc[0].dropna().astype(str))
    units = [cell.strip(" (") for cell in cells.split(")")]
    return dict(zip(map(key, table.names), units, strict=False))


def _columns(table: Table) -> dict[str, str]:
    units = _stated_units(table)
    columns = dict(COLUMNS)
    for name, holds in COLUMNS.items():
        variable, _, _ = holds.partition(":")
        stated = units.get(name, "")
        # A wind may be a run in km a day, and must not pass for m/s.
        if parse_unit(stated) or "km" in stated:
            columns[name] = f"{variable}:{stated}"
    columns["code"] = "ignore"  # It says where the row's values came from, and is no station's code.
    if "month" not in map(key, table.names):
        columns["day"] = "day_of_year"
    return columns


def _heed_date_format(table: Table) -> None:
    stated = _stated_units(table).get("date", "").lower()
    if stated.startswith("d"):
        table.hints = replace(table.hints, date_order="dmy")
    elif stated.startswith("m"):
        table.hints = replace(table.hints, date_order="mdy")


DAYS = TableFormat(
    agency="APSIM",
    signature=rf"^\[weather\.met\.weather\]|^{HEADER}\s*\(",
    header=HEADER,
    separator=WHITE_SPACE,
    find_columns=_columns,
    mend=_heed_date_format,
    station_facts={
        "station": r"^!\s*station number\s*=\s*(0*[1-9]\d*)",
        "name": r"^!\s*station name[ \t]*=[ \t]*(.*\S)",
        "lat": rf"^\s*latitude\s*=\s*{NUMBER}",
        "lon": rf"^\s*longitude\s*=\s*{NUMBER}",
    },
    # A remark may end any row.
    edits={r"^([ \t]*\w[^!\n]*)!.*": r"\1"},
)

FORMATS = (DAYS,)
