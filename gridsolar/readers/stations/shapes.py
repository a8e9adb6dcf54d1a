"""Tables of any shape to rows: long, with stations across, or with months or dates across."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from gridsolar.arrays import Integers
from gridsolar.errors import listing
from gridsolar.readers.stations.meanings import (
    ABOUT_THE_STATION,
    Context,
    by_parameter,
    numbers_in,
    table_meaning,
    unstated_meaning,
    variables_in,
    wide_meaning,
)
from gridsolar.readers.stations.records import Records
from gridsolar.readers.stations.rows import as_records
from gridsolar.readers.stations.stamps import NORMAL_YEAR, read_stamps, time_columns
from gridsolar.spatial.point_lists import is_summary, plain_code
from gridsolar.tables.columns import Meaning, find_role
from gridsolar.tables.dates import FIRST_YEAR, LAST_YEAR, Stamps, calendar_dates, month_number, parse_dates
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.sources import NotSeries
from gridsolar.tables.table import Table


def records_of(table: Table, context: Context) -> Records:
    across = _dates_across(table)
    if across is not None:
        return _with_dates_across(table, context, across)
    stamps, timing = read_stamps(table, context.declared), time_columns(table, context.declared)
    about = {role: find_role(role, table.names, context.declared) for role in ABOUT_THE_STATION}
    parameter = find_role("parameter", table.names, context.declared)
    names = [n for n in table.names if n not in (*timing.values(), *about.values(), parameter) and n[0] != "\0"]
    if not (about["station"] or about["name"] or parameter) and (meaning := wide_meaning(table, names, context)):
        return _with_stations_across(table, stamps, names, meaning)
    if parameter and (column := find_role("value", names, context.declared)):
        columns = by_parameter(table, context, parameter, numbers_in(table, column)[:, None])
    else:
        columns = variables_in(table, names, context)
    codes, which = _stations(table, context)
    return as_records(table, context, codes, which, stamps, columns)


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


def _with_stations_across(table: Table, stamps: Stamps, names: list[str], meaning: Meaning) -> Records:
    summaries = [name for name in names[1:] if is_summary(name)]
    table.notes += [f"column {listing(summaries)} is no station, and was left out"] if summaries else []
    columns = {name: numbers_in(table, name) for name in names if name not in summaries}
    codes = [plain_code(re.sub(r" #\d+$", "", name)) for name in columns]
    distinct, which = np.unique(codes, return_inverse=True)
    return as_records(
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
    values = np.column_stack([numbers_in(table, name) for name in across])
    labels, year_column = np.array(list(across.values())), _year_column(table, context, next(iter(across)))
    parameter = find_role("parameter", table.names, context.declared)
    codes, which = _stations(table, context)
    values[np.array([is_summary(code) and len(codes) > 2 for code in codes])[which]] = np.nan
    codes = ["" if is_summary(code) and len(codes) > 2 else code for code in codes]
    if labels.dtype.kind == "M":
        stamps = Stamps(labels[None])
    elif year_column:
        stamps = Stamps(calendar_dates(read_numbers(table, year_column)[0][:, None], labels[None], np.ones(1)), True)
    else:
        stamps = Stamps(calendar_dates(np.array([[NORMAL_YEAR]]), labels[None], np.ones(1)), True)
        table.notes.append(f"months with no year, so a climatology: dated {NORMAL_YEAR}")
        if not parameter:
            codes, which = _each_row_its_own(table, np.array(codes, dtype=object)[which])
    if parameter:
        return as_records(table, context, codes, which, stamps, by_parameter(table, context, parameter, values))
    if (meaning := table_meaning(table, context)) is None:
        if codes == [context.code] and context.code not in context.listed:
            raise NotSeries(
                f"{table.label}: is a year × month table that names no station and no variable, as a regional series "
                "does. If it is one station's, give what it holds, as in --column 'value=sunshine:h/month'."
            )
        raise unstated_meaning(table, "months" if stamps.monthly else "dates")
    return as_records(table, context, codes, which, stamps, [(meaning, values)])


def _year_column(table: Table, context: Context, first_month: str) -> str | None:
    """Behind the months, a column named Year mostly holds their sum."""
    if before := find_role("year", table.names[: table.names.index(first_month)], context.declared):
        return before
    behind = find_role("year", table.names, context.declared)
    years = read_numbers(table, behind)[0] if behind else np.zeros(1)
    return behind if np.isin(years[np.isfinite(years)], np.arange(FIRST_YEAR, LAST_YEAR)).all() else None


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
