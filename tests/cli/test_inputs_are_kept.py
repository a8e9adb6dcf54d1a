"""An output never overwrites an input."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import gridsolar
from tests import made
from tests.made import FILES, contents

VALIDATE = "validate --methods idw --scheme leave-one-out"
MAP = "--method idw --resolution 2deg -o maps.zarr"


@pytest.mark.parametrize(
    "command",
    [
        f"{VALIDATE} {FILES} -o rows.csv",
        f"{VALIDATE} {FILES} -o stations.csv",
        f"{VALIDATE} {FILES} -o nowhere/../rows.csv",
        f"{VALIDATE} {FILES} -o linked/rows.csv",
        f"{VALIDATE} link.csv --stations stations.csv -o rows.csv",
        f"{VALIDATE} r*.csv --stations stations.csv -o rows.csv",
        f"{VALIDATE} data -o data/stations.csv",
        f"{VALIDATE} {FILES} --with data/rows.csv -o data/rows.csv",
        f"variogram {FILES} -o ./rows.csv",
        f"map {FILES} --at data/stations.csv -o data/stations.csv",
        f"map {FILES} --region data/stations.csv --resolution 1deg -o data/stations.csv",
        f"learn {FILES} --with temperature=data/rows.csv -o data/rows.csv",
    ],
)
def test_an_output_that_is_an_input_is_refused(cli, ghi, command):
    Path("data").mkdir()
    for name in ("rows.csv", "stations.csv"):
        shutil.copy(name, "data")
    Path("link.csv").symlink_to("rows.csv")
    Path("linked").symlink_to(".")
    before = contents(".")
    assert "would overwrite the input" in cli.refused(command)
    assert contents(".") == before


def test_a_store_is_updated_from_itself_but_not_replaced(cli, ghi):
    cli("ingest", FILES, "--end 2021-03-10 -o all.zarr")
    assert cli("ingest all.zarr", FILES, "-o all.zarr")["steps"] == 20
    assert "would overwrite" in cli.refused("ingest all.zarr --end 2021-03-05 -o all.zarr --overwrite")
    assert "would overwrite" in cli.refused(VALIDATE, "all.zarr -o all.zarr/.zattrs")
    cli("map all.zarr", MAP)
    cli("map all.zarr --method idw --like maps.zarr -o maps.zarr --overwrite")
    shutil.copy("rows.csv", "maps.zarr")
    assert "would overwrite" in cli.refused("map maps.zarr/rows.csv --stations stations.csv --refit", MAP)


def test_one_station_and_its_folder_of_results(cli):
    """The results may lie among the inputs, and be made again there, but none takes an input's place."""
    made.save(made.irradiation(stations=1, days=365, gaps=0))
    Path("out").mkdir()
    shutil.copy("rows.csv", "out/envelopes.csv")
    assert "would overwrite" in cli.refused("clearsky out/envelopes.csv --stations stations.csv -o out")
    assert "would overwrite" in cli.refused("clearsky . -o out")
    assert Path("out/envelopes.csv").read_bytes() == Path("rows.csv").read_bytes()
    for _ in range(2):
        assert cli("clearsky . --stations stations.csv")["stations"] == 1


@pytest.mark.parametrize("output", ["rows.csv", "study.toml"])
def test_a_later_job_keeps_the_inputs_of_the_study(cli, ghi, output):
    ingest = 'command = "ingest"\ninputs = "rows.csv"\nstations = "stations.csv"\noutput = "all.zarr"'
    validate = f'command = "validate"\ninputs = "all.zarr"\noutput = "{output}"'
    Path("study.toml").write_text(f"[[job]]\n{ingest}\n[[job]]\n{validate}\n")
    before = Path(output).read_bytes()
    assert f"job 2: {output}: writing it would overwrite" in cli.refused("run study.toml --json")
    assert Path(output).read_bytes() == before


def test_the_library_keeps_its_inputs_too(cli, ghi):
    cli("map", FILES, MAP)
    gridsolar.export("maps.zarr", "maps.nc")
    with xr.open_dataset("maps.nc") as maps, pytest.raises(gridsolar.InputError, match="would overwrite"):
        gridsolar.export(maps[["ghi"]].isel(time=[0]), "maps.nc")
    Path("page.html").symlink_to("maps.zarr/.zattrs")
    with pytest.raises(gridsolar.InputError, match="would overwrite"):
        gridsolar.write_report("maps.zarr", "page.html")
