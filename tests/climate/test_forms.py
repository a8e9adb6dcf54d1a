"""The studies take readings in the same forms as `krige`, and give the result that the clean input gives."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar
from tests import made

pytestmark = pytest.mark.filterwarnings("ignore::gridsolar.GridsolarWarning")

POINTS = pd.DataFrame({"lat": [50.5, 51.5], "lon": [5.0, 7.0]})
GHI = made.irradiation(stations=6, days=365, gaps=0.02, start="2021-01-01")
WIND = GHI.copy(data=5 * np.random.default_rng(0).weibull(2, GHI.shape))
STATIONS = xr.Dataset({"ghi": GHI, "wind_speed": WIND})


def data_frame():
    return STATIONS.to_dataframe().reset_index().rename(columns={"ghi": "ghi_kwh_m2", "wind_speed": "wind_m_s"})


def in_other_units():
    ghi = (3.6 * GHI).assign_attrs(units="MJ m-2")
    wind_speed = (3.6 * WIND).assign_attrs(units="km/h")
    return xr.Dataset({"ghi": ghi, "wind_speed": wind_speed})


def ghi_of(data):
    """An array needs no name to be taken for irradiation."""
    return data["ghi"].rename(None) if isinstance(data, xr.Dataset) else data


def atlas_of_irradiation(data):
    if isinstance(data, xr.Dataset):
        return gridsolar.solar_atlas(data[["ghi"]], POINTS)
    return gridsolar.solar_atlas(data.drop(columns="wind_m_s"), POINTS)


FORMS = {
    "DataFrame": data_frame,
    "other units": in_other_units,
    "time zone": lambda: STATIONS.assign_coords(time=GHI.indexes["time"].tz_localize("Europe/Amsterdam")),
    "cftime, stations first": lambda: STATIONS.convert_calendar("noleap").transpose("station", "time"),
}
CALLS = {
    "atlas": lambda data: atlas_of_irradiation(data)["maps"]["ghi"],
    "fill": lambda data: gridsolar.fill_gaps(data)["ghi"],
    "clear sky": lambda data: gridsolar.clear_sky(ghi_of(data), POINTS)["maps"]["ghi_clear"],
    "wind": lambda data: gridsolar.wind_climate(data)["stations"]["power_density"],
    "regressors": lambda data: gridsolar.compare_regressors(data)["scores"]["rmse"].sel(
        estimator=["linear", "kriging"]
    ),
}


@cache
def from_the_clean_input(call):
    return CALLS[call](STATIONS).values


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("call", CALLS)
def test_each_form_gives_the_result_of_the_clean_input(call, form):
    np.testing.assert_allclose(CALLS[call](FORMS[form]()), from_the_clean_input(call), rtol=1e-5)


def test_a_table_of_another_variable_is_not_taken_for_irradiation():
    with pytest.raises(gridsolar.InputError, match="this is wind_speed"):
        gridsolar.clear_sky(data_frame().drop(columns="ghi_kwh_m2"))


@pytest.mark.parametrize("study", [gridsolar.fill_gaps, gridsolar.wind_climate])
def test_hours_along_time_are_refused(study):
    hourly = STATIONS[["wind_speed"]].assign_coords(time=pd.date_range("2021", periods=365, freq="h"))
    with pytest.raises(gridsolar.InputError, match="hours"):
        study(hourly)
