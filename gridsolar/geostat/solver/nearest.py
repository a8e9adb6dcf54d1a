"""Exact nearest neighbours, found fast because targets that lie together have nearly the same ones.

For a group of targets, most stations are either sure to serve them all or sure to serve none. Only the doubtful rest
are ranked for each target. The loops write a candidate and then count it or not, because a branch costs more.
"""

import numpy as np

from gridsolar.arrays import Floats, Integers, compiled_exactly

# Larger groups share more work, but spread wider and so leave more stations in doubt.
TARGETS_IN_A_GROUP = 32
# A looser bracket only leaves a few more stations in doubt, and never changes the result.
BISECTIONS = 12
# In km. It keeps rounding from deciding about a station that lies on a limit.
MARGIN = 1e-7


@compiled_exactly
def may_be_near(positions: Floats, stations: Integers, targets: Floats, count: int, radius: float) -> Integers:
    """Those of `stations` that may be among the `count` nearest of any target."""
    chosen = np.empty((len(stations), 3))
    for i in range(len(stations)):
        for axis in range(3):
            chosen[i, axis] = positions[stations[i], axis]
    lengths = np.empty(len(stations))
    _, outer = _sure_and_possible(chosen, targets, count, radius, lengths)
    kept = np.empty_like(stations)
    found = 0
    for i in range(len(stations)):
        kept[found] = stations[i]
        found += lengths[i] <= outer
    return kept[:found]


@compiled_exactly
def fill_nearest(stations: Floats, targets: Floats, radius: float, out: Integers) -> None:
    """Fill each row of `out` with its target's neighbours, in the order of the stations."""
    count = out.shape[1]
    size = len(stations)
    # Unsigned indices spare the compiler a check for negative ones.
    possible = np.empty(size, np.uint64)
    doubtful = np.empty(size, np.uint64)
    # For each station, 1 if it serves the target in hand.
    taken = np.empty(size, np.intp)
    lengths = np.empty(size)
    row = np.empty(size + 1, np.intp)
    for start in range(0, len(targets), TARGETS_IN_A_GROUP):
        group = targets[start : start + TARGETS_IN_A_GROUP]
        inner, outer = _sure_and_possible(stations, group, count, radius, lengths)
        possible_count = 0
        doubtful_count = 0
        for i in range(size):
            if lengths[i] <= outer:
                possible[possible_count] = i
                possible_count += 1
                taken[i] = 1
                doubtful[doubtful_count] = i
                doubtful_count += lengths[i] >= inner
        sure_count = possible_count - doubtful_count
        found = 0
        for j in range(len(group)):
            in_doubt = doubtful[:doubtful_count]
            for k in range(doubtful_count):
                lengths[k] = _squared_distance(stations, in_doubt[k], group[j])
            if j == 0 or not _still_holds(in_doubt, count - sure_count, radius, lengths, taken):
                _settle(in_doubt, count - sure_count, radius, lengths, taken)
                found = 0
                for k in range(possible_count):
                    row[found] = possible[k]
                    found += taken[possible[k]]
            neighbours = out[start + j]
            for k in range(found):
                neighbours[k] = row[k]


@compiled_exactly
def _sure_and_possible(
    stations: Floats, group: Floats, count: int, radius: float, lengths: Floats
) -> tuple[float, float]:
    """Two distances from the group's centre. Nearer than the first a station serves all; past the second, none.

    That holds because a target's last neighbour is no nearer or farther than the centre's, by more than the spread.
    `lengths` is filled with each station's distance from the centre.
    """
    centre = np.zeros(3)
    for j in range(len(group)):
        for axis in range(3):
            centre[axis] += group[j, axis] / len(group)
    spread = 0.0
    for j in range(len(group)):
        spread = max(spread, np.sqrt(_squared_distance(group, j, centre)))
    low = 0.0
    high = 0.0
    for i in range(len(stations)):
        lengths[i] = np.sqrt(_squared_distance(stations, i, centre))
        high = max(high, lengths[i])
    # Close in on the distance of the centre's last neighbour.
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        within = 0
        for i in range(len(stations)):
            within += lengths[i] <= middle
        if within >= count:
            high = middle
        else:
            low = middle
    sure = min(low - 2 * spread, radius - spread)
    possible = min(high + 2 * spread, radius + spread)
    return sure - MARGIN, possible + MARGIN


@compiled_exactly
def _still_holds(doubtful: Integers, wanted: int, radius: float, squares: Floats, taken: Integers) -> bool:
    """Whether the stations that the target before took are the nearest of this one too, as on a fine grid most are."""
    farthest_taken = 0.0
    nearest_left = np.inf
    count = 0
    for k in range(len(doubtful)):
        is_taken = taken[doubtful[k]]
        count += is_taken
        farthest_taken = max(farthest_taken, squares[k] if is_taken else 0.0)
        nearest_left = min(nearest_left, np.inf if is_taken else squares[k])
    return count == wanted and farthest_taken < nearest_left and np.sqrt(farthest_taken) <= radius


@compiled_exactly
def _settle(doubtful: Integers, wanted: int, radius: float, squares: Floats, taken: Integers) -> None:
    """Take the `wanted` nearest of the doubtful stations. Counting ranks has no branches, and so beats sorting."""
    size = len(doubtful)
    for k in range(size):
        own = squares[k]
        rank = 0
        for other in range(size):
            is_nearer = squares[other] < own
            wins_tie = (squares[other] == own) & (other < k)
            rank += is_nearer | wins_tie
        taken[doubtful[k]] = (rank < wanted) & (np.sqrt(own) <= radius)


@compiled_exactly
def _squared_distance(points: Floats, i: int, to: Floats) -> float:
    east = points[i, 0] - to[0]
    north = points[i, 1] - to[1]
    up = points[i, 2] - to[2]
    return east**2 + north**2 + up**2
