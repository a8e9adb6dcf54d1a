"""The command that plans a network."""

from dataclasses import asdict
from typing import Annotated

from cyclopts import Group, Parameter

import gridsolar
from gridsolar.cli.app import app
from gridsolar.cli.flags import CubeSource, Output, Region, Run
from gridsolar.cli.jobs import running
from gridsolar.cli.printing import Summary, duration, print_facts, print_table
from gridsolar.options import Siting

SitingFlags = Annotated[Siting, Parameter(name="*", group=Group("Design", sort_key=2))]


@app.command(sort_key=11)
def design(
    cubes: list[str],
    /,
    *,
    output: Output,
    train: str | None = None,
    test: str | None = None,
    existing: str | None = None,
    region: Region = None,
    allowed: str | None = None,
    siting: SitingFlags = Siting(),
    source: CubeSource = CubeSource(),
    run: Run = Run(),
) -> None:
    """Plan where stations should stand, and test the plan on a later period.

    Example: gridsolar design satellite.nc --count 10 --existing stations.csv -o plan

    Parameters
    ----------
    cubes
        Satellite or model cubes, or a store from gridsolar clearness.
    output
        The folder for the sites, the errors and the report.
    train
        The period to design on, as START/END: the earlier half unless given.
    test
        The period to test on: the rest unless given.
    existing
        A list of stations that already stand. They are also ranked by how little their closing would cost.
    region
        The area whose error counts: a file of polygons, or W,S,E,N.
    allowed
        Where a site may stand: a file of polygons, or a raster that is not 0 there.
    """
    with running(run, _show_plan) as job:
        cube = source.read(cubes)
        plan = gridsolar.design_network(
            cube,
            train=train,
            test=test,
            existing=existing,
            region=region,
            allowed=allowed,
            progress=job.progress,
            **asdict(siting),
        )
        job.summary = gridsolar.write_results(plan, output)


def _show_plan(summary: Summary) -> None:
    print(f"RMSE in {summary['test']}, as a percentage of the mean, by predictor:\n")
    print_table(summary["rmse_percent"])
    expected = summary["expected_error_percent"]
    tested = summary["test_error_percent"]
    print_facts(
        {
            "Sites": f"{summary['sites']} new, by {summary['method']} on {summary['train']}",
            "Existing": summary["existing"],
            "Error": f"{expected:.2f}% expected, {tested:.2f}% in the test",
            "Time": duration(summary),
            "Output": summary["output"],
        }
    )
