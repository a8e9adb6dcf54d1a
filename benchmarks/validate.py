"""`validate` with all its methods and schemes, for 730 days of 100, 300 and 1,000 stations.

The peer is PyKrige, refitted for each day and each of five folds. That is one method under one scheme.
"""

from functools import partial

import numpy as np

import gridsolar
from benchmarks import floors
from benchmarks.common import REPEATS, network, peak_memory, pykrige_for, timed

DAYS = 730
GAPS = 0.05
FOLDS = 5
PEER_DAYS = [0, 150, 300, 450, 600]


def by_pykrige(day):
    """The errors at each fold of stations."""
    day = day.dropna("station")
    fold = np.arange(len(day)) % FOLDS
    errors = []
    for number in range(FOLDS):
        hidden = day[fold == number]
        value, _ = pykrige_for(day[fold != number]).execute("points", hidden.x.values, hidden.y.values)
        errors.append(value - hidden.values)
    return np.concatenate(errors)


def main():
    # So that no size pays for the imports.
    gridsolar.validate(network(20, 40, GAPS))
    seconds = {}
    for stations in (100, 300, 1000):
        data = network(stations, DAYS, GAPS)
        seconds[stations], scores = timed(partial(gridsolar.validate, data), REPEATS)
        runs = [timed(partial(by_pykrige, data[day])) for day in PEER_DAYS]
        theirs = np.median([took for took, _ in runs]) * DAYS
        # The folds differ, and the peer has a few days, so the two can agree only as samples do.
        peer_rmse = np.sqrt(np.mean(np.concatenate([errors for _, errors in runs]) ** 2))
        np.testing.assert_allclose(scores["rmse"].sel(scheme="folds", estimator="kriging"), peer_rmse, rtol=0.15)
        print(
            f"validate, {stations:,} stations: {seconds[stations]:.1f} s, {peak_memory():,.0f} MB peak; "
            f"PyKrige's folds alone ({len(PEER_DAYS)} days, scaled): {theirs:,.0f} s"
        )
        # One solve of one method. `validate` needs one for each method, fold and candidate of automatic choice.
        floors.report("validate", product=floors.product(DAYS, stations, 2000, float) * stations / 2000)
    print(f"validate: 300 stations take {seconds[300] / seconds[100]:.1f} times as long as 100")


if __name__ == "__main__":
    main()
