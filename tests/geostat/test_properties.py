import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import gridsolar
from gridsolar.geostat.models.shapes import exponential
from tests import made

GRID = gridsolar.Grid(np.linspace(0, 400, 11), np.linspace(0, 400, 9))
networks = st.builds(
    made.field, st.integers(14, 25), st.integers(1, 6), st.sampled_from([0, 0.15]), st.integers(0, 10**6)
)
models = st.sampled_from([made.MODEL, "spherical(sill=1, range=250, azimuth=60, ratio=0.5)", "linear(sill=0.01)"])
krigings = st.fixed_dictionaries({"model": models, "degree": st.integers(0, 1), "nearest": st.sampled_from([None, 7])})
others = st.fixed_dictionaries(
    {
        "model": st.sampled_from(["idw(power=1.45)", "thin_plate()", "nearest()", "trend()"]),
        "degree": st.integers(0, 1),
        "nearest": st.sampled_from([None, 7]),
    }
)
methods = krigings | others


@given(networks, methods, st.randoms())
def test_order_and_chunks_do_not_matter(data, method, random):
    order = random.sample(range(data.sizes["station"]), data.sizes["station"])
    chunks = {dim: random.randint(3, 8) for dim in ("time", "y", "x")}
    shuffled = gridsolar.krige(data[:, order], GRID, chunks=chunks, **method)
    xr.testing.assert_allclose(shuffled, gridsolar.krige(data, GRID, **method), rtol=1e-6)


@given(networks, methods, st.floats(-50, 50))
def test_a_shift_of_the_data_shifts_the_map(data, method, shift):
    plain, shifted = (gridsolar.krige(values, GRID, **method).compute() for values in (data, data + shift))
    np.testing.assert_allclose(shifted["value"], plain["value"] + shift, atol=1e-4)
    np.testing.assert_allclose(shifted["value_std"], plain["value_std"], rtol=1e-3)


@given(networks, models, st.integers(0, 1), st.integers(0, 13))
def test_variance_is_never_negative_and_never_falls_without_a_station(data, model, degree, station):
    full, less = (
        gridsolar.krige(d, GRID, model, degree=degree)["value_std"].values
        for d in (data, data.drop_isel(station=station))
    )
    assert (full >= 0).all()
    assert (less >= full * (1 - 1e-6)).all()


@settings(max_examples=50)
@given(networks, methods, st.integers(0, 13))
def test_leave_one_out_equals_refitting(data, method, station):
    closed = gridsolar.cross_validate(data, **method).isel(station=station)
    again = gridsolar.krige(data.drop_isel(station=station), data[0, [station]], **method).isel(station=0)
    again = again.where(closed["observed"].notnull()).compute()
    np.testing.assert_allclose(closed["estimate"], again["value"], rtol=1e-5, atol=1e-6)
    if "sill" in method["model"]:  # The others calibrate their error on the stations that they are given.
        np.testing.assert_allclose(closed["std"], again["value_std"], rtol=1e-5)


@pytest.mark.parametrize("nearest", [None, 6])
def test_leave_one_out_of_cokriging_and_space_time_equals_refitting(nearest):
    data, other = made.field(gaps=0.05), made.field(seed=1).rename("other")
    hidden = data.copy()
    hidden[4, 2] = np.nan
    pair = {"model": "exponential(sill=[[1, 0.7], [0.7, 1]], range=150)", "helpers": other}
    for method in (pair, {"model": f"metric(joint={made.MODEL}, anisotropy=80)"}):
        closed = gridsolar.cross_validate(data, nearest=nearest, **method).isel(time=4, station=2)
        again = gridsolar.krige(hidden, data[0], nearest=nearest, **method).isel(time=4, station=2)
        np.testing.assert_allclose([closed["estimate"], closed["std"]], [again["value"], again["value_std"]], rtol=1e-6)


def test_the_fast_exponential_equals_numpys():
    distance = np.concatenate([[0], np.geomspace(1e-9, 1e6, 5000)])
    np.testing.assert_allclose(exponential(distance, 7.0, 0), np.exp(-distance / 7), rtol=0, atol=2e-14)
