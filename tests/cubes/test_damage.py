"""Whatever befalls the bytes of a cube, it gives values or an InputError."""

import faulthandler
import os
from contextlib import suppress

import h5py
import numpy as np
import pytest

from gridsolar import InputError, read_cube
from tests.cubes.skies import cube, hours, write_grib

#: Give the environment variable for a longer search.
TRIALS = int(os.environ.get("GRIDSOLAR_DAMAGE_TRIALS", 12))
#: A hang inside a C library cannot be interrupted, so after this many seconds the run ends with a traceback.
PATIENCE = 120

ENDS, MEANS = hours("2020-06-01 01:00", 24)
HOURS = cube("ssrd", 3600 * MEANS, ENDS, "J m-2")


def grib(path):
    keys = {"dataDate": 20200601, "dataTime": 0, "stepType": "accum", "paramId": 169}
    sums = 3600 * MEANS.cumsum()
    write_grib(path, [(keys | {"stepRange": f"0-{end}"}, sums[end - 1] + np.arange(6)) for end in (6, 12, 18, 24)])


def geotiff(path):
    import rioxarray  # noqa: F401

    day = (HOURS["ssrd"].sum("time") / 3.6e6).rename(lat="y", lon="x").assign_attrs(units="kWh/m2")
    day.rio.write_crs(4326).rio.to_raster(path, compress="deflate")


def nsrdb(path):
    with h5py.File(path, "w") as file:
        file["meta"] = np.array([(50, 10), (50.1, 10)], [("latitude", "f4"), ("longitude", "f4")])
        file["time_index"] = np.array(ENDS.astype(str), "S19")
        file.create_dataset("ghi", data=np.column_stack([MEANS, MEANS]).astype("u2"), compression="gzip")


FORMATS = {
    "classic.nc": lambda path: HOURS.to_netcdf(path, format="NETCDF3_64BIT"),
    "compressed.nc": lambda path: HOURS.to_netcdf(path, encoding={"ssrd": {"zlib": True}}),
    "store.zarr": lambda path: HOURS.to_zarr(path, zarr_format=2),
    "forecast.grib2": grib,
    "ghi_2020-06-02.tif": geotiff,
    "nsrdb.h5": nsrdb,
}


def damaged(content, random):
    """Cut short; or with a few bytes changed, zeroed or lost."""
    start = random.integers(len(content))
    count = random.integers(1, 9)
    if random.random() < 0.2:
        return content[:start]
    replacement = [random.bytes(count), bytes(count), b""][random.choice(3, p=[0.6, 0.3, 0.1])]
    return content[:start] + replacement + content[start + count :]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", FORMATS)
def test_damaged_bytes(tmp_path, name):
    whole = tmp_path / name
    FORMATS[name](whole)
    assert read_cube(whole, day="utc")["ghi"].max() == pytest.approx(MEANS.sum() / 1000, rel=0.01)
    files = sorted(path for path in [whole, *whole.rglob("*")] if path.is_file())
    random = np.random.default_rng(0)
    faulthandler.dump_traceback_later(PATIENCE, exit=True, file=2)
    try:
        for trial in range(TRIALS):
            # HDF5 remembers the files that it has opened, so each trial has a folder of its own.
            folder = tmp_path / str(trial)
            victim = files[random.integers(len(files))]
            for path in files:
                copy = folder / path.relative_to(tmp_path)
                copy.parent.mkdir(parents=True, exist_ok=True)
                content = path.read_bytes()
                copy.write_bytes(damaged(content, random) if path == victim else content)
            with suppress(InputError):
                read_cube(folder / name).load()
    finally:
        faulthandler.cancel_dump_traceback_later()


# The length of a section, and the count of points. On these, ecCodes itself hangs, aborts or runs out of memory.
@pytest.mark.parametrize(("position", "byte"), [(19, 0), (109, 183), (43, 183)])
def test_damage_to_the_frame_of_a_grib_message(tmp_path, position, byte):
    path = tmp_path / "a.grib2"
    grib(path)
    content = bytearray(path.read_bytes())
    content[position] = byte
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read_cube(path)
