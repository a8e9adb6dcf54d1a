"""Tables of any shape to rows: long, with stations across, or with months or dates across."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridsolar.arrays import Floats, Integers
from gridsolar.errors import InputError, listing
from gridsolar.io.columns import ROLES, Meaning, find_role, key, meaning_in, meaning_of, unit_remedy
from gridsolar.io.places import Declared, has_coordinates, places_in, plain_code
from gridsolar.io.stations.hours import is_subdaily
from gridsolar.io.stations.records import Records
from gridsolar.io.stations.stamps import NORMAL_YEAR, read_stamps, time_columns
from gridsolar.io.tables.dates import Stamps, calendar_dates, month_number, parse_dates
from gridsolar.io.tables.numbers import read_numbers
from gridsolar.io.tables.sources import NotSeries
from gridsolar.io.tables.table import Table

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


def records_of(table: Table, context: Context) -> Records:
    across = _dates_across(table)
    if across is not None:
        return _with_dates_across(table, context, across)
    stamps, timing = read_stamps(table, context.declared), time_columns(table, context.declared)
    about = {role: find_role(role, table.names, context.declared) for role in ABOUT_THE_STATION}
    parameter = find_role("parameter", table.names, context.declared)
    names = [n for n in table.names if n not in (*timing.values(), *about.values(), parameter) and n[0] != "\0"]
    if not (about["station"] or about["name"] or parameter) and (meaning := _wide_meaning(table, names, context)):
        return _with_stations_across(table, stamps, names, meaning)
    if parameter and (column := find_role("value", names, context.declared)):
        columns = _by_parameter(table, context, parameter, _numbers(table, column)[:, None])
    else:
        columns = _variables(table, names, context)
    codes, which = _stations(table, context)
    return _finished(table, context, codes, which, stamps, columns)


def _finished(
    table: Table,
    context: Context | None,
    codes: list[str],
    which: Integers,
    stamps: Stamps,
    columns: list[tuple[Meaning, Floats]],
) -> Records:
    """Values are shaped (row, repeat), and stations and times broadcast against them."""
    if not columns:
        found = listing(name for name in table.names if name[0] != "\0")
        raise NotSeries(f"{table.label}: no column of readings among {found}. Name one, as in --column 'Q=ghi:J/cm2'.")
    shape = columns[0][1].shape
    which, times = (_to_shape(part, shape) for part in (which, stamps.times))
    has_value = np.logical_or.reduce([np.isfinite(values) for _, values in columns])
    dated, named = ~np.isnat(times), np.array([bool(code) for code in codes])[which]
    table.pass_over((has_value & ~dated).any(axis=1), "no date")
    table.pass_over((has_value & dated & ~named).any(axis=1), "no station")
    if not (has_value & dated & named).any() or (has_value & ~dated).sum() > has_value.sum() / 2:
        line = table.frame.index[(has_value & ~dated).any(axis=1).argmax()] if len(table.frame) else 1
        raise NotSeries(
            f"{table.label}, line {line}: no rows with a date, a station and a number. Write dates as 2024-06-21."
        )
    units = {meaning.variable: meaning.unit for meaning, _ in columns if meaning.unit}
    records = Records(
        table.label, codes, which.ravel(), times.ravel(), {m.variable: v.ravel() for m, v in columns}, units
    )
    if context is not None and has_coordinates(table.names, context.declared):
        records.places = _inline_places(table, context, codes, which[:, 0], (dated & named).any(axis=1))
    offsets = None if stamps.offsets is None else np.broadcast_to(stamps.offsets[:, None], shape)[dated & named]
    return _with_step(records.rows((dated & named).ravel()), stamps.monthly, offsets)


def _to_shape(part: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.broadcast_to(part if part.ndim == 2 else part[:, None], shape)


def _with_step(records: Records, monthly: bool, offsets: Floats | None) -> Records:
    if not monthly and is_subdaily(records.which, records.times):
        times = records.times if offsets is None else records.times - offsets.astype("timedelta64[s]")
        return replace(records, step="hour", times=times, utc=offsets is not None)
    days = np.unique(pd.unique(records.times.view(np.int64)).astype("datetime64[s]").astype("datetime64[D]"))
    apart = np.diff(days).astype(int)
    monthly |= any(unit.per == "month" for unit in records.units.values())
    if monthly or (len(apart) and 28 <= apart.min() <= 31):
        return replace(records, step="month", times=records.times.astype("datetime64[M]").astype("datetime64[s]"))
    return records


def _inline_places(
    table: Table, context: Context, codes: list[str], which: Integers, usable: np.ndarray
) -> pd.DataFrame | None:
    columns = [name for role in ABOUT_THE_STATION if (name := find_role(role, table.names, context.declared))]
    rows = usable & ~table.frame[list(dict.fromkeys(columns))].assign(**{"\0": which}).duplicated().to_numpy()
    try:
        return places_in(
            replace(table, frame=table.frame[rows]), context.crs, context.declared, np.array(codes, object)[which[rows]]
        )
    except NotSeries:
        return None


def _numbers(table: Table, name: str) -> Floats:
    values, bad = read_numbers(table, name)
    if bad.any():
        # Titles, footers and repeated headers have text where numbers go, but then no digit in any cell.
        rows = table.frame[bad].astype(str)
        bad[bad] = (
            rows.apply(lambda column: column.str.match(r"\W?\d") & (column != column.name)).any(axis=1).to_numpy()
        )
        table.pass_over(bad, f"not a number in {name}")
    return values


def _variables(table: Table, names: list[str], context: Context) -> list[tuple[Meaning, Floats]]:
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
        values = _numbers(table, name)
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


def _by_parameter(table: Table, context: Context, column: str, values: Floats) -> list[tuple[Meaning, Floats]]:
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


def _stations(table: Table, context: Context) -> tuple[list[str], Integers]:
    column = find_role("station", table.names, context.declared) or find_role("name", table.names, context.declared)
    if column:
        texts, which = table.texts(column)
        codes, merged = np.unique([plain_code(text) for text in texts], return_inverse=True)
        return codes.tolist(), merged.astype(np.int32)[which]
    pair = [find_role(role, table.names, context.declared) for role in ("lat", "lon")]
    if all(pair) and len(table.frame[pair].dropna().drop_duplicates()) > 1:
        which, places = pd.factorize(table.frame[pair[0]].astype(str) + " " + table.frame[pair[1]].astype(str))
        return [*places, ""], np.where(which < 0, len(places), which)
    return [context.code], np.zeros(len(table.frame), dtype=np.int32)


def _table_meaning(table: Table, context: Context) -> Meaning | None:
    """What all the numbers of a wide table are: by --column, or else by its title or its file's name."""
    columns = set(map(key, table.names[1:]))
    declared = [
        m for name, m in context.declared.items() if name not in columns and m.variable not in ("ignore", *ROLES)
    ]
    titles = [*reversed(table.preamble.splitlines()[-20:]), table.names[0], context.code]
    return declared[0] if declared else next(filter(None, map(meaning_in, titles)), None)


def _unstated(table: Table, across: str) -> InputError:
    return InputError(
        f"{table.label}: has {across} across, and does not say what its numbers are. If they are readings at "
        "stations, give the variable and the unit, as in --column 'value=ghi:MJ/m2'."
    )


def _wide_meaning(table: Table, names: list[str], context: Context) -> Meaning | None:
    """None if the columns are variables of one station, and not stations."""
    if context.declared_only or any(key(name) in context.declared or meaning_of(name).known for name in names):
        return None
    meaning = _table_meaning(table, context)
    listed = sum(plain_code(name) in context.listed for name in names) > len(names) / 2
    if meaning is None and (listed or (len(names) > 1 and all(name.isdigit() for name in names))):
        raise _unstated(table, "stations")
    return meaning if listed or len(names) > 1 else None


def _with_stations_across(table: Table, stamps: Stamps, names: list[str], meaning: Meaning) -> Records:
    columns = {name: _numbers(table, name) for name in names}
    codes = [plain_code(re.sub(r" #\d+$", "", name)) for name in columns]
    distinct, which = np.unique(codes, return_inverse=True)
    return _finished(
        table, None, distinct.tolist(), which[None], stamps, [(meaning, np.column_stack(list(columns.values())))]
    )


def _dates_across(table: Table) -> dict[str, int | np.datetime64] | None:
    """The columns that are months of the year, or dates."""
    months = {name: number for name in table.names if (number := month_number(name))}
    if len(set(months.values())) == len(months) >= 6:
        return dict(months)
    if (
        find_role("year", table.names)
        and set(map(str, range(1, 13))) <= (numbers := {n.lstrip("0") for n in table.names})
        and "13" not in numbers
    ):
        return {name: int(name) for name in table.names if name.isdigit() and 1 <= int(name) <= 12}
    dated = [name for name in table.names if re.match(r"\d+[-/.]\w+|\d{8}$", name)]
    if len(dated) < max(2, len(table.names) / 2) or find_role("date", table.names):
        return None
    times = parse_dates(dated, table.hints.date_order, table.label).times
    return None if np.isnat(times).any() else dict(zip(dated, times, strict=True))


def _with_dates_across(table: Table, context: Context, across: dict) -> Records:
    values = np.column_stack([_numbers(table, name) for name in across])
    labels, year_column = np.array(list(across.values())), find_role("year", table.names, context.declared)
    codes, which = _stations(table, context)
    if labels.dtype.kind == "M":
        stamps = Stamps(labels[None])
    elif year_column:
        stamps = Stamps(calendar_dates(read_numbers(table, year_column)[0][:, None], labels[None], np.ones(1)), True)
    else:
        stamps = Stamps(calendar_dates(np.array([[NORMAL_YEAR]]), labels[None], np.ones(1)), True)
        table.notes.append(f"months with no year, so a climatology: dated {NORMAL_YEAR}")
        codes, which = _each_row_its_own(table, np.array(codes, dtype=object)[which])
    if parameter := find_role("parameter", table.names, context.declared):
        return _finished(table, context, codes, which, stamps, _by_parameter(table, context, parameter, values))
    if (meaning := _table_meaning(table, context)) is None:
        if codes == [context.code] and context.code not in context.listed:
            raise NotSeries(
                f"{table.label}: is a year × month table that names no station and no variable, as a regional series "
                "does. If it is one station's, give what it holds, as in --column 'value=sunshine:h/month'."
            )
        raise _unstated(table, "months" if stamps.monthly else "dates")
    return _finished(table, context, codes, which, stamps, [(meaning, values)])


def _each_row_its_own(table: Table, codes: np.ndarray) -> tuple[list[str], Integers]:
    """Two rows of normals under one code are two periods or instruments, so both are kept."""
    seen: Counter[str] = Counter()
    distinct = []
    for code in (code.rstrip("* ") for code in codes):
        seen[code] += 1
        distinct.append(f"{code} ({seen[code]})" if code and seen[code] > 1 else code)
    if repeated := [code for code, count in seen.items() if code and count > 1]:
        table.notes.append(f"code {listing(repeated)} is on several rows, which are numbered")
    return distinct, np.arange(len(distinct))
