"""Tables of any shape as records: long, with stations across, or with months or dates across."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from gridsolar.arrays import Floats, Integers
from gridsolar.errors import listing
from gridsolar.readers.records import Records
from gridsolar.readers.tabular.meanings import (
    STATION_ROLES,
    Context,
    Readings,
    meaning_across_stations,
    named_columns,
    numbers_in,
    table_meaning,
    unstated_meaning,
    variables_by_row,
    variables_in,
)
from gridsolar.readers.tabular.preamble import missing_codes_above
from gridsolar.readers.tabular.rows import Stations, as_records
from gridsolar.readers.tabular.stamps import (
    NORMAL_YEAR,
    is_interval_end,
    read_stamps,
    stated_stamp_position,
    time_columns,
)
from gridsolar.tables.codes import is_summary, plain_code
from gridsolar.tables.columns import Meaning, find_role, key, with_bare_names
from gridsolar.tables.date_parts import month_number
from gridsolar.tables.dates import FIRST_YEAR, LAST_YEAR, Stamps, calendar_dates, parse_dates
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.sources import NotSeries
from gridsolar.tables.table import Table

#: Fewer columns that are named like months may be stations or variables, such as MAR or OUT.
LEAST_MONTHS_ACROSS = 6
ROWS_GLANCED_AT = 5


def records_of(table: Table, context: Context) -> Records:
    """The table's hints gain what it says itself of its missing values and its stamps."""
    context.audit.saw([*named_columns(table), *table.bare_names.values()])
    context = replace(context, declared=with_bare_names(context.declared, table.bare_names))
    if not context.declared_only:
        missing = " ".join([table.hints.missing, *missing_codes_above(table)])
        stamps = table.hints.stamps or stated_stamp_position(table, context.declared)
        table.hints = replace(table.hints, missing=missing, stamps=stamps)
    months = _month_columns(table)
    if months:
        return _with_months_across(table, context, months)
    dates = _date_columns(table)
    if dates:
        return _with_dates_across(table, context, dates)
    return _with_dates_down(table, context)


def _with_dates_down(table: Table, context: Context) -> Records:
    stamps = read_stamps(table, context.declared)
    roles = {role: context.column(role, table) for role in (*STATION_ROLES, "parameter")}
    taken = {*roles.values(), *time_columns(table, context.declared).values()}
    names = [name for name in named_columns(table) if name not in taken and not is_interval_end(name)]
    is_long = roles["station"] or roles["name"] or roles["parameter"]
    if not is_long:
        meaning = meaning_across_stations(table, names, context)
        if meaning:
            return _with_stations_across(table, stamps, names, meaning)
    value_column = find_role("value", names, context.declared)
    if roles["parameter"] and value_column:
        values = numbers_in(table, value_column)[:, None]
        variables = variables_by_row(table, context, roles["parameter"], values)
    elif names == [value_column] and key(names[0]) not in context.declared:
        variables = [_as_titled(table, context, names[0])]
    else:
        variables = variables_in(table, names, context)
    return as_records(table, context, _stations_of_rows(table, context), stamps, variables)


def _as_titled(table: Table, context: Context, name: str) -> Readings:
    """A table's only readings are called "value", so its title or its file's name must say what they are."""
    meaning = table_meaning(table, context, surely_wide=False)
    if meaning is None:
        example = f"{name}=ghi:MJ/m2"
        raise NotSeries(
            f"{table.label}: does not say what column {name} holds. Give its variable and unit, as in "
            f"`columns={example!r}`."
        )
    return Readings(meaning, numbers_in(table, name)[:, None])


def _stations_of_rows(table: Table, context: Context) -> Stations:
    """By a column of codes or names; failing that, by coordinates; failing that, all rows are one station's."""
    column = context.column("station", table) or context.column("name", table)
    if column:
        texts, text_of_row = table.texts(column)
        # Two texts can be one code, as '007 and 007 are.
        codes, code_of_text = np.unique([plain_code(text) for text in texts], return_inverse=True)
        return Stations(codes.tolist(), code_of_text.astype(np.int32)[text_of_row])
    lat = context.column("lat", table)
    lon = context.column("lon", table)
    if lat and lon and len(table.frame[[lat, lon]].dropna().drop_duplicates()) > 1:
        coordinates = table.frame[lat].astype(str) + " " + table.frame[lon].astype(str)
        code_index, places = pd.factorize(coordinates)
        # A row with no coordinates is -1, and gets the empty code.
        return Stations([*places, ""], np.where(code_index < 0, len(places), code_index))
    return Stations([context.code], np.zeros(len(table.frame), dtype=np.int32))


def _with_stations_across(table: Table, stamps: Stamps, names: list[str], meaning: Meaning) -> Records:
    summaries = [name for name in names[1:] if is_summary(table.bare_names.get(name, name))]
    if summaries:
        table.notes.append(f"column {listing(summaries)} is no station, and was left out")
    names = [name for name in names if name not in summaries]
    names = _without_remarks(table, names)
    values = _numbers_across(table, names)
    # A `Table` numbers the repeats of a name, but they are the same station.
    codes = [plain_code(re.sub(r" #\d+$", "", table.bare_names.get(name, name))) for name in names]
    distinct, code_index = np.unique(codes, return_inverse=True)
    stations = Stations(distinct.tolist(), code_index[None])
    return as_records(table, None, stations, stamps, [Readings(meaning, values)])


def _without_remarks(table: Table, names: list[str]) -> list[str]:
    """A column of text with no digit in it is no station."""
    remarks = [name for name in names if _is_prose(table, name)]
    if not remarks or remarks == names:
        return names
    table.notes.append(f"column {listing(remarks)} holds no numbers, and was left out")
    return [name for name in names if name not in remarks]


def _is_prose(table: Table, name: str) -> bool:
    # Most columns show a digit at once, which spares a second reading of them.
    if any(re.search(r"\d", str(cell)) for cell in table.frame[name].head(ROWS_GLANCED_AT)):
        return False
    values, is_text = read_numbers(table, name)
    return bool(is_text.any() and np.isnan(values).all())


def _numbers_across(table: Table, names: list[str]) -> Floats:
    return np.column_stack([numbers_in(table, name) for name in names])


def _month_columns(table: Table) -> dict[str, int]:
    """The columns that are months of the year, each with its number."""
    months = {name: month_number(name) for name in table.names if month_number(name)}
    if len(set(months.values())) == len(months) >= LEAST_MONTHS_ACROSS:
        return months
    numbers = {name.lstrip("0") for name in table.names}
    # Columns that count on past 12 are days or stations.
    counts_to_twelve = all(str(month) in numbers for month in range(1, 13)) and "13" not in numbers
    if counts_to_twelve and find_role("year", table.names):
        return {name: int(name) for name in table.names if name.isdigit() and 1 <= int(name) <= 12}
    return {}


def _date_columns(table: Table) -> dict[str, np.datetime64]:
    """The columns that are dates, if most are."""
    names = [name for name in table.names if re.match(r"\d+[-/.]\w+|\d{8}$", name)]
    if len(names) < max(2, len(table.names) / 2) or find_role("date", table.names):
        return {}
    times = parse_dates(names, table.hints.date_order, table.label).times
    if np.isnat(times).any():
        return {}
    return dict(zip(names, times, strict=True))


def _with_dates_across(table: Table, context: Context, dates: dict[str, np.datetime64]) -> Records:
    values = _numbers_across(table, list(dates))
    stations = _without_summaries(_stations_of_rows(table, context), values)
    stamps = Stamps(np.array([list(dates.values())]))
    return _with_times_across(table, context, stations, stamps, values)


def _with_months_across(table: Table, context: Context, months: dict[str, int]) -> Records:
    names = list(months)
    values = _numbers_across(table, names)
    stations = _without_summaries(_stations_of_rows(table, context), values)
    year_column = _year_column(table, context, first_month=names[0])
    if year_column:
        years, _ = read_numbers(table, year_column)
    else:
        years = np.array([NORMAL_YEAR])
        table.notes.append(f"months with no year, so a climatology: dated {NORMAL_YEAR}")
        # With a column of parameters, the rows of one station are its variables.
        if not context.column("parameter", table):
            stations = _each_row_its_own(table, stations)
    month_numbers = np.array([list(months.values())])
    times = calendar_dates(years[:, None], month_numbers, np.ones(1))
    return _with_times_across(table, context, stations, Stamps(times, monthly=True), values)


def _with_times_across(table: Table, context: Context, stations: Stations, stamps: Stamps, values: Floats) -> Records:
    parameter = context.column("parameter", table)
    if parameter:
        return as_records(table, context, stations, stamps, variables_by_row(table, context, parameter, values))
    meaning = table_meaning(table, context, surely_wide=True)
    if meaning:
        return as_records(table, context, stations, stamps, [Readings(meaning, values)])
    if stations.codes == [context.code] and context.code not in context.listed:
        raise NotSeries(
            f"{table.label}: is a year × month table that names no station and no variable, as a regional series "
            "does. If it is one station's, give what it holds, as in `columns='value=sunshine:h/month'`."
        )
    raise unstated_meaning(table, "months" if stamps.monthly else "dates")


def _without_summaries(stations: Stations, values: Floats) -> Stations:
    """Blank the code of a row such as Total, and its values in place, so that it is not reported as unusable."""
    # One code is the empty one, and a lone station sums up no others.
    if len(stations.codes) <= 2:
        return stations
    sums_up = np.array([is_summary(code) for code in stations.codes])
    values[sums_up[stations.code_index]] = np.nan
    codes = np.where(sums_up, "", stations.codes)
    return Stations(codes.tolist(), stations.code_index)


def _year_column(table: Table, context: Context, first_month: str) -> str | None:
    before_months = table.names[: table.names.index(first_month)]
    name = find_role("year", before_months, context.declared)
    if name:
        return name
    name = context.column("year", table)
    if name is None:
        return None
    # Behind the months, a column named Year mostly holds their sum.
    numbers, _ = read_numbers(table, name)
    are_years = np.isin(numbers[np.isfinite(numbers)], np.arange(FIRST_YEAR, LAST_YEAR))
    return name if are_years.all() else None


def _each_row_its_own(table: Table, stations: Stations) -> Stations:
    """Two rows of normals under one code are two periods or instruments, so both are kept."""
    seen: Counter[str] = Counter()
    codes = []
    for index in stations.code_index:
        code = stations.codes[index].rstrip("* ")  # A star points to a footnote.
        seen[code] += 1
        if code and seen[code] > 1:
            code = f"{code} ({seen[code]})"
        codes.append(code)
    repeated = [code for code, count in seen.items() if code and count > 1]
    if repeated:
        table.notes.append(f"code {listing(repeated)} is on several rows, which are numbered")
    rows: Integers = np.arange(len(codes))
    return Stations(codes, rows)
