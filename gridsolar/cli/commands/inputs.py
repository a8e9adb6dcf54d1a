"""Commands that read users' files into stores."""

from dataclasses import asdict
from typing import Any, Literal

import gridsolar
from gridsolar.cli.app import app
from gridsolar.cli.flags import CubeSource, NoQc, Output, Precision, Run, Source, station_variable
from gridsolar.cli.jobs import running
from gridsolar.cli.printing import (
    Summary,
    changes,
    counted,
    duration,
    period,
    print_facts,
    print_table,
    printable,
    step_facts,
    step_heading,
    target_size,
)
from gridsolar.cli.spelling import with_flags
from gridsolar.errors import listing


@app.command(sort_key=1)
def ingest(
    inputs: list[str],
    /,
    *,
    output: Output,
    variable: str | None = None,
    overwrite: bool = False,
    source: Source = Source(),
    run: Run = Run(),
) -> None:
    """Read station files of any kind into one store, and say what each was taken for.

    Example: gridsolar ingest observations.csv --stations stations.csv -o stations.zarr

    Parameters
    ----------
    inputs
        Files, folders, globs or stores.
    output
        The Zarr store to write or update.
    variable
        Keep only this one.
    overwrite
        Replace the store.
    """
    with running(run, _show_ingested) as job:
        reports: list[Any] = []
        stations = source.read(inputs, variable, report=reports.append)
        if variable:
            # Selecting by a list gives a dataset again, with its attributes.
            name = station_variable(stations, variable).name
            stations = stations[[name]]
        written = gridsolar.write_stations(stations, output, overwrite=overwrite)
        files = [_file_summary(report) for report in reports]
        job.summary = {"files": files, **written}


def _file_summary(report: Any) -> Summary:
    file = asdict(report)
    # A note may give advice, such as how to have a column read.
    file["notes"] = [with_flags(note) for note in file["notes"]]
    return file


def _show_ingested(summary: Summary) -> None:
    for file in summary["files"]:
        text = "\n  ".join(_file_lines(file))
        print(printable(text))
    print()
    counts = [f"{count:,} {name}" for name, count in summary["variables"].items()]
    print_facts(
        {
            "Stations": summary["stations"],
            step_heading(summary): f"{summary['steps']:,}, {period(summary)}",
            "Written": changes(summary),
            "Values": ", ".join(counts),
            "Output": summary["output"],
        }
    )


def _file_lines(file: Summary) -> list[str]:
    """What one file was taken for, what was read from it, and what was not."""
    # A file that was passed over has no step, stations or rows.
    traits = [file["format"]]
    if file["step"]:
        traits.append(f"by {file['step']}")
    if file["stations"]:
        traits.append(counted(file["stations"], "station"))
    if file["rows"]:
        traits.append(counted(file["rows"], "row"))
    lines = [f"{file['file']}: {', '.join(filter(None, traits))}"]

    if file["units"]:
        variables = [f"{name} ({unit})" for name, unit in file["units"].items()]
        lines.append(", ".join(variables))
    for reason, unusable in file["unusable"].items():
        rows = counted(unusable["rows"], "row")
        lines.append(f"not used, {reason}: {rows}, line {listing(unusable['lines'])}")
    return lines + file["notes"]


@app.command(sort_key=5)
def fill(
    inputs: list[str],
    /,
    *,
    output: Output,
    variable: str | None = None,
    method: Literal["auto", "correspondence", "kriging"] = "auto",
    order: str | None = None,
    no_qc: NoQc = False,
    source: Source = Source(),
    run: Run = Run(),
) -> None:
    """Fill the gaps in station records, mark the estimates, and measure their error.

    Example: gridsolar fill observations.csv --stations stations.csv --step month -o filled.zarr

    Parameters
    ----------
    inputs
        Station files.
    output
        The Zarr store to write.
    variable
        Fill only this one.
    method
        Correspondence analysis of monthly values, or kriging of anomalies. With auto, validation chooses.
    order
        The axes of the correspondence analysis: a number, or 75% for that share of the inertia.
    """
    with running(run, _show_filled) as job:
        stations = source.read_unaveraged(inputs, variable)
        data = station_variable(stations, variable) if variable else stations
        filled = gridsolar.fill_gaps(data, method=method, order=order, qc=not no_qc, step=source.step)
        job.summary = gridsolar.write_results(filled, output)


def _show_filled(summary: Summary) -> None:
    rows = summary["variables"]
    # A method's description is too long for a column.
    print_table(rows, leave_out=["method"])
    methods = [f"{row['variable']}: {row['method']}" for row in rows]
    facts = {
        "Methods": "\n".join(methods),
        "Error": "on a hidden tenth of the readings; rmse_of_means is that of each station's monthly mean",
    }
    if any(row["flagged"] for row in rows):
        facts["Flagged"] = "kept as they are, but not used"
    facts["Output"] = f"{summary['output']}, with each estimate marked in <variable>_filled"
    print_facts(facts)


@app.command(sort_key=10)
def clearness(
    cubes: list[str],
    /,
    *,
    output: Output,
    precision: Precision = "rounded",
    overwrite: bool = False,
    source: CubeSource = CubeSource(),
    run: Run = Run(),
) -> None:
    """Turn irradiance cubes into daily irradiation and its clearness index.

    Example: gridsolar clearness satellite.nc -o kt.zarr

    Parameters
    ----------
    cubes
        NetCDF, Zarr, GRIB, GeoTIFF or NSRDB HDF5: files, folders or globs.
    output
        The Zarr store to write or update.
    overwrite
        Replace the store.
    """
    with running(run, _show_cube) as job:
        cube = source.read(cubes)
        job.summary = gridsolar.write_cube(
            cube, output, precision=precision, overwrite=overwrite, progress=job.progress
        )


def _show_cube(summary: Summary) -> None:
    size = target_size(summary["target"])
    facts = step_facts(summary)
    facts["Note"] = summary["note"]
    facts["Time"] = duration(summary)
    facts["Output"] = f"{summary['output']}: {summary['variable']} at {size}"
    print_facts(facts)
