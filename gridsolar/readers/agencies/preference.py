"""Which column is read, where an agency's file has several for one variable."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from gridsolar.errors import listing
from gridsolar.tables.columns import Declared, Meaning, key
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.table import Table
from gridsolar.variables import described


def overruled(usual: Declared, declared: Declared, present: Collection[str]) -> dict[str, Meaning]:
    """An agency's meanings under the user's. To name a column for a variable sets the agency's own choice aside."""
    chosen = {meaning.variable for name, meaning in declared.items() if name in present} - {"ignore"}
    kept = {name: meaning for name, meaning in usual.items() if meaning.variable not in chosen}
    return kept | dict(declared)


def one_column_each(table: Table, usual: Declared, declared: Declared) -> dict[str, Meaning]:
    """Of the columns for a variable, the first in `usual` that has a value. A tower may list a sensor that it lacks."""
    names = {key(name): name for name in table.names}
    meanings = overruled(usual, declared, present=names.keys() | usual.keys())
    rivals = defaultdict(list)
    for spelling, meaning in meanings.items():
        if meaning.known and spelling in names:
            rivals[meaning.variable].append(names[spelling])
    for variable, columns in rivals.items():
        if len(columns) == 1:
            continue
        with_values = [name for name in columns if np.isfinite(read_numbers(table, name)[0]).any()]
        best, *others = with_values or columns[:1]
        for name in set(columns) - {best}:
            meanings[key(name)] = Meaning("ignore")
        if others and described(variable).is_irradiation:
            table.notes.append(f"{variable} is read from {best}, and not from {listing(others)}")
    return meanings
