from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar

VALUES = np.random.default_rng(0).uniform(1, 5, (80, 3, 4)).astype(np.float32)
CUBE = xr.Dataset(
    {"ghi": (("time", "lat", "lon"), VALUES)},
    {"time": pd.date_range("2021-05-01", periods=80), "lat": [52.0, 51.0, 50.0], "lon": [3.0, 4.0, 5.0, 6.0]},
)

pytestmark = pytest.mark.usefixtures("cli")


def added_and_revised(cube):
    summary = gridsolar.write_cube(cube, "c.zarr", precision="full")
    return summary["added"], summary["revised"]


def test_an_unknown_precision_is_refused():
    with pytest.raises(gridsolar.InputError, match=r"Unknown `precision` 'ful'. Did you mean 'full'"):
        gridsolar.write_cube(CUBE, "c.zarr", precision="ful")
    assert not Path("c.zarr").exists()


def test_only_new_and_changed_steps_are_written():
    assert added_and_revised(CUBE.isel(time=slice(5, 70))) == (65, 0)
    assert added_and_revised(CUBE) == (15, 0)
    changed = CUBE.copy(deep=True)
    changed["ghi"][66, 1, 1] += 1
    assert added_and_revised(changed) == (0, 1)
    np.testing.assert_array_equal(xr.open_zarr("c.zarr")["ghi"], changed["ghi"])


def test_a_step_with_no_data_does_not_replace_a_stored_one():
    added_and_revised(CUBE)
    assert added_and_revised(CUBE.where(CUBE["time"].dt.day != 3)) == (0, 0)
    np.testing.assert_array_equal(xr.open_zarr("c.zarr")["ghi"], VALUES)
