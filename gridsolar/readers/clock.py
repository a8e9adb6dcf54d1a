"""Times of day in seconds, for readings and cubes whose steps are shorter than a day."""

from typing import Literal

import numpy as np

from gridsolar.arrays import Dates

MINUTE = 60
HOUR = 3600
DAY = 86_400
#: The sun crosses a degree of longitude in four minutes.
SECONDS_PER_DEGREE = DAY // 360
#: Longer steps sample the sun's course too coarsely to make up a day.
LONGEST_PART_OF_A_DAY = 6 * HOUR

#: Which part of its step a time stamp names.
StampPosition = Literal["start", "middle", "end"]


def seconds_to_middle(stamps: StampPosition, length: int) -> int:
    """How far the middle of a step lies after its stamp.

    >>> seconds_to_middle("end", HOUR)
    -1800
    """
    half = length // 2
    return {"start": half, "middle": 0, "end": -half}[stamps]


def day_that_ends_at(stamps: Dates) -> Dates:
    """The date on which most of the 24 hours before each stamp fall."""
    middles = stamps - np.timedelta64(DAY // 2, "s")
    return middles.astype("datetime64[D]").astype("datetime64[s]")
