"""Quality control of a variable at stations."""

import numpy as np
import xarray as xr

from gridsolar.engine.observed import as_table, extraterrestrial
from gridsolar.series.quality import Flag, flag_irradiation, flag_range
from gridsolar.variables import described

FLAG_ATTRIBUTES = {
    "long_name": "quality flag",
    "flag_values": np.array(list(Flag), dtype=np.int8),
    "flag_meanings": " ".join(flag.name for flag in Flag),
}


def quality_flags(data: xr.DataArray) -> xr.DataArray:
    """For each value, 0 or the reason to leave it out."""
    table = as_table(data)
    if table.name == "ghi":
        flags = flag_irradiation(table.values, extraterrestrial(table))
    else:
        flags = flag_range(table.values, described(str(table.name)).possible)
    return xr.DataArray(flags, table.coords, table.dims, "flag", FLAG_ATTRIBUTES)


def flag_counts(flags: xr.DataArray) -> dict[str, int]:
    counts = np.bincount(flags.values.ravel(), minlength=len(Flag))
    return {flag.name: int(counts[flag]) for flag in Flag if flag and counts[flag]}
