import pytest
import xarray as xr

import gridsolar
from tests import made

GHI = made.irradiation(days=60)


def test_ingest_joins_late_files(cli):
    arrivals = [
        (GHI[10:40, :9], {"added": 30, "revised": 0}),
        (GHI[10:40, 9:], {"added": 0, "revised": 30}),
        (GHI[40:], {"added": 20, "revised": 0}),
        (GHI[:10], {"added": 10, "revised": 0}),
        (GHI[:10], {"added": 0, "revised": 0}),
    ]
    for part, counts in arrivals:
        made.save(part)
        summary = cli(f"ingest {made.FILES} -o s.zarr")
        assert {key: summary[key] for key in counts} == counts
    xr.testing.assert_allclose(gridsolar.read_stations("s.zarr").ghi, GHI, rtol=0, atol=0)


def test_another_time_step_is_refused(cli):
    gridsolar.write_stations(GHI.to_dataset(), "s.zarr")
    with pytest.raises(gridsolar.InputError, match=r"step day there and month here.*`overwrite=True`"):
        gridsolar.write_stations(gridsolar.read_stations("s.zarr", step="month"), "s.zarr")


def test_lazy_readings_are_stored_as_loaded_ones_are(cli):
    gridsolar.write_stations(GHI.to_dataset(), "a.zarr")
    gridsolar.write_stations(xr.open_zarr("a.zarr"), "b.zarr")
    xr.testing.assert_equal(xr.open_zarr("b.zarr"), xr.open_zarr("a.zarr"))
