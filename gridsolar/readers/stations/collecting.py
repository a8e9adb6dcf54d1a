"""Reads all the inputs of one call, and finds the coordinates of their stations."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from gridsolar.errors import InputError, listing
from gridsolar.files.paths import PathLike, is_store
from gridsolar.options import Hints
from gridsolar.readers.contents import FileContents, FileReport
from gridsolar.readers.editions import Edition
from gridsolar.readers.shelf import Shelf
from gridsolar.readers.stations.data_frames import places_of_frame
from gridsolar.readers.stations.files import read_frame, read_source
from gridsolar.readers.stations.identity import AnySpelling, respellings
from gridsolar.readers.stations.large_files import read_in_pieces
from gridsolar.readers.stations.stores import Period, read_store
from gridsolar.readers.tabular.meanings import Context
from gridsolar.spatial.crs import crs_of
from gridsolar.spatial.place_columns import STANDARD
from gridsolar.spatial.point_lists import read_list
from gridsolar.store.reading import open_store
from gridsolar.tables.sources import paths_of, sources_of

Input: TypeAlias = PathLike | pd.DataFrame

#: How many files a message says were passed over.
REFUSALS_SHOWN = 5


@dataclass
class Collected:
    #: What a message calls the inputs.
    label: str
    files: list[FileContents] = field(default_factory=list)
    #: A row for each station that has readings, with NaN if nothing places it.
    places: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: The CRS of x and y in a store among the inputs.
    stored_crs: str | None = None
    #: For each other spelling of a code in the readings, the one that the station goes by.
    respelt: dict[str, str] = field(default_factory=dict)

    def reports(self) -> list[FileReport]:
        """One for each file, though its pieces each hold it, and may each have added the same note."""
        reports = list({id(file.report): file.report for file in self.files}.values())
        for report in reports:
            report.notes[:] = dict.fromkeys(report.notes)
        return reports


def collect(inputs: list[Input], stations: Input | None, hints: Hints, context: Context, period: Period) -> Collected:
    # The lists are gathered in order of trust, and the user's comes first.
    lists = []
    if stations is not None:
        lists.append(_read_station_list(stations, hints, context))
        context.audit.saw(lists[0].attrs.get("columns", ()))
        context = replace(context, listed=AnySpelling(lists[0].index))
    collected = _read_all(inputs, hints, context, period)
    _check_has_series(collected)
    context.audit.check_declared(context.declared, collected.label)
    lists += [file.places for file in collected.files if file.places is not None]
    lists += _lists_beside(collected.files, hints, context)
    codes = {code for file in collected.files if file.records for code in file.records.used_codes()}
    preferred = set(lists[0].index) if stations is not None else set()
    renamed = respellings(codes, lists, preferred)
    collected.respelt = {code: renamed[code] for code in sorted(codes) if code in renamed}
    if collected.respelt:
        _respell(collected.files, collected.respelt)
    collected.places = _places(sorted(codes - set(renamed)), lists, renamed)
    return collected


def _respell(files: list[FileContents], respelt: dict[str, str]) -> None:
    """The rows are not touched, so a code may then stand twice in a file's `codes`."""
    stations_by_report: dict[int, set[str]] = defaultdict(set)
    for file in files:
        for records in filter(None, (file.records, file.hourly_wind)):
            records.respelt = set(respelt.values())
            changes = [f"{code} as {respelt[code]}" for code in records.codes if code in respelt]
            records.codes = [respelt.get(code, code) for code in records.codes]
            stations = stations_by_report[id(file.report)]
            stations.update(records.used_codes())
            file.report.stations = len(stations)
            if changes:
                file.report.notes.append(f"one station is spelt in several ways: read {listing(changes)}")


def _read_station_list(stations: Input, hints: Hints, context: Context) -> pd.DataFrame:
    if isinstance(stations, pd.DataFrame):
        return places_of_frame(stations, hints, context.declared, context.crs)
    return read_list(stations, context.crs, hints, context.declared)


def _labels(inputs: list[Input]) -> list[str]:
    labels = []
    for number, given in enumerate(inputs, start=1):
        if not isinstance(given, pd.DataFrame):
            labels.append(str(given))
        elif len(inputs) == 1:
            labels.append("DataFrame")
        else:
            labels.append(f"DataFrame {number}")
    return labels


def _read_all(inputs: list[Input], hints: Hints, context: Context, period: Period) -> Collected:
    labels = _labels(inputs)
    collected = Collected(listing(labels))
    shelf = Shelf()
    for given, label in zip(inputs, labels, strict=True):
        if isinstance(given, pd.DataFrame):
            collected.files.append(read_frame(given, label, hints, context))
            continue
        for path, named in paths_of([given]):
            edition = Edition(path, position=len(collected.files))
            found: Iterable[FileContents] = []
            if not is_store(path):
                edition.saved = path.stat().st_mtime if path.is_file() else None
                found = _read_file(path, named, hints, context)
            elif named:  # A store that merely lies in the folder may be the output of an earlier run.
                store = open_store(path)
                collected.stored_crs = crs_of(store)
                found = read_store(store, str(path), period)
            for file in found:
                for records in filter(None, (file.records, file.hourly_wind)):
                    records.edition = edition
                file.records = file.records and shelf.kept(file.records)
                collected.files.append(file)
    return collected


def _read_file(path: Path, named: bool, hints: Hints, context: Context) -> Iterator[FileContents]:
    """An archive or a workbook holds several tables."""
    for source in sources_of(path, named):
        for contents in read_in_pieces(source, hints, context):
            # A file that the user named must be of some use, while a folder may hold anything.
            if source.named and contents.refusal and contents.places is None:
                raise contents.refusal
            yield contents


def _check_has_series(collected: Collected) -> None:
    if any(file.records for file in collected.files):
        return
    refusals = [file.refusal for file in collected.files if file.refusal]
    if len(refusals) == 1:
        raise refusals[0]
    reasons = [f"\n  {refusal}" for refusal in refusals[:REFUSALS_SHOWN]]
    raise InputError(f"{collected.label}: holds no station series.{''.join(reasons)}")


def _lists_beside(files: list[FileContents], hints: Hints, context: Context) -> list[pd.DataFrame]:
    paths = {path for file in files for path in file.station_lists}
    lists = []
    # In reverse, the DWD's Metadaten of one station come before its list of all, such as KL_Tageswerte.
    for path in sorted(paths, reverse=True):
        for source in sources_of(path):
            places = read_source(source, hints, context).places
            if places is not None:
                lists.append(places)
    return lists


def _places(codes: list[str], lists: list[pd.DataFrame], renamed: dict[str, str]) -> pd.DataFrame:
    """Each station from the first list that places it, under any of its spellings."""
    unplaced = set(codes)
    found = []
    for listed in lists:
        stations = [renamed.get(code, code) for code in listed.index]
        if unplaced.isdisjoint(stations):
            continue
        is_wanted = [code in unplaced for code in stations]
        rows = listed.set_axis(pd.Index(stations, dtype=object))[is_wanted].dropna(subset=["lat", "lon"])
        found.append(rows[~rows.index.duplicated()])
        unplaced -= set(rows.index)
    # A list that placed nothing must not add its columns.
    found = [rows for rows in found if len(rows)]
    if not found:
        return pd.DataFrame(index=codes, columns=["lat", "lon"], dtype=float)
    places = pd.concat(found).reindex(codes)
    standard = [name for name in STANDARD if name in places]
    further = [name for name in places if name not in STANDARD]
    return places[standard + further]
