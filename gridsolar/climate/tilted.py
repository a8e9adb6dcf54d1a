"""A place's daily or monthly irradiation on a tilted plane, and the tilt that gathers the most."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gridsolar.arrays import Booleans, Dates, Floats, Integers, safe_divide
from gridsolar.solar.plane import DiurnalCycle, daily_diffuse_share, monthly_diffuse_share
from gridsolar.timestep import ONE_DAY, TimeStep, calendar_months, days_in

#: In degrees. The best tilt is then rounded to a whole one, since the yearly sum is flat around it.
TILT_TOLERANCE = 0.1


@dataclass(frozen=True)
class Transposition:
    """A series of irradiation, split into its parts and spread over its days' hours, ready for any plane."""

    #: For each step.
    clearness: Floats
    diffuse_share: Floats
    is_known: Booleans
    #: Every day of the steps, and the step that each belongs to.
    days: Dates
    step_of_day: Integers
    course: DiurnalCycle
    #: pvlib's name for the model of the sky's diffuse light.
    sky: str

    @classmethod
    def of(cls, ghi: Floats, times: Dates, step: TimeStep, lat: float) -> Self:
        latitude = np.array([lat])
        sun = step.daylight(times, latitude)
        clearness = safe_divide(ghi, sun.irradiation[:, 0])
        if step is TimeStep.DAY:
            diffuse_share = daily_diffuse_share(clearness, sun.hours[:, 0])
            sky = "reindl"
        else:
            # Liu and Jordan's share is low enough to count the bright sky around the sun as direct light already.
            diffuse_share = monthly_diffuse_share(clearness)
            sky = "isotropic"

        # Each day of a month takes the month's clearness, under its own sun.
        days, step_of_day = _days_of(times, step)
        extraterrestrial = TimeStep.DAY.daylight(days, latitude).irradiation[:, 0]
        # Gaps and polar night pass as darkness, and `on_plane` gives the gaps back.
        daily_ghi = np.nan_to_num(clearness[step_of_day] * extraterrestrial)
        daily_share = np.nan_to_num(diffuse_share[step_of_day])
        course = DiurnalCycle.of(days, lat, daily_ghi, daily_share)
        return cls(clearness, diffuse_share, np.isfinite(ghi), days, step_of_day, course, sky)

    def on_plane(self, tilt: float, azimuth: float, albedo: float) -> Floats:
        """The mean per day of each step. Angles are degrees, and the azimuth runs clockwise from north."""
        daily = self.course.on_plane(tilt, azimuth, albedo, self.sky)
        means = np.bincount(self.step_of_day, daily) / np.bincount(self.step_of_day)
        return np.where(self.is_known, means, np.nan)

    def best_tilt(self, azimuth: float, albedo: float) -> float:
        """In whole degrees."""
        from scipy.optimize import minimize_scalar

        # Each calendar month counts once, however many years have it, so a part year does not pull the tilt.
        months = calendar_months(self.days)
        known_days = np.bincount(months, self.is_known[self.step_of_day], minlength=12)
        weights = days_in(self.days) / np.maximum(known_days, 1)[months]

        def negative_sum(tilt: float) -> float:
            daily = self.course.on_plane(tilt, azimuth, albedo, self.sky)
            return -float(weights @ daily)

        found = minimize_scalar(negative_sum, bounds=(0, 90), options={"xatol": TILT_TOLERANCE})
        return float(round(found.x))


def _days_of(times: Dates, step: TimeStep) -> tuple[Dates, Integers]:
    """Every day of the steps, and the step of each."""
    lengths = step.days(times).astype(int)
    step_of_day = np.repeat(np.arange(len(times)), lengths)
    days_before_step = np.cumsum(lengths) - lengths
    day_in_step = np.arange(lengths.sum()) - days_before_step[step_of_day]
    first_days = times.astype(TimeStep.DAY.dtype)
    return first_days[step_of_day] + day_in_step * ONE_DAY, step_of_day
