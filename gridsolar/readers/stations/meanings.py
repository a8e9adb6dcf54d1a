"""Which variables the numbers of a table are, and in which units."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.spatial.point_lists import Declared, plain_code
from gridsolar.tables.columns import ROLES, Meaning, find_role, key, meaning_in, meaning_of, unit_remedy
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.table import Table

ABOUT_THE_STATION = ("station", "name", "lat", "lon", "x", "y", "elevation")


@dataclass(frozen=True)
class Context:
    """What is known of a table from outside it."""

    declared: Declared
    #: The station, if no column names one.
    code: str
    crs: str | None = None
    #: The codes of the station lists at hand.
    listed: Collection[str] = ()
    #: Whether columns that were not declared are left out, as for an agency's file.
    declared_only: bool = False


def numbers_in(table: Table, name: str) -> Floats:
    values, bad = read_numbers(table, name)
    if bad.any():
        # Titles, footers and repeated headers have text where numbers go, but then no digit in any cell.
        rows = table.frame[bad].astype(str)
        bad[bad] = (
            rows.apply(lambda column: column.str.match(r"\W?\d") & (column != column.name)).any(axis=1).to_numpy()
        )
        table.pass_over(bad, f"not a number in {name}")
    return values


def variables_in(table: Table, names: list[str], context: Context) -> list[tuple[Meaning, Floats]]:
    found: dict[str, tuple[Meaning, Floats]] = {}
    unstated: list[str] = []
    preference = {name: rank for rank, name in enumerate(context.declared)}
    for name in sorted(names, key=lambda name: preference.get(key(name), len(preference))):
        declared = context.declared.get(key(name))
        meaning = declared or meaning_of(name)
        if (declared is None and context.declared_only) or meaning.variable in ("ignore", *ROLES):
            continue
        if not meaning.known:
            values, bad = read_numbers(table, name)
            if np.isfinite(values).sum() > bad.sum():
                found[_own_name(meaning.variable)] = Meaning(_own_name(meaning.variable), meaning.unit), values[:, None]
            continue
        values = numbers_in(table, name)
        if meaning.unit is None and np.isfinite(values).any():
            remark = f"the unit of column {name} is not stated. {unit_remedy(name, meaning.variable)}"
            (unstated if meaning.variable == "ghi" or declared else table.notes).append(remark)
        elif meaning.variable in found and not context.declared_only:
            raise InputError(
                f"{table.label}: more than one column holds {meaning.variable}. Give --column '{name}=ignore'."
            )
        elif meaning.unit is not None:
            found.setdefault(meaning.variable, (meaning, values[:, None]))
    if unstated or (not found and any("--column" in note for note in table.notes)):
        raise InputError(f"{table.label}: " + "\n  Also, ".join(unstated or table.notes[-3:]))
    return list(found.values())


def _own_name(name: str) -> str:
    """A variable's name is also a folder's in a store."""
    safe = re.sub(r"[^\w-]+", "_", name).strip("_")[:100] or "value"
    return f"{safe}_" if safe in ("time", "hour", "complete", "spatial_ref", *ABOUT_THE_STATION) else safe


def by_parameter(table: Table, context: Context, column: str, values: Floats) -> list[tuple[Meaning, Floats]]:
    """For a table whose rows each name their variable, and perhaps its unit."""
    texts, which = table.texts(column)
    if unit_column := find_role("unit", table.names, context.declared):
        units, unit_of_row = table.texts(unit_column)
        texts = [
            f"{text} {units[unit_of_row[np.argmax(which == i)]]}".strip() if key(text) not in context.declared else text
            for i, text in enumerate(texts)
        ]
    found = []
    for index, text in enumerate(texts[:-1][:200]):
        meaning = context.declared.get(key(text)) or (None if context.declared_only else meaning_of(text))
        own = np.where((which == index)[:, None], values, np.nan)
        if meaning and meaning.variable != "ignore" and np.isfinite(own).any():
            if meaning.known and meaning.unit is None:
                raise InputError(
                    f"{table.label}: the unit of {text} is not stated. {unit_remedy(text, meaning.variable)}"
                )
            found.append((Meaning(_own_name(meaning.variable), meaning.unit), own))
    return found


def table_meaning(table: Table, context: Context) -> Meaning | None:
    """What all the numbers of a wide table are: by --column, or else by its title or its file's name."""
    columns = set(map(key, table.names[1:]))
    declared = [
        m for name, m in context.declared.items() if name not in columns and m.variable not in ("ignore", *ROLES)
    ]
    titles = [*reversed(table.preamble.splitlines()[-20:]), table.names[0], context.code]
    return declared[0] if declared else next(filter(None, map(meaning_in, titles)), None)


def unstated_meaning(table: Table, across: str) -> InputError:
    return InputError(
        f"{table.label}: has {across} across, and does not say what its numbers are. If they are readings at "
        "stations, give the variable and the unit, as in --column 'value=ghi:MJ/m2'."
    )


def wide_meaning(table: Table, names: list[str], context: Context) -> Meaning | None:
    """None if the columns are variables of one station, and not stations."""
    if context.declared_only or any(key(name) in context.declared or meaning_of(name).known for name in names):
        return None
    meaning = table_meaning(table, context)
    listed = sum(plain_code(name) in context.listed for name in names) > len(names) / 2
    if meaning is None and (listed or (len(names) > 1 and all(name.isdigit() for name in names))):
        raise unstated_meaning(table, "stations")
    return meaning if listed or len(names) > 1 else None
