"""Irradiation from hours of sunshine alone, for a region that has no pyranometer."""

import xarray as xr

from gridsolar.errors import InputError, warn
from gridsolar.stations.quality import passed
from gridsolar.stations.table import StationData, as_stations, as_table, daylight_at, is_tabular, sunshine_fraction
from gridsolar.timestep import TimeStep
from gridsolar.variables import GHI, SUNSHINE

#: Ångström's coefficients for where none have been measured (FAO Irrigation and Drainage Paper 56, equation 35).
OVERCAST_CLEARNESS = 0.25
CLEARNESS_OF_SUNSHINE = 0.50
#: The standard error that the line adds to a clearness index, for a day and for a month. These figures and the next
#: are rounded up from what Swiss and Irish stations with both instruments show (docs/accuracy.md).
LINE_ERROR = {TimeStep.DAY: 0.07, TimeStep.MONTH: 0.035}
#: The same for a mean over a month, and over a year or more, as a share of that mean. It hardly averages out.
LINE_ERROR_OF_A_MONTH = 0.08
LINE_ERROR_OF_A_YEAR = 0.05
#: The part of those that is the same every year, and so cancels in an anomaly.
LASTING_LINE_ERROR = 0.04
#: The attribute that marks such estimates, so that maps of them state that error too.
ESTIMATED_FROM = "estimated_from"


def ghi_from_sunshine(sunshine: StationData, *, qc: bool = True) -> xr.DataArray:
    """Estimate global irradiation from sunshine, by Ångström's line with the coefficients of FAO-56.

    Use it only where nothing measures irradiation. Otherwise give sunshine as one of the `helpers`, which fits the
    line to the region. Maps of the result have the line's error in their `ghi_std`.

    Parameters
    ----------
    sunshine
        Hours a day at stations, with dates and coordinates; or a table or a file that has them.
    qc
        Whether to leave out the sunshine that `quality_flags` flags.

    Returns
    -------
    xarray.DataArray
        `ghi` in kWh/m² a day, over (time, station).

    References
    ----------
    Allen, R. G., Pereira, L. S., Raes, D. and Smith, M. (1998). Crop evapotranspiration. FAO Irrigation and Drainage
    Paper 56.

    Examples
    --------
    The paper's example 10 is Rio de Janeiro in May, with 7.1 hours a day. It finds 14.5 MJ/m², or 4.0 kWh/m².

    >>> import warnings, pandas as pd, xarray as xr
    >>> at = {"lat": ("station", [-22.9]), "lon": ("station", [-43.2]), "time": pd.to_datetime(["2001-05-15"])}
    >>> with warnings.catch_warnings(action="ignore"):
    ...     ghi = ghi_from_sunshine(xr.DataArray([[7.1]], at, ("time", "station")))
    >>> round(ghi.item(), 1)
    4.0
    """
    if is_tabular(sunshine):
        stations = as_stations(sunshine)  # type: ignore[arg-type]
        if SUNSHINE.name not in stations:
            raise InputError("The table has no sunshine. Give it a column such as sunshine_h.")
        sunshine = stations[SUNSHINE.name]
    if isinstance(sunshine, xr.DataArray):
        sunshine = sunshine.rename(SUNSHINE.name)
    table = as_table(sunshine)
    if qc:
        table = passed(table)
    warn(
        "No irradiation was measured, so ghi is estimated from sunshine by Ångström's line, with the coefficients of "
        f"FAO-56. All of it may be too high or too low by {LINE_ERROR_OF_A_YEAR:.0%} or more, and its stated error "
        "allows for that."
    )
    clearness = OVERCAST_CLEARNESS + CLEARNESS_OF_SUNSHINE * sunshine_fraction(table)
    ghi = table.copy(data=clearness * daylight_at(table).irradiation).rename(GHI.name)
    ghi.attrs = GHI.attributes | {ESTIMATED_FROM: SUNSHINE.name}
    return ghi


def is_from_sunshine(ghi: xr.DataArray) -> bool:
    return ghi.attrs.get(ESTIMATED_FROM) == SUNSHINE.name
