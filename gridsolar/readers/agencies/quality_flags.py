"""Readings that their own file marks as bad."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridsolar.tables.columns import key
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.table import Table


@dataclass(frozen=True)
class QualityFlags:
    """Columns of flags, each of which follows the column that it judges."""

    #: A pattern for their names, in lower case and with letters and digits alone.
    names: str
    #: The flags of a reading that must not be used.
    bad: Collection[int]

    def blank_bad_readings(self, table: Table, used: Collection[str]) -> None:
        """`used` holds the keys of the columns that are read."""
        for name, next_name in pairwise(table.names):
            if key(name) not in used or not re.fullmatch(self.names, key(next_name)):
                continue
            flags, _ = read_numbers(table, next_name)
            is_bad = np.isin(flags, list(self.bad))
            values, _ = read_numbers(table, name)
            # A missing value has a bad flag too, which is no news.
            lost = int(np.sum(is_bad & np.isfinite(values)))
            if lost:
                table.frame[name] = table.frame[name].mask(is_bad)
                table.notes.append(flagged_note(name, lost))


def flagged_note(name: str, count: int) -> str:
    return f"{count:,} value(s) of {name} are flagged as bad, and were left out"
