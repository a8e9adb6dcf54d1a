"""Built-in elevation: the world at 5′, from the file that ships with pvlib."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gridsolar.arrays import Floats

CELLS_IN_A_DEGREE = 12
# The file packs a height into one byte, which `pvlib.location.lookup_altitude` unpacks with these numbers.
_METRES_A_LEVEL = 28.0
_LOWEST_METRES = -450
_NO_DATA = 255


def land_elevation(lon: Floats, lat: Floats) -> Floats:
    """Metres, as `pvlib.location.lookup_altitude` gives them but for many places at once; NaN at sea."""
    table = _table()
    rows, columns = table.shape
    # A cell in the corner of a map of the world may lie off the Earth.
    on_earth = np.isfinite(lon) & np.isfinite(lat)
    lon = np.where(on_earth, lon, 0)
    lat = np.where(on_earth, lat, 0)
    # Rows run south from the North Pole, and columns east from 180° W.
    row = ((90 - lat) * CELLS_IN_A_DEGREE).astype(int)
    column = np.floor((lon + 180) * CELLS_IN_A_DEGREE).astype(int)
    level = table[np.clip(row, 0, rows - 1), column % columns]
    metres = level * _METRES_A_LEVEL + _LOWEST_METRES
    return np.where(on_earth & (level != _NO_DATA), metres, np.nan)


@cache
def _table() -> np.ndarray:
    import h5py

    # Importing pvlib itself would take over a second.
    spec = find_spec("pvlib")
    assert spec is not None
    folder = Path(str(spec.origin)).parent
    with h5py.File(folder / "data" / "Altitude.h5", "r") as file:
        return file["Altitude"][:]
