"""Faults in where stations stand, found before they spoil a map."""

import numpy as np

from gridsolar.arrays import groups
from gridsolar.errors import InputError, listing, warn
from gridsolar.geostat.estimators.estimator import distinct_places
from gridsolar.geostat.sites import distances
from gridsolar.geostat.solver.conditioning import spacing
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.spatial.targets import Target

FAR = 300.0  # km


def check_network(observed: Observations, least: int) -> None:
    """Refuse too few sites or swapped coordinates; name stations that coincide or stand alone."""
    which = observed.active()
    codes, sites = observed.codes[which], observed.sites[which]
    first, place = distinct_places(sites) if len(which) else (which, which)
    if not len(first):
        rule = " A month needs all but 10 of its days, and no gap over 4." * (observed.step == "month")
        raise InputError(f"No usable value of {observed.name} is left.{rule} Change the period, or give --no-qc.")
    if len(first) < least:
        found = f"{observed.name} has data at {len(first)} ({listing(codes)})"
        raise InputError(f"Too few distinct sites: {found}, and this needs at least {least}. Add stations.")
    if len(first) < len(which):
        shared = [" and ".join(map(str, codes[group])) for group in groups(place) if len(group) > 1]
        warn(f"Stations {listing(shared)} stand at the same place, so their values are averaged.")
    apart = spacing(sites.position[first])
    for lone in np.flatnonzero(apart > max(FAR, 4 * float(np.median(apart))))[:6]:
        _name_lone_station(observed, which[first], lone, apart[lone])


def check_target(observed: Observations, target: Target) -> None:
    """Warn if the target lies far from every station, as it does when a whole list has lat and lon swapped."""
    position = observed.sites.position[observed.active()]
    nearest = distances(position, observed.frame.positions(target.sketch())).min(axis=1)
    if nearest.min() > max(3 * FAR, 2 * np.linalg.norm(np.ptp(position, axis=0))):
        code = observed.codes[observed.active()][nearest.argmin()]
        warn(f"The nearest station, {code}, is about {nearest.min():,.0f} km from the target. Are lat and lon swapped?")


def _name_lone_station(observed: Observations, stations: np.ndarray, lone: int, apart: float) -> None:
    station, others = stations[lone], observed.sites.position[np.delete(stations, lone)]
    message = f"Station {observed.codes[station]} is {apart:,.0f} km from the nearest other one"
    lon, lat = observed.places.x[[station]], observed.places.y[[station]]
    if observed.frame.origin is not None and abs(lon[0]) <= 90:
        swapped = distances(observed.frame.positions(Places(lat, lon, LON_LAT)), others).min()
        if swapped < min(FAR, apart / 5):
            raise InputError(f"{message}, but {swapped:,.0f} km with lat and lon swapped. Correct the station list.")
    warn(f"{message}. Check its coordinates.")
