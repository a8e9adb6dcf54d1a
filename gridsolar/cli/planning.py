"""The command that plans a network."""

from dataclasses import asdict
from typing import Annotated, Any

from cyclopts import Group, Parameter

import gridsolar
from gridsolar.cli.app import app
from gridsolar.cli.flags import CubeSource, Output, Run
from gridsolar.cli.terminal import print_facts, print_table
from gridsolar.options import Siting


@app.command(sort_key=11)
def design(
    cubes: list[str],
    /,
    *,
    output: Output,
    train: str | None = None,
    test: str | None = None,
    existing: str | None = None,
    region: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    allowed: str | None = None,
    siting: Annotated[Siting, Parameter(name="*", group=Group("Design", sort_key=2))] = Siting(),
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
    with run.job(_show_plan) as job:
        given: dict[str, Any] = {
            "train": train,
            "test": test,
            "existing": existing,
            "region": region,
            "allowed": allowed,
        }
        plan = gridsolar.design_network(source.read(cubes), progress=job.progress, **given, **asdict(siting))
        job.summary = gridsolar.write_results(plan, output)


def _show_plan(summary: dict[str, Any]) -> None:
    print(f"RMSE in {summary['test']}, as a percentage of the mean, by predictor:\n")
    print_table(summary["rmse_percent"])
    print()
    tested = summary["test_error_percent"]
    print_facts(
        {
            "Sites": f"{summary['sites']} new, by {summary['method']} on {summary['train']}",
            "Existing": summary["existing"],
            "Error": f"{summary['expected_error_percent']:.2f}% expected, {tested:.2f}% in the test",
            "Time": f"{summary['seconds']:.1f} s",
            "Output": summary["output"],
        }
    )
