"""Typical years, which take each month from another year, as one continuous year."""

import numpy as np
import pandas as pd

from gridsolar.readers.tabular.stamps import NORMAL_YEAR
from gridsolar.tables.dates import FIRST_YEAR, LAST_YEAR
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.table import Table

TYPICAL_YEAR_NOTE = f"a typical year, made of months of different years: dated {NORMAL_YEAR}"


def date_typical_year(table: Table) -> None:
    """Move a table with columns `year`, `month` and `day` to `NORMAL_YEAR`, unless it is the record of real years."""
    dates = pd.DataFrame({name: read_numbers(table, name)[0] for name in ("year", "month", "day")})
    # The last row may be stamped with the midnight that opens the next year.
    if not _is_typical(dates.dropna().iloc[:-1]):
        return
    table.notes.append(TYPICAL_YEAR_NOTE)
    is_leap_day = ((dates["month"] == 2) & (dates["day"] == 29)).to_numpy()
    if is_leap_day.any():
        table.notes.append(f"29 February was left out, since {NORMAL_YEAR} has none")
    table.frame = table.frame[~is_leap_day].assign(year=NORMAL_YEAR)


def _is_typical(dates: pd.DataFrame) -> bool:
    """A real record changes its year only as it goes back to January. A typical one runs once through the calendar."""
    if not dates["month"].is_monotonic_increasing:
        return False
    years = np.unique(dates["year"])
    # Some programs write a year such as 0 or 9999 on every row.
    is_real = (years >= FIRST_YEAR) & (years <= LAST_YEAR)
    return len(years) > 1 or not is_real.all()
