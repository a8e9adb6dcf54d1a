"""Stations that stand far from all the others, as a typo in their coordinates would put them."""

import numpy as np
import xarray as xr

from gridsolar.geostat.solver.conditioning import spacing
from gridsolar.spatial.places import Metric, Places

# A station stands alone if it is this many km from the next, and also this many times the usual spacing. The second
# keeps a network that is sparse all over from being named station by station.
FAR_KM = 300.0
TIMES_THE_SPACING = 4
#: A smaller move may be no more than a list with other decimals.
LEAST_MOVE_KM = 2.0


def stray_stations(new: xr.DataArray, stored: xr.Dataset) -> tuple[dict[str, float], dict[str, float]]:
    """The new or moved stations that stand alone, with the km to the next; and the other moved ones, with how far."""
    stored_places = Places.of(stored)
    metric = Metric.around(stored_places)
    before = metric.positions(stored_places)
    now = metric.positions(Places.of(new))
    codes = np.array([str(code) for code in new["station"].values])
    columns = stored.indexes["station"].get_indexer(codes)
    is_known = columns >= 0
    moved_by = np.where(is_known, np.linalg.norm(now - before[columns], axis=1), 0)
    has_moved = moved_by > LEAST_MOVE_KM

    # New stations vouch for each other, as when a network reaches into another region. Moved ones do not.
    apart = np.zeros(len(codes))
    if not is_known.all():
        apart[~is_known] = spacing(np.concatenate([before, now[~is_known]]))[len(before) :]
    for station in np.flatnonzero(has_moved):
        apart[station] = np.linalg.norm(before - now[station], axis=1).min()
    is_stray = apart > max(FAR_KM, TIMES_THE_SPACING * float(np.median(spacing(before))))
    has_moved &= ~is_stray
    strays = dict(zip(codes[is_stray].tolist(), apart[is_stray].tolist(), strict=True))
    moved = dict(zip(codes[has_moved].tolist(), moved_by[has_moved].tolist(), strict=True))
    return strays, moved
