"""Series at stations in each layout of appendix H of the CF conventions."""

import gzip

import numpy as np
import pytest
import xarray as xr

from gridsolar import InputError, read_stations

GHI = {"standard_name": "surface_downwelling_shortwave_flux_in_air", "units": "W m-2"}
DAYS = {"units": "days since 2021-06-01"}
STATIONS = {
    "id": ("station", ["A", "B"], {"cf_role": "timeseries_id"}),
    "phi": ("station", np.float32([52.1, 48]), {"units": "degrees_north"}),
    "lam": ("station", [5.0, 350], {"units": "degrees_east"}),
}
# Station A has 200 and 250 W/m² on the first two days, and B has 100 on the second.
LAYOUTS = {
    "orthogonal": {"time": ("time", [0, 1], DAYS), "flux": (("time", "station"), [[200, np.nan], [250, 100]], GHI)},
    "incomplete": {
        "time": (("station", "obs"), [[0, 1], [1, np.nan]], DAYS),
        "flux": (("station", "obs"), [[200, 250], [100, np.nan]], GHI),
    },
    "contiguous": {
        "size": ("station", [2, 1], {"sample_dimension": "obs"}),
        "time": ("obs", [0, 1, 1], DAYS),
        "flux": ("obs", [200, 250, 100], GHI),
    },
    "indexed": {
        "which": ("obs", [0, 1, 0], {"instance_dimension": "station"}),
        "time": ("obs", [0, 1, 1], DAYS),
        "flux": ("obs", [200, 100, 250], GHI),
    },
}


@pytest.fixture
def saved(tmp_path):
    def save(variables, engine="netcdf4"):
        xr.Dataset(variables).to_netcdf(tmp_path / "stations.nc", engine=engine)
        return tmp_path / "stations.nc"

    return save


def one_station(**variables):
    return {"lat": 52.0, "lon": 5.0, "time": ("time", [0, 1, 2], DAYS)} | variables


@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout(saved, layout, engine):
    stations = read_stations(saved(STATIONS | LAYOUTS[layout], engine))
    np.testing.assert_allclose(stations.ghi.sel(station=["A", "B"], time="2021-06"), [[4.8, np.nan], [6, 2.4]])
    assert (stations.lat.values.tolist(), stations.lon.values.tolist()) == ([52.1, 48], [5, -10])


def test_a_real_tower_on_a_grid_of_one_cell(data):
    tower = read_stations(next(data.glob("station-files/netcdf/*"))).sel(station="DK-Fou", time="2005-06-21")
    found = [tower[name].item() for name in ("ghi", "temperature", "lat", "lon")]
    assert found == pytest.approx([2.216, 16.94, 56.4842, 9.5872], abs=0.005)


@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
def test_a_packed_file(saved, tmp_path, engine):
    path = saved(one_station(flux=("time", [200, 200, 200], GHI)), engine)
    (tmp_path / "packed.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert read_stations(tmp_path / "packed.gz").ghi.values.ravel() == pytest.approx([4.8] * 3)


def test_time_bounds_say_which_day_a_stamp_ends(saved):
    variables = one_station(
        time=("time", [1, 2, 3], DAYS | {"bounds": "edges"}),
        edges=(("time", "side"), [[0, 1], [1, 2], [2, 3]]),
        flux=("time", [200, 250, 100], GHI),
    )
    assert read_stations(saved(variables)).ghi.sel(time="2021-06-01").item() == pytest.approx(4.8)


def test_months_of_sums(saved):
    variables = one_station(
        time=("time", [15, 45], DAYS | {"bounds": "edges"}),
        edges=(("time", "side"), [[0, 30], [30, 61]]),
        ssrd=("time", [540e6, 558e6], {"units": "J m-2"}),
    )
    assert read_stations(saved(variables)).ghi.sel(time=["2021-06-01", "2021-07-01"]).values == pytest.approx(5)


@pytest.mark.parametrize(
    "limits", [{"valid_range": np.int16([0, 4000])}, {"valid_max": 400.0}, {"missing_value": np.int16(4200)}]
)
def test_packed_values_that_are_not_valid(saved, limits):
    flux = ("time", np.int16([2000, 4200, -32767]), GHI | {"scale_factor": 0.1} | limits)
    ghi = read_stations(saved(one_station(flux=flux))).ghi
    np.testing.assert_allclose(ghi.values.ravel(), [4.8, np.nan, np.nan])


def test_flags_that_mean_bad(saved):
    variables = one_station(
        flux=("time", [200, 200, 200], GHI | {"ancillary_variables": "qc"}),
        qc=("time", [0, 1, 2], {"flag_values": [0, 1, 2], "flag_meanings": "no_error suspect bad_data"}),
    )
    np.testing.assert_allclose(read_stations(saved(variables)).ghi.values.ravel(), [4.8, 4.8, np.nan])


def test_cell_methods_tell_extremes_from_means(saved):
    air = {"standard_name": "air_temperature", "units": "K"}
    variables = one_station(
        peak=("time", [900] * 3, GHI | {"cell_methods": "time: maximum"}),
        high=("time", [298.15] * 3, air | {"cell_methods": "time: maximum"}),
        usual=("time", [288.15] * 3, air | {"cell_methods": "time: mean"}),
    )
    day = read_stations(saved(variables)).isel(time=0, station=0)
    assert {name: day[name].item() for name in day} == pytest.approx({"temperature": 15, "temperature_max": 25})


def test_a_variable_that_nothing_explains_can_be_declared(saved):
    path = saved(one_station(sensor=("time", [18, 18, 18])))
    with pytest.raises(InputError, match="among sensor"):
        read_stations(path)
    assert read_stations(path, columns="sensor=ghi:MJ/m2").ghi.values == pytest.approx(5)


@pytest.mark.parametrize("dims", [("lat", "lon"), ("y", "x")])
def test_a_cube_is_not_taken_for_stations(saved, dims):
    axes = {dim: (dim, [1, 2]) for dim in dims}
    with pytest.raises(InputError, match="cube"):
        read_stations(
            saved(axes | {"time": ("time", [0, 1], DAYS), "flux": (("time", *dims), np.ones((2, 2, 2)), GHI)})
        )


@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
def test_a_file_that_is_cut_short(saved, engine):
    path = saved(STATIONS | LAYOUTS["orthogonal"], engine)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short or damaged"):
        read_stations(path)
