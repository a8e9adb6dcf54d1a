"""A table as it stands in a file: cells not yet interpreted, and the lines that they came from."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridsolar.arrays import Booleans, Integers
from gridsolar.options import Hints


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
    notes: list[str] = field(default_factory=list)
    #: For each reason, the lines that could not be used.
    unusable: dict[str, list[int]] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    def texts(self, name: str) -> tuple[list[str], Integers]:
        """A column's distinct texts, and which each row has. Work on these grows with what is distinct alone."""
        column = self.frame[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            which, distinct = column.cat.codes.to_numpy(), column.cat.categories
        else:
            which, distinct = pd.factorize(column)
        texts = [f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip() for cell in distinct.tolist()]
        return [*texts, ""], which  # An empty cell is -1, and so takes the last text.

    def place(self, rows: Booleans, name: str) -> str:
        """The file, line, column and text of the first of some rows, for a message."""
        row = int(np.argmax(rows))
        return f"{self.label}, line {self.frame.index[row]}, column {name}: {str(self.frame[name].iloc[row])[:60]!r}"

    def pass_over(self, rows: Booleans, reason: str) -> None:
        if rows.any():
            self.unusable.setdefault(reason, []).extend(self.frame.index[rows].tolist())
