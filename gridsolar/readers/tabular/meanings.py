"""Which variables the numbers of a table are, and in which units."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridsolar.arrays import Booleans, Floats
from gridsolar.errors import InputError
from gridsolar.readers.tabular.audit import ColumnAudit, Suspect
from gridsolar.readers.tabular.preamble import legend_meanings
from gridsolar.tables.codes import plain_code
from gridsolar.tables.columns import (
    ROLES,
    Declared,
    Meaning,
    find_role,
    key,
    loose_meaning,
    meaning_in,
    meaning_of,
    states_unit,
    unit_remedy,
)
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.table import NAMELESS, Table
from gridsolar.units import parse_unit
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
#: The names under which a declaration is about all the numbers of a wide table.
WHOLE_TABLE = ("value", "values", "name")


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
    #: It is shared by all the tables of one call.
    audit: ColumnAudit = field(default_factory=ColumnAudit)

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
    for name, meaning in _candidates(table, names, context):
        if not meaning.known:
            found |= _own_variable(table, name, meaning)
            continue
        values = numbers_in(table, name)
        lacks_unit = meaning.unit is None and np.isfinite(values).any()
        if lacks_unit and described(meaning.variable).is_irradiation:
            context.audit.without_unit.append(Suspect(table.label, name, looks_like_radiation=True))
            found.setdefault(meaning.variable, Readings(meaning, values[:, None]))
        elif lacks_unit:
            remark = f"the unit of column {name} is not stated. {unit_remedy(name, meaning.variable)}"
            # The user would miss a declared column. Any other is not worth stopping for.
            if key(name) in context.declared:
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
    _audit_the_rest(table, names, lambda name: read_numbers(table, name)[0], context, found)
    return list(found.values())


def _audit_the_rest(
    table: Table, names: list[str], values_of: Callable[[str], Floats], context: Context, found: Collection[str]
) -> None:
    if any(described(variable).is_irradiation for variable in found):
        return
    undeclared = [name for name in names if key(name) not in context.declared]
    context.audit.found_no_irradiation(table.label, undeclared, values_of, is_agency=context.declared_only)


def _candidates(table: Table, names: list[str], context: Context) -> list[tuple[str, Meaning]]:
    """The columns that may hold readings. Declared ones come first, in the order of their declaration."""
    rank = {name: position for position, name in enumerate(context.declared)}
    by_description = _described(table, names, context)
    candidates = []
    for name in sorted(names, key=lambda name: rank.get(key(name), len(rank))):
        meaning = by_description.get(name) or _meaning(name, context)
        if meaning and _is_variable(meaning):
            candidates.append((name, replace(meaning, column=name)))
    return candidates


def _described(table: Table, names: list[str], context: Context) -> dict[str, Meaning]:
    """The columns that a legend, a column of units or a loose name explains. None of these overrules a sure name."""
    if context.declared_only:
        return {}
    undeclared = [name for name in names if key(name) not in context.declared]
    meanings = _by_unit_column(table, undeclared, context) | legend_meanings(table, undeclared)
    sure = {name: _meaning(name, context) or Meaning(name) for name in names}
    for name in undeclared:
        loose = loose_meaning(name)
        if loose and not sure[name].known:
            meanings.setdefault(name, loose)
    claims = Counter((meanings.get(name) or sure[name]).variable for name in names)
    # Of two columns that could be one variable, neither is chosen. Both keep their own names.
    clear = [name for name, meaning in meanings.items() if sure[name].known or claims[meaning.variable] == 1]
    return {name: meanings[name] for name in clear}


def _by_unit_column(table: Table, names: list[str], context: Context) -> dict[str, Meaning]:
    """A column of units is about each variable that names none and that its unit suits."""
    column = context.column("unit", table)
    if column is None:
        return {}
    texts, _ = table.texts(column)
    units = {parse_unit(text) for text in texts} - {None}
    meanings = {}
    for name in names:
        suited = [meaning for meaning in (loose_meaning(name, unit) for unit in units) if meaning]
        if not suited or (meaning_of(name).known and states_unit(name)) or loose_meaning(name):
            continue
        if len(suited) > 1:
            raise InputError(
                f"{table.label}: column {column} gives {name} in several units. Save the rows of each unit as a file "
                "of their own, and give all the files."
            )
        meanings[name] = suited[0]
    return meanings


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
    return replace(meaning, variable=name)


def variables_by_row(table: Table, context: Context, column: str, values: Floats) -> list[Readings]:
    """For a table whose rows each name their variable in `column`, and perhaps its unit in another."""
    parameters, parameter_of_row = table.texts(column)
    context.audit.saw(parameters[:MOST_PARAMETERS])
    table.pass_over(parameter_of_row >= MOST_PARAMETERS, f"past the first {MOST_PARAMETERS} names in {column}")
    found: dict[str, Readings] = {}
    # The last text is that of empty cells.
    for index, parameter in enumerate(parameters[:-1][:MOST_PARAMETERS]):
        for name, rows in _rows_by_unit(table, context, parameter, parameter_of_row == index):
            meaning = _meaning(name, context)
            own_values = np.where(rows[:, None], values, np.nan)
            if meaning is None or meaning.variable == "ignore" or not np.isfinite(own_values).any():
                continue
            if meaning.known and meaning.unit is None:
                remedy = unit_remedy(name, meaning.variable)
                raise InputError(f"{table.label}: the unit of {name} is not stated. {remedy}")
            meaning = replace(_with_safe_name(meaning), column=name)
            _add(found, Readings(meaning, own_values), table, name)
    own = {meaning.column: values for meaning, values in found.values()}
    _audit_the_rest(table, list(own), own.__getitem__, context, found)
    return list(found.values())


def _rows_by_unit(table: Table, context: Context, name: str, rows: Booleans) -> Iterator[tuple[str, Booleans]]:
    """For each unit that some rows have in a column of units: the name with that unit behind it, and those rows."""
    column = context.column("unit", table)
    if column is None or key(name) in context.declared:
        yield name, rows
        return
    units, unit_of_row = table.texts(column)
    used = pd.unique(unit_of_row[rows])[:MOST_PARAMETERS]
    stated = [index for index in used if units[index]]
    if len(stated) == 1:  # It may be written on the first row only.
        used = stated
    for index in used:
        with_unit = f"{name} {units[index]}".strip()
        context.audit.saw([with_unit])
        yield with_unit, rows & ((unit_of_row == index) | (len(used) == 1))


def _add(found: dict[str, Readings], readings: Readings, table: Table, name: str) -> None:
    """Rows that spell one variable in two ways, or give it in two units, are joined in the unit of the first."""
    variable = readings.meaning.variable
    if variable not in found:
        found[variable] = readings
        return
    meaning, earlier = found[variable]
    values = readings.values
    unit = readings.meaning.unit
    if unit and meaning.unit and unit != meaning.unit:
        if unit.per != meaning.unit.per:
            raise InputError(
                f"{table.label}: {variable} is given in {meaning.unit.name}, and as {name} in {unit.name}. Save the "
                "rows of each unit as a file of their own, and give both files."
            )
        values = (values * unit.factor + unit.offset - meaning.unit.offset) / meaning.unit.factor
    found[variable] = Readings(meaning, np.where(np.isnan(earlier), values, earlier))


def table_meaning(table: Table, context: Context, surely_wide: bool) -> Meaning | None:
    """What all the numbers of a wide table are: as declared, or else by its title or its file's name."""
    columns = {key(name) for name in table.names[1:]}
    for name, declared in context.declared.items():
        # A declaration that names no column is about the table as a whole, unless it may be a column's name mistyped.
        is_for_table = surely_wide or name in (*WHOLE_TABLE, key(declared.variable))
        if name not in columns and _is_variable(declared) and is_for_table:
            context.audit.saw([name])
            return declared
    nearest_first = reversed(table.preamble.splitlines()[-TITLE_LINES:])
    unit = _unit_under_all(table)
    for title in (*nearest_first, table.names[0], context.code):
        meaning = meaning_in(f"{title} {unit}") if unit else None
        meaning = meaning or meaning_in(title)
        if meaning:
            return meaning
    return None


def _unit_under_all(table: Table) -> str:
    """The unit in a wide table's row of units, if all its columns have the same."""
    units = {name.removeprefix(bare).strip() for name, bare in table.bare_names.items()} - {""}
    if len(units) != 1:
        return ""
    return units.pop()


def meaning_across_stations(table: Table, names: list[str], context: Context) -> Meaning | None:
    """What the numbers are, if the columns are stations. It is None if they are the variables of one station."""
    if context.declared_only:
        return None
    if any(key(name) in context.declared or meaning_of(name).known for name in names):
        return None
    codes = [plain_code(table.bare_names.get(name, name)) for name in names]
    mostly_listed = sum(code in context.listed for code in codes) > len(codes) / 2
    if not mostly_listed and (len(names) < 2 or _described(table, names, context)):
        return None
    surely_stations = mostly_listed or all(code.isdigit() for code in codes)
    meaning = table_meaning(table, context, surely_stations)
    if meaning is None and surely_stations:
        raise unstated_meaning(table, "stations")
    return meaning


def unstated_meaning(table: Table, across: str) -> InputError:
    return InputError(
        f"{table.label}: has {across} across, and does not say what its numbers are. If they are readings at "
        "stations, give the variable and the unit, as in `columns='value=ghi:MJ/m2'`."
    )
