"""Numbers and coordinates as people write them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridsolar.arrays import Booleans, Floats, Integers
from gridsolar.errors import InputError
from gridsolar.tables.table import Table

#: What is written for no value, in lower case.
BLANKS = (
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "nil",
    "missing",
    "m",
    "nd",
    "n.d.",
    "#n/a",
    "-",
    "--",
    "---",
    ".",
    "?",
)
#: The codes for an unknown coordinate.
_NO_ANGLE = (-999, -9999)

# Typographic minus signs become plain ones. Fixed spaces and apostrophes only ever set off thousands.
_PLAIN = str.maketrans({"−": "-", "–": "-", "—": "-", "\xa0": "", "\u202f": "", "\u2009": "", "'": "", "’": ""})
# The full-width digits and signs of East Asian text lie at a fixed distance from ASCII's.
FULL_WIDTH = {wide: chr(wide - 0xFEE0) for wide in range(0xFF0B, 0xFF1B)}
_PLAIN |= FULL_WIDTH
_SPACE_BEFORE_THOUSANDS = re.compile(r"(?<=\d) (?=\d{3}\b)")
# A remark may trail a number, as in 12.3* for an estimate.
_NUMBER = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*[*#$†%]*", re.ASCII)

#: The start of a line that is neither empty nor a plain number.
_NOT_PLAIN = re.compile(r"^(?!(?:-?\d{1,30}(?:\.\d+)?)?$)", re.ASCII | re.MULTILINE)
#: If so many cells do not show the decimal mark, a column is read the careful way.
CELLS_FOR_A_MARK = 50

#: Some business software writes the sign last.
_TRAILING_MINUS = re.compile(r"^(\d[\d.,]*)-$", re.ASCII)

_OTHER_MARK = {".": ",", ",": "."}
#: For each mark, the whole numbers in which it could set off thousands, such as 1,234.
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_WITH_DECIMAL_MARK = re.compile(
    r"[-+]?\d*([.,])\d+"  # 1.5 or 1,5
    r"|[-+]?\d{1,3}(?:,\d{3})+(\.)\d+"  # 1,234.5
    r"|[-+]?\d{1,3}(?:\.\d{3})+(,)\d+"  # 1.234,5
)

_DECIMAL_ANGLE = re.compile(r"[-+]?\d*\.?\d+([eE][-+]?\d{1,2})?")
_SEXAGESIMAL_ANGLE = re.compile(
    r"(?P<letter_before>[NSEW])?\s*(?P<sign>[-+])?\s*"
    r"(?P<degrees>[\d.]+)(?:[°º˚d:\s]+"
    r"(?:(?P<minutes>[\d.]+)(?:['′’m:\s]+"
    r"(?:(?P<seconds>[\d.]+)[\"″”'′’\s]*)?)?)?)?"
    r"\s*(?P<letter_after>[NSEW])?"
)
_LOWER_CASE_COMPASS_LETTER = re.compile("[nsew]$|^[nsew]")
#: No angle is longer, and the pattern would be slow on a cell full of other text.
_LONGEST_ANGLE = 60


def sure_marks(cells: Iterable[str]) -> frozenset[str]:
    """The decimal marks of the numbers that could not be read any other way.

    >>> sure_marks(["1.234", "0,5"])
    frozenset({','})
    """
    marks = set()
    for cell in set(cells):
        match = _WITH_DECIMAL_MARK.fullmatch(cell)
        if match is None:
            continue
        mark = match[1] or match[2] or match[3]
        if not _GROUPED[mark].fullmatch(cell):
            marks.add(mark)
    return frozenset(marks)


def read_numbers(table: Table, name: str, unit: str = "") -> tuple[Floats, Booleans]:
    """A column's numbers, with NaN for blanks; and the rows whose text is neither. `unit` may follow each number."""
    column = table.frame[name]
    codes = table.hints.missing.split()
    numeric_codes = pd.to_numeric(codes, errors="coerce")
    if column.dtype.kind in "fiu":  # The file, or a fast parse, has made them numbers already.
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        values[np.isinf(values) | np.isin(values, numeric_codes)] = np.nan
        return values, np.zeros(len(values), dtype=bool)

    texts, which = table.texts(name)
    if table.hints.decimal != "," and _are_plain(texts):
        values = np.array([text or "nan" for text in texts], dtype=float)
        values[np.isin(values, numeric_codes)] = np.nan
        return values[which], np.zeros(len(which), dtype=bool)

    texts = [_SPACE_BEFORE_THOUSANDS.sub("", text.translate(_PLAIN)).removesuffix(unit) for text in texts]
    blank = np.array([_is_blank(text) or text in codes for text in texts])
    numerals = [_numeral_in(text) for text in texts]
    thousands_mark = _thousands_mark(table, name, numerals, which)
    values = np.array([_number(numeral, thousands_mark) for numeral in numerals])
    unreadable = np.isnan(values) & ~blank
    # A code is also matched as a number, since -1 may be written -1.0.
    values[blank | np.isin(values, numeric_codes)] = np.nan
    return values[which], unreadable[which]


def read_angles(table: Table, name: str) -> Floats:
    """Degrees, from decimals or from degrees, minutes and seconds, with a sign or a compass letter."""
    texts, which = table.texts(name)
    degrees = np.array([angle(text) for text in texts])
    # Text with no digit is a blank or a remark. With one, it was meant as a coordinate.
    has_digit = np.array([any(map(str.isdigit, text)) for text in texts])
    unreadable = (np.isnan(degrees) & has_digit)[which]
    if unreadable.any():
        raise InputError(f"{table.place(unreadable, name)} is not a coordinate. Write it like 52.1 or 52°06'N.")
    degrees[np.isin(degrees, _NO_ANGLE)] = np.nan
    return degrees[which]


def angle(text: str) -> float:
    """Degrees north or east; NaN for text that is no angle.

    >>> angle("52°06'N"), angle("-0:30:00"), angle("5,25 W")
    (52.1, -0.5, -5.25)
    """
    text = text.translate(FULL_WIDTH).strip().lstrip("'").replace(",", ".")
    text = _with_sign_first(text.replace("−", "-").replace("–", "-"))
    if _DECIMAL_ANGLE.fullmatch(text):
        return float(text)
    text = _LOWER_CASE_COMPASS_LETTER.sub(lambda letter: letter[0].upper(), text)
    match = _SEXAGESIMAL_ANGLE.fullmatch(text[:_LONGEST_ANGLE])
    if match is None:
        return np.nan
    try:
        degrees = float(match["degrees"])
        minutes = float(match["minutes"] or 0)
        seconds = float(match["seconds"] or 0)
    except ValueError:  # Such as 52.06.30.
        return np.nan
    if max(minutes, seconds) > 60:  # Rounding can give 60 itself.
        return np.nan
    # Rounded, 52°06' is the very number that 52.1 is.
    size = round(degrees + minutes / 60 + seconds / 3600, 10)
    letter = match["letter_before"] or match["letter_after"]
    if match["sign"] == "-" or letter in ("S", "W"):
        return -size
    return size


def _are_plain(texts: list[str]) -> bool:
    """Whether all are numbers as Python writes them, and some show that the point is the decimal mark."""
    if _NOT_PLAIN.search("\n".join(texts)) or any("\n" in text for text in texts):
        return False
    return bool(sure_marks(texts[:CELLS_FOR_A_MARK]))


def _is_blank(text: str) -> bool:
    """A cell may also hold nothing but a filler, such as ///."""
    return not text.strip("*#$/ ") or text.lower() in BLANKS


def _with_sign_first(text: str) -> str:
    if not text.endswith("-"):  # This spares nearly all cells the pattern.
        return text
    return _TRAILING_MINUS.sub(r"-\1", text)


def _numeral_in(text: str) -> str:
    match = _NUMBER.fullmatch(_with_sign_first(text))
    if match is None:
        return ""
    return match[1]


def _thousands_mark(table: Table, name: str, numerals: list[str], which: Integers) -> str:
    """The mark, if any, that sets off thousands in a column."""
    if table.hints.decimal:
        return _OTHER_MARK[table.hints.decimal]
    # The column's own numbers come before those of the rest of the table.
    decimal_marks = sure_marks(numerals) or table.marks
    if len(decimal_marks) == 1:
        (decimal_mark,) = decimal_marks
        return _OTHER_MARK[decimal_mark]
    # Semicolons separate columns where the comma is the decimal mark, so there 5,000 is in no doubt.
    if not decimal_marks and table.separator != ";":
        doubtful = np.array([_GROUPED[","].fullmatch(numeral) is not None for numeral in numerals])
        if doubtful.any():
            place = table.place(doubtful[which], name)
            # The sentence has no full stop, which the command line would run into the value.
            raise InputError(f"{place} could be a decimal or thousands. Give `decimal=','` or `decimal='.'`")
    return ""


def _number(numeral: str, thousands_mark: str) -> float:
    if thousands_mark and thousands_mark in numeral:
        whole_part, _, _ = numeral.partition(_OTHER_MARK[thousands_mark])
        # Where the digits are not in threes, as in 1,5 among decimal points, it can only be a decimal mark.
        if _GROUPED[thousands_mark].fullmatch(whole_part):
            numeral = numeral.replace(thousands_mark, "")
    try:
        value = float(numeral.replace(",", "."))
    except ValueError:
        return np.nan
    if not np.isfinite(value):
        return np.nan
    return value
