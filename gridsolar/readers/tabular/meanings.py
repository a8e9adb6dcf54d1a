"""Which variables the numbers of a table are, and in which units."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.tables.codes import plain_code
from gridsolar.tables.columns import ROLES, Declared, Meaning, find_role, key, meaning_in, meaning_of, unit_remedy
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.table import NAMELESS, Table
from gridsolar.variables import described

#: The roles of the columns that describe a station, and hold no readings.
STATION_ROLES = ("station", "name", "lat", "lon", "x", "y", "elevation")
#: A store has arrays of these names already.
RESERVED_NAMES = ("time", "hour", "complete", "spatial_ref", *STATION_ROLES)
#: A variable's name is also a folder's, which file systems limit.
LONGEST_NAME = 100
#: Each parameter takes an array as long as the table, so a column of free text must not count as thousands of them.
MOST_PARAMETERS = 200
#: How many lines above the header are searched for a title.
TITLE_LINES = 20
#: How many columns with no unit a message names.
COLUMNS_NAMED = 3


@dataclass(frozen=True)
class Context:
    """What is known of a table from outside it."""

    #: The meanings that the user, or the agency's format, gives to columns.
    declared: Declared
    #: The station, if no column names one.
    code: str = ""
    crs: str | None = None
    #: The codes of the station lists at hand.
    listed: Collection[str] = ()
    #: Whether columns that were not declared are left out, as for an agency's file.
    declared_only: bool = False

    def column(self, role: str, table: Table) -> str | None:
        """The column that plays a role, such as "lat"."""
        return find_role(role, table.names, self.declared)


class Readings(NamedTuple):
    """One variable of a table."""

    meaning: Meaning
    #: Shaped (row, column). A long table has one column, and a wide one has one for each station or date.
    values: Floats


def named_columns(table: Table) -> list[str]:
    """A `Table` starts the name of a nameless column with a null."""
    return [name for name in table.names if not name.startswith(NAMELESS)]


def numbers_in(table: Table, name: str) -> Floats:
    """A column's numbers. The rows of readings that have text there are noted in the table."""
    values, is_text = read_numbers(table, name)
    if is_text.any():
        # Titles, footers and repeated headers have text where numbers go, but then no digit in any cell.
        rows = table.frame[is_text].astype(str)
        is_number = rows.apply(lambda column: column.str.match(r"\W?\d") & (column != column.name))
        is_text[is_text] = is_number.any(axis=1).to_numpy()
        table.pass_over(is_text, f"not a number in {name}")
    return values


def variables_in(table: Table, names: list[str], context: Context) -> list[Readings]:
    """For a table with a column for each variable."""
    found: dict[str, Readings] = {}
    refused = []
    left_out = []
    for name, meaning in _candidates(names, context):
        if not meaning.known:
            found |= _own_variable(table, name, meaning)
            continue
        values = numbers_in(table, name)
        if meaning.unit is None and np.isfinite(values).any():
            remark = f"the unit of column {name} is not stated. {unit_remedy(name, meaning.variable)}"
            # The user would miss irradiation or a declared column. Any other is not worth stopping for.
            if described(meaning.variable).is_irradiation or key(name) in context.declared:
                refused.append(remark)
            else:
                left_out.append(remark)
        elif meaning.variable in found and not context.declared_only:
            ignore = f"{name}=ignore"
            raise InputError(
                f"{table.label}: more than one column holds {meaning.variable}. Give `columns={ignore!r}`."
            )
        elif meaning.unit is not None:
            found.setdefault(meaning.variable, Readings(meaning, values[:, None]))
    if not found and not refused:
        refused = left_out[-COLUMNS_NAMED:]
    if refused:
        raise InputError(f"{table.label}: " + "\n  Also, ".join(refused))
    table.notes += left_out
    return list(found.values())


def _candidates(names: list[str], context: Context) -> list[tuple[str, Meaning]]:
    """The columns that may hold readings. Declared ones come first, in the order of their declaration."""
    rank = {name: position for position, name in enumerate(context.declared)}
    candidates = []
    for name in sorted(names, key=lambda name: rank.get(key(name), len(rank))):
        meaning = _meaning(name, context)
        if meaning and _is_variable(meaning):
            candidates.append((name, meaning))
    return candidates


def _meaning(name: str, context: Context) -> Meaning | None:
    if key(name) in context.declared:
        return context.declared[key(name)]
    if context.declared_only:
        return None
    return meaning_of(name)


def _is_variable(meaning: Meaning) -> bool:
    return meaning.variable != "ignore" and meaning.variable not in ROLES


def _own_variable(table: Table, name: str, meaning: Meaning) -> dict[str, Readings]:
    """A column that gridsolar does not know is kept if it is mostly numbers."""
    values, is_text = read_numbers(table, name)
    if np.isfinite(values).sum() <= is_text.sum():
        return {}
    meaning = _with_safe_name(meaning)
    return {meaning.variable: Readings(meaning, values[:, None])}


def _with_safe_name(meaning: Meaning) -> Meaning:
    """A variable's name is also a folder's in a store."""
    name = re.sub(r"[^\w-]+", "_", meaning.variable).strip("_")
    name = name[:LONGEST_NAME] or "value"
    if name in RESERVED_NAMES:
        name += "_"
    return Meaning(name, meaning.unit)


def variables_by_row(table: Table, context: Context, column: str, values: Floats) -> list[Readings]:
    """For a table whose rows each name their variable in `column`, and perhaps its unit in another."""
    parameters, parameter_of_row = table.texts(column)
    unit_column = context.column("unit", table)
    if unit_column:
        units, unit_of_row = table.texts(unit_column)
    found = []
    # The last text is that of empty cells.
    for index, parameter in enumerate(parameters[:-1][:MOST_PARAMETERS]):
        rows = parameter_of_row == index
        if unit_column and key(parameter) not in context.declared:
            unit = units[unit_of_row[np.argmax(rows)]]
            parameter = f"{parameter} {unit}".strip()
        meaning = _meaning(parameter, context)
        own_values = np.where(rows[:, None], values, np.nan)
        if meaning is None or meaning.variable == "ignore" or not np.isfinite(own_values).any():
            continue
        if meaning.known and meaning.unit is None:
            remedy = unit_remedy(parameter, meaning.variable)
            raise InputError(f"{table.label}: the unit of {parameter} is not stated. {remedy}")
        found.append(Readings(_with_safe_name(meaning), own_values))
    return found


def table_meaning(table: Table, context: Context) -> Meaning | None:
    """What all the numbers of a wide table are: as declared, or else by its title or its file's name."""
    columns = {key(name) for name in table.names[1:]}
    for name, declared in context.declared.items():
        # A declaration that names no column is about the table as a whole.
        if name not in columns and _is_variable(declared):
            return declared
    nearest_first = reversed(table.preamble.splitlines()[-TITLE_LINES:])
    for title in (*nearest_first, table.names[0], context.code):
        meaning = meaning_in(title)
        if meaning:
            return meaning
    return None


def meaning_across_stations(table: Table, names: list[str], context: Context) -> Meaning | None:
    """What the numbers are, if the columns are stations. It is None if they are the variables of one station."""
    if context.declared_only:
        return None
    if any(key(name) in context.declared or meaning_of(name).known for name in names):
        return None
    listed = sum(plain_code(name) in context.listed for name in names)
    mostly_listed = listed > len(names) / 2
    if not mostly_listed and len(names) < 2:
        return None
    meaning = table_meaning(table, context)
    surely_stations = mostly_listed or all(name.isdigit() for name in names)
    if meaning is None and surely_stations:
        raise unstated_meaning(table, "stations")
    return meaning


def unstated_meaning(table: Table, across: str) -> InputError:
    return InputError(
        f"{table.label}: has {across} across, and does not say what its numbers are. If they are readings at "
        "stations, give the variable and the unit, as in `columns='value=ghi:MJ/m2'`."
    )
