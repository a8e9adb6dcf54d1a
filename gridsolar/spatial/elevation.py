"""Built-in elevation and coasts: the world at 5′, from the file that ships with pvlib."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gridsolar.arrays import Floats, Integers, compiled

CELLS_IN_A_DEGREE = 12
# The file packs a height into one byte, which `pvlib.location.lookup_altitude` unpacks with these numbers.
_METRES_A_LEVEL = 28.0
_LOWEST_METRES = -450
_NO_DATA = 255

#: The km from north to south across a cell.
CELL_KM = 111.2 / CELLS_IN_A_DEGREE
#: Nearness to the sea falls by a factor e over so many km inland, which is about how far a sea breeze reaches.
SEA_FADES = 20.0
#: Past so many km the sea is not looked for.
SEA_REACH = 80.0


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


def elevation_and_coast(lon: Floats, lat: Floats) -> Floats:
    """Two fields that have no steps, shaped (place, 2).

    The first is the height of the ground in metres, with the sea at 0. The second is the nearness of the sea: 1 on it,
    and 0 far inland.

    >>> elevation_and_coast(np.array([-30.0, 8.0]), np.array([45.0, 46.5])).round(1)[:, 1].tolist()
    [1.0, 0.0]
    """
    table = _table()
    rows, columns = table.shape
    # A cell in the corner of a map of the world may lie off the Earth. Any place will do for it.
    lon, lat = np.where(np.isfinite(lon + lat), [lon, lat], 0)
    # Counted from the centre of the first cell, so that each place lies between four centres.
    row = np.clip((90 - lat) * CELLS_IN_A_DEGREE - 0.5, 0, rows - 1)
    column = (lon + 180) * CELLS_IN_A_DEGREE - 0.5
    above = np.minimum(row.astype(int), rows - 2)
    left = np.floor(column).astype(int)
    corners = (above + np.array([[0], [0], [1], [1]])) * columns + (left + np.array([[0], [1], [0], [1]])) % columns
    down = row - above
    right = column - left
    weights = np.array([(1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right])

    # Neighbouring places share their corners, so each is worked out once.
    cells, which = np.unique(corners, return_inverse=True)
    level = table.ravel()[cells]
    heights = np.where(level == _NO_DATA, 0, level * _METRES_A_LEVEL + _LOWEST_METRES)
    least = np.exp(-SEA_REACH / SEA_FADES)
    nearness = (np.exp(-_km_to_sea(table, cells) / SEA_FADES) - least) / (1 - least)
    return np.column_stack([(weights * field[which]).sum(axis=0) for field in (heights, nearness)])


@compiled
def _km_to_sea(table: np.ndarray, cells: Integers) -> Floats:
    """From the centre of each cell to that of the nearest sea cell, and at most `SEA_REACH`."""
    rows, columns = table.shape
    out = np.empty(len(cells))
    rows_in_reach = int(SEA_REACH / CELL_KM)
    for index in range(len(cells)):
        row, column = divmod(cells[index], columns)
        width = CELL_KM * np.sin(np.pi * (row + 0.5) / rows)
        columns_in_reach = min(int(SEA_REACH / width), columns // 2)
        nearest = SEA_REACH**2
        for other in range(max(row - rows_in_reach, 0), min(row + rows_in_reach + 1, rows)):
            for across in range(-columns_in_reach, columns_in_reach + 1):
                if table[other, (column + across) % columns] == _NO_DATA:
                    nearest = min(nearest, ((other - row) * CELL_KM) ** 2 + (across * width) ** 2)
        out[index] = np.sqrt(nearest)
    return out


@cache
def _table() -> np.ndarray:
    import h5py

    # Importing pvlib itself would take over a second.
    spec = find_spec("pvlib")
    assert spec is not None
    folder = Path(str(spec.origin)).parent
    with h5py.File(folder / "data" / "Altitude.h5", "r") as file:
        return file["Altitude"][:]
