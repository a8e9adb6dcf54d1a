import dask.array
import numpy as np
import pytest
import xarray as xr

from gridsolar.spatial import sampling
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.spatial.sampling import Raster

AXES = {"lat": [53.0, 52.0], "lon": [4.0, 5.0, 6.0]}
# On the cell with no data, beside it, and between two cells with data.
PLACES = Places(np.array([4.0, 4.6, 5.5]), np.array([53.0, 53.0, 53.0]), LON_LAT)


@pytest.mark.parametrize("attribute", ["_FillValue", "missing_value", "nodata"])
@pytest.mark.parametrize(("dtype", "code"), [("int16", -9999), ("uint8", 255), ("float32", -9999.9)])
def test_an_undecoded_code_is_no_data(attribute, dtype, code):
    stored = np.array([[code, 10, 20], [1, 2, 3]], dtype)
    raster = Raster(xr.DataArray(stored, AXES, attrs={attribute: code}))
    np.testing.assert_allclose(raster(PLACES), [np.nan, 10, 15])
    assert raster(PLACES, reach=1)[0] in (10, 1)


def test_packed_values_are_unpacked_once():
    attributes = {"_FillValue": -1, "scale_factor": 0.5, "add_offset": 100.0}
    packed = xr.DataArray(np.array([[-1, 10, 20], [1, 2, 3]], "int16"), AXES, name="z", attrs=attributes)
    for data in (packed, xr.decode_cf(packed.to_dataset())["z"]):
        np.testing.assert_allclose(Raster(data)(PLACES), [np.nan, 105, 107.5])


def test_only_the_window_is_read():
    def chunk(block_id=None):
        assert block_id == (0, 0)
        return np.ones((10, 10))

    values = dask.array.map_blocks(chunk, chunks=((10,), (10, 10)), meta=np.empty((0, 0)))
    data = xr.DataArray(values, {"y": np.arange(10), "x": np.arange(20)}, attrs={"_FillValue": -9999})
    assert Raster(data)(Places(np.array([2.5]), np.array([2.5]), None)) == [1]


@pytest.mark.parametrize("largest", [100, 10**6])
def test_a_plane_is_sampled_exactly_in_windows_of_any_size(monkeypatch, largest):
    monkeypatch.setattr(sampling, "LARGEST_WINDOW", largest)
    axes = xr.Dataset(coords={"y": np.arange(60.0)[::-1], "x": np.arange(80.0)})
    x, y = np.random.default_rng(0).uniform(0, 59, (2, 200))
    sampled = Raster(3 * axes.y + axes.x)(Places(x, y, None))
    np.testing.assert_allclose(sampled, 3 * y + x, atol=1e-5)
