"""Commands that make maps and hand them on."""

from dataclasses import asdict
from typing import Any

import gridsolar
from gridsolar.cli.app import app
from gridsolar.cli.flags import How, NoQc, Output, Precision, Run, Source, Where, With
from gridsolar.cli.terminal import counted, print_facts, sized, steps_of
from gridsolar.options import Method


@app.command(sort_key=0)
def demo(folder: str = "gridsolar-demo", /, *, run: Run = Run()) -> None:
    """Map a simulated network, and score the maps against the simulated truth.

    Example: gridsolar demo

    Parameters
    ----------
    folder
        Where to leave the input files, the store and a picture.
    """
    from gridsolar.products.demo import run_demo

    with run.job(_show_demo) as job:
        job.summary = run_demo(folder, job.progress)


@app.command(name="map", sort_key=2)
def map_(
    inputs: list[str],
    /,
    *,
    output: Output,
    variable: str = "ghi",
    helpers: With = None,
    no_qc: NoQc = False,
    precision: Precision = "rounded",
    refit: bool = False,
    overwrite: bool = False,
    source: Source = Source(),
    where: Where = Where(),
    how: How = Method(),
    run: Run = Run(),
) -> None:
    """Map station records, with the error of each cell.

    Example: gridsolar map observations.csv --stations stations.csv --resolution 5km -o ghi.zarr

    Parameters
    ----------
    inputs
        Station files.
    output
        The Zarr store to write or update.
    variable
        What to map: ghi unless given.
    refit
        Fit the model anew on the stored and the new readings, and map them all again.
    overwrite
        Replace the store, and forget its readings.
    """
    where.check()
    with run.job(_show_maps) as job:
        data, found = source.read_with(inputs, variable, helpers, as_days=True)
        settings: dict[str, Any] = {
            "precision": precision,
            "refit": refit,
            "overwrite": overwrite,
            "step": source.step,
            "progress": job.progress,
        }
        job.summary = gridsolar.write_maps(
            data, where.target(data, source), output, helpers=found, qc=not no_qc, **settings, **asdict(how)
        )


@app.command(sort_key=20)
def export(
    store: str,
    /,
    *,
    output: Output,
    variable: str | None = None,
    start: str | None = None,
    end: str | None = None,
    run: Run = Run(),
) -> None:
    """Write a store as GeoTIFF, NetCDF, CSV or a PNG map.

    Example: gridsolar export maps.zarr -o june.tif --start 2025-06 --end 2025-06

    Parameters
    ----------
    store
        A store that gridsolar wrote.
    output
        The file to write: .tif (a band for each step), .nc, .csv, or .png (the mean of the period).
    variable
        One variable, such as ghi_std.
    start
        The first day, month or year.
    end
        The last day, month or year, inclusive.
    """
    with run.job(lambda summary: print_facts({"Steps": f"{summary['steps']:,}", "Output": summary["output"]})) as job:
        job.summary = gridsolar.export(store, output, variable=variable, start=start, end=end, progress=job.progress)


@app.command(sort_key=19)
def report(store: str, /, *, output: Output, run: Run = Run()) -> None:
    """Write one self-contained HTML page on a store of maps.

    Example: gridsolar report maps.zarr -o report.html

    Parameters
    ----------
    store
        A store that gridsolar map wrote.
    output
        The page to write.
    """
    with run.job(lambda summary: print_facts({"Output": summary["output"]})) as job:
        job.summary = gridsolar.write_report(store, output, progress=job.progress)


def _show_maps(summary: dict[str, Any]) -> None:
    name = summary["variable"]
    flags = ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in summary["flags"].items())
    print_facts(
        {
            "Stations": summary["stations"],
            **steps_of(summary),
            "Flags": flags or "none",
            "Method": summary["method"],
            "Model": summary["model"] + " (frozen; --refit fits it anew)" * summary["frozen"],
            "Choices": not summary["frozen"] and "\n".join(summary["choices"]),
            "Drift": summary["lowered_drift"] and f"lowered on {counted(summary['lowered_drift'], summary['step'])}",
            "Clipped": summary["clipped"] and counted(summary["clipped"], "value"),
            "Time": f"{summary['seconds']:.1f} s",
            "Output": f"{summary['output']}: {name} and {name}_std at {sized(summary['target'])}",
        }
    )


def _show_demo(summary: dict[str, Any]) -> None:
    _show_maps(summary)
    print(
        f"\nAgainst the simulated truth: RMSE {summary['rmse']:.3f} kWh/m² a day ({summary['rmse_percent']:.1f}% of "
        f"the mean), and {summary['coverage']:.1%} of it lies in the 90% interval.\n"
        f"A picture is in {summary['picture']}. To make these maps yourself:\n\n  {summary['command']}"
    )
