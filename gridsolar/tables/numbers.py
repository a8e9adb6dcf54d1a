"""Numbers and coordinates as people write them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridsolar.arrays import Booleans, Floats
from gridsolar.errors import InputError
from gridsolar.tables.table import Table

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
_PLAIN = str.maketrans({"−": "-", "–": "-", "—": "-", "\xa0": "", "\u202f": "", "\u2009": "", "'": "", "’": ""})
_PLAIN |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF0B, 0xFF1A)}  # Full-width digits and signs.
# A remark may trail a number, as in 12.3* for an estimate.
_NUMBER = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*[*#$†%]*", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_ANGLE = re.compile(
    r"([NSEW])?\s*([-+])?\s*([\d.]+)(?:[°º˚d:\s]+(?:([\d.]+)(?:['′’m:\s]+(?:([\d.]+)[\"″”'′’\s]*)?)?)?)?\s*([NSEW])?"
)


def sure_marks(cells: Iterable[str]) -> frozenset[str]:
    """The decimal marks of the numbers that could not be read any other way."""
    found = set()
    for cell in set(cells):
        match = re.fullmatch(r"[-+]?\d*([.,])\d+|[-+]?\d{1,3}(?:,\d{3})+(\.)\d+|[-+]?\d{1,3}(?:\.\d{3})+(,)\d+", cell)
        if match and not _GROUPED[mark := match[1] or match[2] or match[3]].fullmatch(cell):
            found.add(mark)
    return frozenset(found)


def read_numbers(table: Table, name: str) -> tuple[Floats, Booleans]:
    """A column's numbers, with NaN for blanks; and the rows whose text is neither."""
    column, codes = table.frame[name], table.hints.missing.split()
    if column.dtype.kind in "fiu":
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        values[np.isinf(values) | np.isin(values, pd.to_numeric(codes, errors="coerce"))] = np.nan
        return values, np.zeros(len(values), dtype=bool)
    texts, which = table.texts(name)
    cleaned = [re.sub(r"(?<=\d) (?=\d{3}\b)", "", text.translate(_PLAIN)) for text in texts]
    blank = np.array([not text.strip("*#$/ ") or text.lower() in BLANKS or text in codes for text in cleaned])
    found = [match[1] if (match := _NUMBER.fullmatch(text)) else "" for text in cleaned]
    grouping = _grouping_mark(table, name, found, which)
    values = np.array([_number(text, grouping) for text in found])
    bad = np.isnan(values) & ~blank
    values[blank | np.isin(values, pd.to_numeric(codes, errors="coerce"))] = np.nan
    return values[which], bad[which]


def read_angles(table: Table, name: str) -> Floats:
    """Degrees, from decimals or from degrees, minutes and seconds, with a sign or a compass letter."""
    texts, which = table.texts(name)
    values = np.array([angle(text) for text in texts])
    bad = np.isnan(values) & np.array([bool(text) and text.lower() not in BLANKS for text in texts])
    if (has_digits := (bad & np.array([any(map(str.isdigit, text)) for text in texts]))[which]).any():
        raise InputError(f"{table.place(has_digits, name)} is not a coordinate. Write it like 52.1 or 52°06'N.")
    return np.where(np.isin(values, (-999, -9999)), np.nan, values)[which]


def angle(text: str) -> float:
    """
    >>> angle("52°06'N"), angle("-0:30:00"), angle("5,25 W")
    (52.1, -0.5, -5.25)
    """
    plain = text.strip().lstrip("'").replace(",", ".").replace("−", "-").replace("–", "-")
    if re.fullmatch(r"[-+]?\d*\.?\d+([eE][-+]?\d{1,2})?", plain):
        return float(plain)
    match = _ANGLE.fullmatch(re.sub("[nsew]$|^[nsew]", lambda letter: letter[0].upper(), plain)[:60])
    try:
        degrees, minutes, seconds = (float(part or 0) for part in match.groups()[2:5]) if match else [np.nan] * 3
    except ValueError:
        return np.nan
    if match is None or max(minutes, seconds) > 60:
        return np.nan
    negative = match[2] == "-" or (match[1] or match[6]) in ("S", "W")
    return round(degrees + minutes / 60 + seconds / 3600, 10) * (-1 if negative else 1)


def _grouping_mark(table: Table, name: str, numbers: list[str], which: np.ndarray) -> str:
    """The mark, if any, that sets off thousands in a column."""
    marks = {table.hints.decimal} if table.hints.decimal else sure_marks(numbers) or table.marks
    if len(marks) == 1:
        return "." if "," in marks else ","
    doubtful = np.array([bool(_GROUPED[","].fullmatch(number)) for number in numbers])
    if doubtful.any() and not marks and table.separator != ";":
        place = table.place(doubtful[which], name)
        raise InputError(f"{place} could be a decimal or thousands. Give --decimal , or --decimal .")
    return ""


def _number(text: str, grouping: str) -> float:
    if grouping and grouping in text and _GROUPED[grouping].fullmatch(text.split("," if grouping == "." else ".")[0]):
        text = text.replace(grouping, "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return np.nan
    return value if np.isfinite(value) else np.nan
