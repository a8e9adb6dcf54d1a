"""The sheets of a workbook as CSV text, so that they are read as any other table is."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from gridsolar.errors import InputError
from gridsolar.tables.sources import MB, Source, check_archive, too_large

LARGEST_WORKBOOK = 400 * MB
MOST_CELLS = 12_000_000


def sheets_of(source: Source, archive: zipfile.ZipFile | None) -> Iterator[Source]:
    from python_calamine import CalamineWorkbook

    if archive is not None:
        check_archive(archive, source.label, LARGEST_WORKBOOK)
        _check_extent(archive, source.label)
    try:
        with source.open() as file:
            workbook = CalamineWorkbook.from_filelike(file)
        sheets = {
            name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in workbook.sheet_names
        }
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A damaged file can make the Rust reader panic, which is no Exception.
        raise InputError(f"{source.label}: the workbook is damaged or locked ({error}). Save it again.") from None
    filled = {name: rows for name, rows in sheets.items() if rows}
    if not filled:
        raise InputError(f"{source.label}: the workbook is empty. Give one with readings.")
    for name, rows in filled.items():
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_text, row) for row in rows)
        content = text.getvalue().encode("utf-8-sig")
        several = {"label": f"{source.label} (sheet {name})", "name": f"{name}.csv", "named": False}
        yield source.holding(content, **(several if len(filled) > 1 else {}))


def _check_extent(archive: zipfile.ZipFile, label: str) -> None:
    """A sheet is held as a full rectangle, so one cell in its far corner would take gigabytes."""
    cells = 0
    for name in (name for name in archive.namelist() if re.fullmatch(r"xl/.*sheet.*\.xml", name)):
        rows = columns = 0
        with archive.open(name) as stream:
            while piece := stream.read(4 * MB):
                piece += stream.readline(256)
                found = re.findall(rb"""\br=["']([A-Z]{1,7})(\d{1,10})["'][^/>]*>""", piece)
                rows = max([rows, *(int(row) for _, row in found)])
                columns = max([columns, *map(_column_number, {column for column, _ in found})])
        cells += rows * columns
        if cells > MOST_CELLS:
            raise too_large(label, f"{MOST_CELLS:,} cells")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime.datetime):  # Times are stored as fractions of a day, and come back a hair off.
        return (cell + datetime.timedelta(milliseconds=500)).isoformat(timespec="seconds")
    return " ".join(str(cell).split())
