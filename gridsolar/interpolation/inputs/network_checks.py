"""Faults in where stations stand, found before they spoil a map."""

import numpy as np

from gridsolar.arrays import Integers, groups
from gridsolar.errors import InputError, listing, warn
from gridsolar.geostat.estimators.estimator import distinct_places
from gridsolar.geostat.sites import distances
from gridsolar.geostat.solver.conditioning import spacing
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.monthly import MONTHLY_RULE
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.spatial.target_base import Target
from gridsolar.stations.stray_places import FAR_KM, TIMES_THE_SPACING
from gridsolar.timestep import TimeStep

#: Swapping lat and lon explains a lone station if it brings it this many times nearer.
TIMES_NEARER = 5
#: More warnings than this would not be read.
MOST_WARNINGS = 6


def check_network(observations: Observations, least: int) -> None:
    """Refuse too few sites or swapped coordinates. Name the stations that coincide or stand alone."""
    active = observations.active()
    name = observations.variable.name
    if not len(active):
        rule = f" {MONTHLY_RULE}" if observations.step is TimeStep.MONTH else ""
        raise InputError(f"No usable value of {name} is left.{rule} Change the period, or give `qc=False`.")
    codes = observations.codes[active]
    first_at_place, place = distinct_places(observations.sites[active])
    distinct = active[first_at_place]
    if len(distinct) < least:
        raise InputError(
            f"Too few distinct sites: {name} has data at {len(distinct)} ({listing(codes)}), and this needs at least "
            f"{least}. Add stations."
        )
    if len(distinct) < len(active):
        together = [" and ".join(map(str, codes[group])) for group in groups(place) if len(group) > 1]
        warn(f"Stations {listing(together)} stand at the same place, so their values are averaged.")
    apart = spacing(observations.sites.position[distinct])
    limit = max(FAR_KM, TIMES_THE_SPACING * float(np.median(apart)))
    for lone in np.flatnonzero(apart > limit)[:MOST_WARNINGS]:
        _name_lone_station(observations, distinct[lone], np.delete(distinct, lone), apart[lone])


def check_target(observations: Observations, target: Target) -> None:
    """Warn if the target lies far from every station, as it does when a whole list has lat and lon swapped."""
    active = observations.active()
    position = observations.sites.position[active]
    of_target = observations.metric.positions(target.sketch())
    apart = distances(position, of_target).min(axis=1)
    # The sketch of a wide target is coarse, so the limit is generous.
    network_size = float(np.linalg.norm(np.ptp(position, axis=0)))
    if apart.min() > max(3 * FAR_KM, 2 * network_size):
        code = observations.codes[active][apart.argmin()]
        warn(f"The nearest station, {code}, is about {apart.min():,.0f} km from the target. Are lat and lon swapped?")


def _name_lone_station(observations: Observations, station: int, others: Integers, apart: float) -> None:
    message = f"Station {observations.codes[station]} is {apart:,.0f} km from the nearest other one"
    place = observations.places[[station]]
    is_in_degrees = observations.metric.origin is not None
    if is_in_degrees and abs(place.x[0]) <= 90:
        swapped = observations.metric.positions(Places(place.y, place.x, LON_LAT))
        if_swapped = distances(swapped, observations.sites.position[others]).min()
        if if_swapped < min(FAR_KM, apart / TIMES_NEARER):
            raise InputError(f"{message}, but {if_swapped:,.0f} km with lat and lon swapped. Correct the station list.")
    warn(f"{message}. Check its coordinates.")
