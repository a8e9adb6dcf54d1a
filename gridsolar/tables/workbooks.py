"""The sheets of a workbook as CSV text, so that they are read as any other table is."""

import csv
import datetime
import io
import re
import zipfile
from typing import IO, Any

from gridsolar.errors import InputError
from gridsolar.tables.limits import LARGEST_WORKBOOK, MOST_WORKBOOK_CELLS, PIECE, check_archive, too_large

#: The member that marks a zip file as Excel's workbook, or as OpenDocument's.
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "content.xml"}
_SHEET = re.compile(r"xl/.*sheet.*\.xml")
#: The column and row in a tag such as <c r="B7">. One that closes itself is an empty cell, and takes no memory.
_FILLED_CELL = re.compile(rb"""\br=["']([A-Z]{1,7})(\d{1,10})["'][^/>]*>""")
_HALF_A_SECOND = datetime.timedelta(milliseconds=500)

Rows = list[list[Any]]


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not _WORKBOOK_MEMBERS.isdisjoint(archive.namelist())


def check_workbook(archive: zipfile.ZipFile, label: str) -> None:
    """Refuse a zipped workbook that would not fit in memory."""
    check_archive(archive, label, LARGEST_WORKBOOK)
    cells = 0
    for name in filter(_SHEET.fullmatch, archive.namelist()):
        with archive.open(name) as sheet:
            cells += _extent(sheet)
        if cells > MOST_WORKBOOK_CELLS:
            raise too_large(label, f"{MOST_WORKBOOK_CELLS:,} cells")


def read_sheets(file: IO[bytes], label: str) -> dict[str, bytes]:
    """The text of each sheet that has any, by the sheet's name."""
    from python_calamine import CalamineWorkbook

    sheets = {}
    try:
        workbook = CalamineWorkbook.from_filelike(file)
        for name in workbook.sheet_names:
            # Empty rows at the top are kept, so that a line number in a message is the sheet's row number.
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            if rows:
                sheets[name] = _as_csv(rows)
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A damaged file can make the Rust reader panic, which is no Exception.
        raise InputError(f"{label}: the workbook is damaged or locked ({error}). Save it again.") from None
    if not sheets:
        raise InputError(f"{label}: the workbook is empty. Give one with readings.")
    return sheets


def _extent(sheet: IO[bytes]) -> int:
    """A sheet is held as a full rectangle, so one cell in its far corner would take gigabytes."""
    last_row = 0
    last_column = 0
    while True:
        piece = sheet.read(PIECE)
        if not piece:
            return last_row * last_column
        piece += sheet.readline(256)  # This finishes a tag that the cut has split.
        cells = _FILLED_CELL.findall(piece)
        rows = [int(row) for _, row in cells]
        columns = {letters for letters, _ in cells}
        last_row = max([last_row, *rows])
        last_column = max([last_column, *map(_column_number, columns)])


def _column_number(letters: bytes) -> int:
    """A is 1, Z is 26, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _as_csv(rows: Rows) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_as_text, row) for row in rows)
    # The byte-order mark overrides an encoding that the user gave for other files.
    return text.getvalue().encode("utf-8-sig")


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):  # A spreadsheet shows 15 digits at most, and 260.0 as 260.
        return f"{cell:.15g}"
    if isinstance(cell, datetime.datetime):  # Times are stored as fractions of a day, and come back a hair off.
        return (cell + _HALF_A_SECOND).isoformat(timespec="seconds")
    return " ".join(str(cell).split())
