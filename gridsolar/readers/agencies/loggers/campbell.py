"""The TOA5 tables of Campbell Scientific's loggers.

Source: "TOA5", under "Campbell Scientific File Formats" in the LoggerNet manual (help.campbellsci.com). Under the
names come a row of units and a row that says how each value was processed. A record is stamped as it is stored, at the
end of its step. Whoever programs the logger chooses the names, so only the usual ones are known.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridsolar.readers.agencies.formats import as_station
from gridsolar.readers.agencies.table_format import TableFormat, parse_meaning
from gridsolar.readers.clock import DAY
from gridsolar.tables.columns import is_role, key, meaning_of, unit_remedy
from gridsolar.tables.dates import parse_dates
from gridsolar.tables.layout import split
from gridsolar.tables.table import Table
from gridsolar.variables import described

#: Patterns for the key of a name without its processing. A unit may end it, as in SlrkW and AirTC.
NAMES = {
    "ghi": r"(slr(rad|fd|tf)?|sol(ar)?(rad(iation)?)?|ghi|glob(al)?(rad)?|rs|sw(in|down)|incomingsw|pyr(anometer)?)"
    r"(?P<unit>k?w|[mk]j)?(m2)?",
    "temperature": r"(airt(emp)?|tair|tempair|ta)(deg)?(?P<unit>[cfk])?",
    "relative_humidity": r"(rh|relhum|airrh)(?P<unit>pct)?",
    "wind_speed": r"(ws|wspd|windspd|windspeed)(?P<unit>ms|mph|kph|kmh|knots)?",
    "wind_direction": r"(wd|wdir|winddir)(?P<unit>deg)?",
}
#: What the logger adds to a name, and then perhaps a sensor's number. SD1_WVT, a standard deviation, is not among them.
SUFFIX = r"(_(Avg|Tot|Max|Min|S_WVT|D1_WVT|DU_WVT|WVT))?(\(1\))?$"
#: The units in names, and those that Campbell's program generator spells in its own way.
UNITS = {"w": "W/m2", "kw": "kW/m2", "kj": "kJ/m2", "meterssecond": "m/s", "mileshour": "mph", "kilometershour": "km/h"}
#: Best first. WVc is a mean of the wind, and Smp a sample at the moment of the stamp.
PROCESSING = ("avg", "wvc", "tot", "max", "min", "smp", "")
MODEL = r"CR\d+X?e?( ?Series)?"
#: Whether a table is by the day shows in this many stamps.
STAMPS_SAMPLED = 50


class Field(NamedTuple):
    name: str
    unit: str
    processing: str


def _station(table: Table) -> pd.DataFrame | None:
    """A logger that was never named goes by its model, as all others of that model do."""
    first_line = table.preamble.split("\n")[0]
    name = "".join(split(first_line, table.separator)[1:2])
    if not name or re.fullmatch(MODEL, name, re.IGNORECASE):
        return None
    return as_station({"station": name}, table.label)


def _fields(table: Table) -> list[Field]:
    *_, units, processing = table.preamble.split("\n")
    cells = zip(table.names, split(units, table.separator), split(processing, table.separator), strict=False)
    return [Field(name, unit, how.lower()) for name, unit, how in cells]


def _variable_and_unit(field: Field) -> tuple[str, str] | None:
    stem = re.sub(SUFFIX, "", field.name, flags=re.IGNORECASE)
    for variable, pattern in NAMES.items():
        found = re.fullmatch(pattern + r"(\d+m?)?", key(stem))
        if found:
            unit = field.unit or found["unit"] or ""
            return variable, UNITS.get(key(unit), unit)
    meaning = meaning_of(stem)
    # In a logger's table, a bare Temp is as likely that of the soil or of the logger itself.
    if not meaning.known or key(stem) in ("temp", "temperature"):
        return None
    unit = field.unit or (meaning.unit.name if meaning.unit else "")
    return meaning.variable, UNITS.get(key(unit), unit)


def _processed(variable: str, unit_text: str, processing: str, is_daily: bool) -> str | None:
    """The variable that a field is after its processing, or None if that makes it useless, as for a peak of sun."""
    if processing in ("max", "min"):
        extreme = variable.removesuffix(f"_{processing}") + f"_{processing}"
        return extreme if described(extreme).quantity else None
    if processing == "smp" and is_daily:
        return None
    unit = parse_meaning(variable, unit_text).unit
    if unit is None or not processing:
        return variable
    # The logger totals or averages its scans, so only an amount's total and a rate's mean are those of the step.
    is_amount = unit.per is not None
    return variable if is_amount == (processing == "tot") else None


def _is_daily(table: Table) -> bool:
    stamps = table.frame.iloc[:STAMPS_SAMPLED, 0].astype(str).tolist()
    times = parse_dates([*map(str, stamps), ""], table.hints.date_order or "ymd", table.label).times
    seconds = np.unique(times[~np.isnat(times)]).view(np.int64)
    return len(seconds) < 2 or bool(np.median(np.diff(seconds)) > DAY / 2)


def _columns(table: Table) -> dict[str, str]:
    is_daily = _is_daily(table)
    fields = [field for field in _fields(table) if field.processing in PROCESSING]
    # A table is one station's, whatever fields such as ID or Latitude it logs.
    columns = {key(name): "ignore" for name in table.names if is_role(name, {})}
    columns[key(table.names[0])] = "date"
    for field in sorted(fields, key=lambda field: PROCESSING.index(field.processing)):
        known = _variable_and_unit(field)
        if known is None:
            continue
        measured, unit = known
        variable = _processed(measured, unit, field.processing, is_daily)
        is_irradiation = described(measured).is_irradiation
        if variable is None:
            columns[key(field.name)] = "ignore"
            if is_irradiation:
                table.notes.append(f"column {field.name} is neither a mean power nor a total, and was left out")
        elif parse_meaning(variable, unit).unit or (is_irradiation and not unit):
            # Irradiation with no unit is kept, so that the user is asked for one.
            columns[key(field.name)] = f"{variable}:{unit}"
        else:
            table.notes.append(f"the unit of column {field.name} is unknown. {unit_remedy(field.name, variable)}")
    return columns


TOA5 = TableFormat(
    agency="Campbell TOA5",
    signature=r"\ATOA5,",
    header=r"^(TIMESTAMP|TMSTAMP),",
    lines_under_header=2,
    find_columns=_columns,
    find_stations=_station,
    # What a logger stores for a value out of its range.
    missing="-7999 7999 -6999 6999 INF -INF",
    stamps_end_days=True,
    utc=False,
)

FORMATS = (TOA5,)
