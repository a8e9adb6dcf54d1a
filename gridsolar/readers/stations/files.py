"""One file to rows of readings or a list of stations, with a report of what it was taken for."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.options import Hints
from gridsolar.readers.stations.agencies import recognised
from gridsolar.readers.stations.conversion import without_codes
from gridsolar.readers.stations.data_frames import table_of_frame
from gridsolar.readers.stations.meanings import Context
from gridsolar.readers.stations.profiled import facts_of, read_profiled
from gridsolar.readers.stations.records import FileReport, Records
from gridsolar.readers.stations.services import read_service, service_of
from gridsolar.readers.stations.shapes import records_of
from gridsolar.readers.stations.stamps import IsList
from gridsolar.spatial.point_lists import has_coordinates, list_table, places_in, places_of_dataset
from gridsolar.tables.columns import is_known, is_role
from gridsolar.tables.numbers import angle
from gridsolar.tables.reading import Text, is_parquet, read_parquet
from gridsolar.tables.sources import NotSeries, Source, sources_of
from gridsolar.tables.table import Table
from gridsolar.timestep import step_of
from gridsolar.units import parse_unit


@dataclass
class Reading:
    report: FileReport
    records: Records | None = None
    places: pd.DataFrame | None = None
    #: Why the file gave no readings, if it gave none.
    refusal: NotSeries | None = None
    #: The agency's station lists that may lie beside it.
    lists: tuple[Path, ...] = ()


def read_source(source: Source, hints: Hints, context: Context) -> Reading:
    context = replace(context, code=re.sub(r"(\.[A-Za-z]\w{0,7})+$", "", source.name) or source.name)
    try:
        if is_parquet(source):
            return _plain(read_parquet(source, hints), context, "Parquet")
        return _from_text(Text(source, hints), context)
    except NotSeries as refusal:
        places = None
        with suppress(InputError):
            places = places_in(list_table(source, hints, context.declared), context.crs, context.declared)
        if places is not None and not isinstance(refusal, IsList) and "no dates" in str(refusal):
            refusal = IsList(f"{source.label}: is a station list. Give it as --stations, beside the readings.")
        return _refused(source.label, refusal, places)


def read_frame(frame: pd.DataFrame, label: str, hints: Hints, context: Context) -> Reading:
    table = table_of_frame(frame, label, hints, context.declared, context.crs)
    return _plain(table, replace(context, code=label), "DataFrame")


def read_lists(paths: set[Path], hints: Hints, context: Context) -> Iterator[pd.DataFrame]:
    for source in (source for path in sorted(paths, reverse=True) for source in sources_of(path)):
        if (places := read_source(source, hints, context).places) is not None:
            yield places


def read_dataset(dataset: xr.Dataset, label: str) -> list[Reading]:
    """An ingested store, as rows again so that it can be joined with other files."""
    places, readings = places_of_dataset(dataset), []
    for dim, step in (("time", step_of(dataset)), ("hour", "wind")):
        tables = {str(name): table for name, table in dataset.data_vars.items() if table.dims == (dim, "station")}
        if tables:
            values = {
                name.removeprefix("hourly_"): table.values.astype(float).ravel() for name, table in tables.items()
            }
            units = {
                name: unit
                for name, table in tables.items()
                if (unit := parse_unit(table.attrs.get("unit_as_read", "")))
            }
            times = np.repeat(dataset[dim].values.astype("datetime64[s]"), len(places))
            records = Records(
                label,
                list(places.index),
                np.tile(np.arange(len(places), dtype=np.int32), dataset.sizes[dim]),
                times,
                values,
                units,
                step,
            )
            readings.append(
                Reading(FileReport(label, "gridsolar store", step, len(places), len(times)), records, places)
            )
    return readings


def _from_text(text: Text, context: Context) -> Reading:
    source, head = text.source, "\n".join(line[:2000] for line in text.lines)
    if service := service_of(head):
        notes: list[str] = []
        return _reported(read_service(text, service, notes), service, notes, {})
    profile = recognised(head)
    if profile is None:
        layout = text.layout(lambda name: is_known(name, context.declared))
        return _plain(
            text.table(layout, lambda name: name == layout.names[0] or is_role(name, context.declared)),
            context,
            "table",
        )
    if profile.refusal:
        places = facts_of(head, profile, context.code)
        refusal = NotSeries(f"{source.label}: {profile.refusal}. Give the files of the stations' readings.")
        return _refused(source.label, refusal, places if has_coordinates(list(places), {}) else None)
    table, records = read_profiled(text, profile, context)
    lists = tuple(path for pattern in profile.lists if source.folder for path in source.folder.glob(pattern))
    return replace(_reported(records, profile.name, table.notes, table.unusable), lists=lists)


def _plain(table: Table, context: Context, kind: str) -> Reading:
    records = records_of(table, context)
    if records.step == "hour":
        # Hours counted from 1 to 24 name the end of each.
        ends = (
            records.times.min().astype(np.int64) % 86_400 == 3600 and records.times.max().astype(np.int64) % 86_400 == 0
        )
        records.stamps = table.hints.stamps or ("end" if ends else "start")
    if records.places is None and len(records.codes) == 1:
        records.places = _place_in_title(table.preamble, records.codes[0])
    return _reported(records, kind, table.notes, table.unusable)


def _place_in_title(preamble: str, code: str) -> pd.DataFrame | None:
    patterns = {
        role: rf"\b{role}(?:g?itude)?\b[\s:=,;]*(-?\d+(?:[.,]\d+)?(?:\s*°)?(?:\s*[NSEW]\b)?)" for role in ("lat", "lon")
    }
    found = {
        role: angle(m[1]) for role, pattern in patterns.items() if (m := re.search(pattern, preamble, re.IGNORECASE))
    }
    return pd.DataFrame([found], [code]) if len(found) == 2 else None


def _reported(records: Records, kind: str, notes: list[str], unusable: dict[str, list[int]]) -> Reading:
    units = {name: records.units[name].name if name in records.units else "as it stands" for name in records.values}
    lines = {reason: {"rows": len(set(found)), "lines": sorted(set(found))[:10]} for reason, found in unusable.items()}
    report = FileReport(
        records.label, kind, records.step, len(records.used_codes()), len(records.times), units, notes, lines
    )
    return Reading(report, without_codes(records), records.places)


def _refused(label: str, refusal: NotSeries, places: pd.DataFrame | None) -> Reading:
    if places is not None:
        return Reading(FileReport(label, "station list", stations=len(places)), None, places, refusal)
    return Reading(
        FileReport(label, "passed over", notes=[str(refusal).removeprefix(label).lstrip(":, ")]), refusal=refusal
    )
