"""Daymet, whose `srad` is a mean over the hours of daylight. The day's sum is `srad` times `dayl`, in seconds.

Source: the table of parameters at https://www.earthdata.nasa.gov/data/projects/daymet.
"""

import re
from pathlib import PurePath

import numpy as np
import xarray as xr

from gridsolar.readers.clock import DAY
from gridsolar.readers.cubes.lazy import combined

#: In a long name, as in Daymet's "daylight average incident shortwave radiation".
DAYLIGHT_MEAN = r"day(light|time)[ _-](average|mean)|(average|mean)d? over (the )?daylight"
#: Marks a field that is a mean over 24 hours, whatever it was in the file.
WHOLE_DAY = "is_mean_of_whole_day"


def is_daylight_mean(dataset: xr.Dataset, name: str, label: str) -> bool:
    attributes = dataset[name].attrs
    if WHOLE_DAY in attributes:
        return False
    if re.search(DAYLIGHT_MEAN, str(attributes.get("long_name", "")), re.IGNORECASE):
        return True
    # Other products have an srad too, which is a mean over 24 hours.
    file_name = PurePath(label).name.lower()
    source = str(dataset.attrs.get("source", "")).lower()
    return "daymet" in source + file_name and "srad" in name.lower() + file_name


def has_day_lengths(dataset: xr.Dataset, label: str) -> bool:
    """Daymet is also handed out as a file for each variable. Then the day's length must come from the sun."""
    return "srad" in dataset and "dayl" in dataset and is_daylight_mean(dataset, "srad", label)


def from_daymet(dataset: xr.Dataset) -> xr.Dataset:
    srad = dataset["srad"].variable
    return dataset.assign(srad=combined(_over_whole_day, srad, dataset["dayl"].variable, srad.attrs | {WHOLE_DAY: 1}))


def _over_whole_day(srad: np.ndarray, seconds_of_daylight: np.ndarray) -> np.ndarray:
    # Two codes for a gap, which are negative, would make a positive product.
    share_of_day = np.where(seconds_of_daylight >= 0, seconds_of_daylight / DAY, np.nan)
    return srad * share_of_day
