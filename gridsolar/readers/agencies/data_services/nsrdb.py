"""NREL's National Solar Radiation Database: series and typical years as CSV.

Source: the two lines above each file's table, which give its time zone and units, as pvlib's `read_nsrdb_psm4` reads
them.
"""

import io

import numpy as np
import pandas as pd

from gridsolar.readers.agencies.pvlib_format import PvlibFormat, PvlibSeries
from gridsolar.readers.tabular.stamps import NORMAL_YEAR


def _parse(content: str, label: str) -> PvlibSeries:
    from pvlib.iotools import read_nsrdb_psm4

    frame, site = read_nsrdb_psm4(io.StringIO(content))
    site.setdefault("elevation", site.get("altitude", np.nan))
    code = str(site.get("Location ID") or "")
    if _is_typical_year(frame):
        return PvlibSeries(_in_normal_year(frame), site, code, is_typical_year=True)
    return PvlibSeries(frame, site, code)


def _is_typical_year(frame: pd.DataFrame) -> bool:
    """A typical year takes each month from one year, but not all from the same."""
    years = frame["Year"]
    # Two years in their order are just a series that runs over New Year.
    years_jump = years.nunique() > 2 or not years.is_monotonic_increasing
    return years_jump and years.groupby(frame["Month"]).nunique().max() == 1


def _in_normal_year(frame: pd.DataFrame) -> pd.DataFrame:
    parts = frame[["Month", "Day", "Hour", "Minute"]].assign(Year=NORMAL_YEAR)
    # The 29th of February becomes NaT, and is dropped.
    times = pd.DatetimeIndex(pd.to_datetime(parts, errors="coerce"))
    moved = frame.set_axis(times.tz_localize(frame.index.tz))
    return moved[times.notna()]


SERIES = PvlibFormat(agency="NSRDB", signature=r"\A\s*Source[,;]Location ID", parse=_parse)

FORMATS = (SERIES,)
