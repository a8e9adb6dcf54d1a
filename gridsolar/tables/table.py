"""A table as it stands in a file: cells not yet interpreted, and the lines that they came from."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridsolar.arrays import Booleans, Integers
from gridsolar.options import Hints

#: The name of a column that has none starts with this null, which no name in a file can hold.
NAMELESS = "\0"
#: How many characters of a cell or a line a message quotes.
QUOTED_LENGTH = 60


@dataclass
class Table:
    label: str
    #: Indexed by line number. A column is text, or numbers or dates where the file or a fast parse made them so.
    frame: pd.DataFrame
    hints: Hints
    #: The lines above the header.
    preamble: str = ""
    separator: str = ","
    #: The decimal marks that numbers in the table show beyond doubt.
    marks: frozenset[str] = frozenset()
    #: For each name to which a row of units has added one, the name as the header has it.
    bare_names: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    #: The line of a further header that has the columns in another order.
    reordered_at: int | None = None
    #: For each reason, the lines that could not be used.
    unusable: dict[str, list[int]] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    def texts(self, name: str) -> tuple[list[str], Integers]:
        """A column's distinct texts, and which each row has. Work on these grows with what is distinct alone."""
        column = self.frame[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            which = column.cat.codes.to_numpy()
            distinct = column.cat.categories
        else:
            which, distinct = pd.factorize(column)
        texts = [_as_text(cell) for cell in distinct.tolist()]
        texts.append("")  # An empty cell is -1, and so takes the last text.
        return texts, which

    def place(self, rows: Booleans, name: str) -> str:
        """The file, line, column and text of the first of some rows, for a message."""
        row = int(np.argmax(rows))
        line = self.frame.index[row]
        cell = str(self.frame[name].iloc[row])
        return f"{self.label}, line {line}, column {name}: {cell[:QUOTED_LENGTH]!r}"

    def pass_over(self, rows: Booleans, reason: str) -> None:
        """Note that some rows cannot be used, for the file's report."""
        if rows.any():
            lines = self.frame.index[rows].tolist()
            self.unusable.setdefault(reason, []).extend(lines)


def distinct_names(names: list[str]) -> list[str]:
    """A name of its own for every column.

    >>> distinct_names(["flag", "ghi", "flag"])
    ['flag', 'ghi', 'flag #2']
    """
    seen: Counter[str] = Counter()
    distinct = []
    for position, written in enumerate(names):
        name = " ".join(written.split())
        seen[name] += 1
        if not name:
            name = f"{NAMELESS}{position}"
        elif seen[name] > 1:
            name = f"{name} #{seen[name]}"
        distinct.append(name)
    if len(set(distinct)) < len(names):  # The file has a "flag #2" of its own.
        return [f"{name} #{position}" for position, name in enumerate(names)]
    return distinct


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        # A double holds 15 digits for certain, and a code such as 260.0 must come out as 260.
        return f"{cell:.15g}"
    return str(cell).strip()
