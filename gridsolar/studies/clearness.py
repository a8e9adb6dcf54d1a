"""The clearness index of stations, maps and cubes."""

import numpy as np
import xarray as xr

from gridsolar.engine.observed import as_table, extraterrestrial
from gridsolar.variables import VARIABLES


def clearness_index(ghi: xr.DataArray) -> xr.DataArray:
    """Irradiation in kWh/m² a day, over that at the top of the atmosphere. It is NaN in polar night."""
    table = as_table(ghi)
    top = extraterrestrial(table)
    clearness = (table / np.where(top > 0, top, np.nan)).rename("clearness_index")
    clearness.attrs = VARIABLES["clearness_index"].attributes
    return clearness
