"""The error of a mean over an area of any shape: block kriging, from a sample of the area's cells."""

from dataclasses import replace

import numpy as np

from gridsolar.arrays import Floats, Integers
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.kernels import Covariance, Regularised
from gridsolar.geostat.models.variogram import Model, significant, total_sills
from gridsolar.geostat.sites import Lags, Sites, distances
from gridsolar.geostat.solver.system import System

#: So many cells stand for an area. More would change its error by a percent or two.
MOST_CELLS = 250
#: Of a larger network, so many of the nearest stations are used. With fewer the error is a little too large.
MOST_STATIONS = 400
#: The range of a local structure, as a share of the stations' spacing. It has all but faded at the next station.
LOCAL_RANGE = 0.25
#: In km. Stations that coincide must not make that range 0.
LEAST_SPACING = 1e-3
#: This share of the sill on the diagonal lets even a smooth model with no nugget be inverted.
JITTER = 1e-8


def with_local_structure(model: Model, station_spacing: float) -> Model:
    """Half of the nugget becomes a structure too short for the network to see.

    What a station does not share with its neighbours is either its instrument's or its own surroundings'. The data
    cannot say which, and a whole nugget would put it all down to the first.
    """
    local_range = significant(LOCAL_RANGE * max(station_spacing, LEAST_SPACING), 2)
    nuggets = []
    local = []
    others = []
    for structure in model.structures:
        if structure.kind == "nugget":
            half = replace(structure, sill=significant(np.sum(structure.sill) / 2))
            nuggets.append(half)
            local.append(replace(half, kind="exponential", range=local_range))
        else:
            others.append(structure)
    return Model(nuggets + local + others)


def sample_of_cells(weights: Floats) -> tuple[Integers, Floats]:
    """Some cells, and weights for them that sum to 1."""
    shares = weights / weights.sum()
    if len(weights) <= MOST_CELLS:
        return np.arange(len(weights)), shares
    # One from each of equal parts of the area. A fixed place in each part would line them up with the rows.
    within = np.random.default_rng(0).random(MOST_CELLS)
    drawn = np.searchsorted(np.cumsum(shares), (np.arange(MOST_CELLS) + within) / MOST_CELLS)
    cells, counts = np.unique(np.minimum(drawn, len(weights) - 1), return_counts=True)
    return cells, counts / MOST_CELLS


def block_error_ratio(model: Model, stations: Sites, cells: Sites, shares: Floats, concentration: float) -> float:
    """The standard error of an area's mean, over the mean standard error of its cells.

    `cells` and `shares` are a sample of the area. `concentration` is the sum of the squared shares of all its cells.
    """
    sill = float(total_sills(model).max())
    if len(cells) == 1 or not len(stations) or not sill > 0:
        return 1.0
    nearest = np.argsort(distances(stations.position, cells.position).min(axis=1))[:MOST_STATIONS]
    kernel = Regularised(Covariance(model), JITTER * sill)
    system = System(kernel, Drift.over(stations[nearest], 0), stations[nearest])
    sides = system.right_side(cells)
    covariance = kernel.between(Lags(cells, cells)) - sides.T @ system.inverse @ sides
    variances = np.maximum(np.diag(covariance), 0)
    mean_error = shares @ np.sqrt(variances)
    if not mean_error > 0:
        return 1.0
    # A cell meets itself far more often in the sample than in the whole area, so those pairs are weighed apart.
    own = shares**2
    between_cells = (shares @ covariance @ shares - own @ variances) / (1 - own.sum())
    variance = concentration * (own @ variances) / own.sum() + (1 - concentration) * between_cells
    return float(np.clip(np.sqrt(max(variance, 0)) / mean_error, 0, 1))
