"""Station codes as tables spell them."""

import re
import unicodedata

import numpy as np

from gridsolar.tables.table import Table

#: What a row or a column that sums up the others is called.
_SUMMARIES = {
    "total",
    "totals",
    "grand total",
    "sum",
    "summe",
    "mean",
    "average",
    "avg",
    "mittel",
    "mittelwert",
    "promedio",
}
#: The zero-width space and the byte-order mark.
_INVISIBLE = re.compile("[\u200b\ufeff]")
# The two ways of keeping a spreadsheet from reading a cell as a formula or a number: '007 and ="007".
_LEADING_APOSTROPHE = re.compile(r"'[=+\-@\d]")
_TEXT_FORMULA = re.compile(r'="(.*)"$')


def station_codes(table: Table, name: str) -> np.ndarray:
    """The code in each row of a column."""
    texts, which = table.texts(name)
    codes = np.array([plain_code(text) for text in texts], dtype=object)
    return codes[which]


def plain_code(text: str) -> str:
    """A code as it looks in a spreadsheet.

    >>> plain_code("'007"), plain_code('="007"'), plain_code("'s-Hertogenbosch")
    ('007', '007', "'s-Hertogenbosch")
    """
    if not text.isascii():  # What looks the same must be the same station.
        text = unicodedata.normalize("NFC", text)
        text = _INVISIBLE.sub("", text)
        text = " ".join(text.split())
    formula = _TEXT_FORMULA.match(text)
    if formula:
        text = formula[1]
    elif _LEADING_APOSTROPHE.match(text):
        text = text[1:]
    return text.strip()


def is_summary(code: str) -> bool:
    """Whether a row or a column sums up the stations, and is not one."""
    if len(code) == 3 and code.isupper():  # Three capitals, such as SUM, are a station's code.
        return False
    return code.strip(": ").lower() in _SUMMARIES
