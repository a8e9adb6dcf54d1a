"""Stations, times and values to records: rows that lack one left out, and the step found."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridsolar.arrays import Floats, Integers
from gridsolar.errors import listing
from gridsolar.readers.stations.hours import is_subdaily
from gridsolar.readers.stations.meanings import ABOUT_THE_STATION, Context
from gridsolar.readers.stations.records import Records
from gridsolar.spatial.point_lists import has_coordinates, places_in
from gridsolar.tables.columns import Meaning, find_role
from gridsolar.tables.dates import Stamps
from gridsolar.tables.sources import NotSeries
from gridsolar.tables.table import Table


def as_records(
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
    monthly |= any(unit.per == "month" for unit in records.units.values())
    # The first rows mostly settle that it is days, which spares a pass over them all.
    if monthly or (_days_apart(records.times[:1000]) >= 28 and 28 <= _days_apart(records.times) <= 31):
        return replace(records, step="month", times=records.times.astype("datetime64[M]").astype("datetime64[s]"))
    return records


def _days_apart(times: np.ndarray) -> float:
    days = np.unique(pd.unique(times.view(np.int64)).astype("datetime64[s]").astype("datetime64[D]"))
    return float(np.diff(days).astype(float).min(initial=np.inf))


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
