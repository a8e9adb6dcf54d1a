"""Empirical variograms, and models fitted to them."""

from functools import partial

import numpy as np
import xarray as xr

from gridsolar.engine.observed import Observed
from gridsolar.engine.pooling import pooled
from gridsolar.geostat.empirical import Binned, Bins, default_edges, direct_sums, finished
from gridsolar.geostat.models import Model, rounded


def variogram(data: xr.DataArray, lags: int = 15) -> xr.Dataset:
    """The empirical variogram, pooled over time: `pairs`, mean `distance` in km and `gamma` for each lag."""
    observed = Observed.of(data)
    position = observed.sites.position
    sums = pooled(partial(direct_sums, position, bins=Bins(default_edges(position, lags))), observed.values).compute()
    return xr.Dataset({name: ("lag", column) for name, column in finished(sums[:, 1:])._asdict().items()})


def fit(table: xr.Dataset) -> Model:
    """Nugget with an exponential or a spherical structure, whichever fits better."""
    from gridsolar.geostat.fitting import fit_least_squares

    binned = Binned(*(table[name].values for name in Binned._fields))
    reach = float(np.nanmax(binned.distance, initial=1.0))
    starts = [Model(f"nugget(sill=1) + {kind}(sill=1, range={reach})") for kind in ("exponential", "spherical")]
    return rounded(min((fit_least_squares(binned, start, "pairs") for start in starts), key=lambda end: end[1])[0])
