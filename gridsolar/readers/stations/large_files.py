"""A table that is too large to hold as text, as the rows of one piece after another."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gridsolar.errors import InputError
from gridsolar.options import Hints
from gridsolar.readers.agencies.recognition import format_of
from gridsolar.readers.contents import FileContents, without_readings
from gridsolar.readers.station_netcdf.opening import is_netcdf
from gridsolar.readers.stations.files import is_label, named_after, read_plain, read_source, without_missing_codes
from gridsolar.readers.tabular.meanings import Context
from gridsolar.tables.columns import is_known
from gridsolar.tables.layout import Layout
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.parquet import is_parquet
from gridsolar.tables.pieces import first_piece, is_large, pieces_of
from gridsolar.tables.reading import Text
from gridsolar.tables.sources import NotSeries, Source
from gridsolar.tables.table import Table


def read_in_pieces(source: Source, hints: Hints, context: Context) -> Iterator[FileContents]:
    """As `read_source`, but a large table comes in pieces that share one report."""
    layout = _layout_of_large_table(source, hints, context)
    if layout is None:
        return iter([read_source(source, hints, context)])
    return _with_one_report(_read_pieces(source, layout, hints, named_after(source, context)))


def _layout_of_large_table(source: Source, hints: Hints, context: Context) -> Layout | None:
    """None for anything but plain text with one line for each row, which is then read whole."""
    start = first_piece(source) if is_large(source) else None
    if start is None or is_parquet(source) or is_netcdf(source):
        return None
    try:
        text = Text(start, hints)
        if format_of(text.lines, source.label):
            return None
        layout = text.layout(lambda name: is_known(name, context.declared))
    except NotSeries:
        return None
    has_the_same_lines = text.content.count(b"\n") == start.read().count(b"\n")
    return layout if has_the_same_lines else None


def _read_pieces(source: Source, layout: Layout, hints: Hints, context: Context) -> Iterator[FileContents]:
    holds_labels = partial(is_label, layout, context)
    refusal = None
    has_readings = False
    for piece, skipped in pieces_of(source, layout.first):
        table = Text(piece, hints).table(layout._replace(skipped=skipped), holds_labels)
        if table.reordered_at is not None:
            raise InputError(
                f"{source.label}, line {table.reordered_at}: is a second header, with the columns in another order. "
                "Save the rows from there on as a file of their own, and give both files."
            )
        try:
            contents = read_plain(table, context, "table")
        except NotSeries as error:
            # A long spell with no readings is no fault of the file.
            is_blank = all(holds_labels(name) or _is_blank(table, name) for name in table.names)
            if has_readings and not is_blank:
                raise InputError(str(error)) from None
            refusal = error
            if is_blank:
                continue
            break
        has_readings = True
        yield without_missing_codes(contents)
    if refusal is not None and not has_readings:
        yield without_readings(source.label, refusal, None)


def _is_blank(table: Table, name: str) -> bool:
    values, is_text = read_numbers(table, name)
    return bool(np.isnan(values).all() and not is_text.any())


def _with_one_report(pieces: Iterator[FileContents]) -> Iterator[FileContents]:
    report = None
    codes: set[str] = set()
    for piece in pieces:
        if report is None:
            report = piece.report
        else:
            report.take_in(piece.report)
        if piece.records is not None:
            codes.update(piece.records.used_codes())
            report.stations = len(codes)
        yield replace(piece, report=report)
