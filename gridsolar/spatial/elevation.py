"""Built-in elevation: the world at 5′, from the file that ships with pvlib."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gridsolar.arrays import Floats

CELLS_IN_A_DEGREE = 12


def land_elevation(lon: Floats, lat: Floats) -> Floats:
    """Metres, as `pvlib.location.lookup_altitude` gives them but for many places at once; NaN at sea."""
    table = _table()
    row = np.clip(((90 - lat) * CELLS_IN_A_DEGREE).astype(int), 0, len(table) - 1)
    code = table[row, np.floor((lon + 180) * CELLS_IN_A_DEGREE).astype(int) % table.shape[1]]
    return np.where(code == 255, np.nan, code * 28.0 - 450)


@cache
def _table() -> np.ndarray:
    import h5py

    # Importing pvlib itself would take over a second.
    spec = find_spec("pvlib")
    assert spec is not None
    with h5py.File(Path(str(spec.origin)).parent / "data" / "Altitude.h5", "r") as file:
        return file["Altitude"][:]
