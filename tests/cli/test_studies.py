import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gridsolar
from tests import made

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))
JOB = (
    '[[job]]\ncommand = "map"\ninputs = "rows.csv"\nstations = "stations.csv"\nresolution = "50km"\noutput = "m.zarr"\n'
)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_each_example_runs_from_another_folder_and_again(cli, example):
    ghi = made.irradiation(days=40)
    for folder in ("study/downloads", "study/satellite"):
        Path(folder).mkdir(parents=True)
    made.rows(ghi[:, :9]).to_csv("study/downloads/a.csv", index=False)
    ghi.station[:9].to_dataframe().to_csv("study/stations.csv", index=False)
    cube = gridsolar.krige(ghi, gridsolar.Grid(np.arange(2.5, 9.5, 0.4), np.arange(48.5, 53.2, 0.3), 4326), made.MODEL)
    cube.ghi.drop_attrs(deep=False).assign_attrs(units="kWh m-2").to_netcdf("study/satellite/a.nc")
    Path("study/region.geojson").write_text(
        json.dumps({"type": "Polygon", "coordinates": [[[3, 49], [8, 49], [6, 52], [3, 49]]]})
    )
    shutil.copy(example, "study/s.toml")
    jobs = cli("run study/s.toml")["jobs"]
    assert [job["command"] for job in jobs] == [
        line.split('"')[1] for line in example.read_text().splitlines() if line.startswith("command")
    ]
    assert Path("study", jobs[-1]["output"]).exists()
    assert not any(job.get("added") or job.get("revised") for job in cli("run study/s.toml")["jobs"])


def test_a_job_equals_its_command(cli, ghi):
    Path("s.toml").write_text(
        f'{JOB}no_qc = true\nregion = [-1, 49, 8, 53]\nmodel = "{made.MODEL}"\n', encoding="utf-16"
    )
    assert "Job 1 of 1: map" in cli.text("run s.toml")
    cli(f"map {made.FILES} --resolution 50km --region -1,49,8,53 --no-qc -o c.zarr", made.WITH_MODEL)
    xr.testing.assert_identical(xr.open_zarr("m.zarr"), xr.open_zarr("c.zarr"))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (
            JOB + JOB.replace("resolution", "resolutoin"),
            "job 2: map has no key 'resolutoin'. Did you mean 'resolution'?",
        ),
        ('strat = "2020"\n' + JOB, "Did you mean 'start'?"),
        (JOB.replace('"map"', '"mapp"'), "Did you mean 'map'?"),
        (JOB + 'nearest = "many"', "many"),
        (JOB.replace("[[job]]", "[job]"), "two brackets"),
        (JOB + "start = ", "not TOML"),
        (JOB.replace("rows", "absent"), "job 1: absent.csv"),
    ],
)
def test_a_faulty_study_is_refused_before_any_work(cli, ghi, text, named):
    Path("s.toml").write_text(text)
    assert named in cli.refused("run s.toml --json")
    assert not Path("m.zarr").exists()
