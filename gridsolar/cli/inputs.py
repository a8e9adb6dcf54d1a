"""Commands that read users' files into stores."""

from dataclasses import asdict
from typing import Any, Literal

import gridsolar
from gridsolar.cli.app import app
from gridsolar.cli.flags import CubeSource, NoQc, Output, Precision, Run, Source
from gridsolar.cli.terminal import counted, print_facts, print_table, printable, sized, steps_of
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
    with run.job(_show_ingested) as job:
        files: list[Any] = []
        stations = source.read(inputs, *filter(None, [variable]), report=files.append)
        if variable:
            from gridsolar.tables.columns import variable_named

            stations = stations[[variable_named(variable, list(map(str, stations.data_vars)))]]
        job.summary = {"files": [asdict(file) for file in files]} | gridsolar.write_stations(
            stations, output, overwrite=overwrite
        )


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
    with run.job(_show_filled) as job:
        data = source.read_with(inputs, variable, None, as_days=True)[0] if variable else source.read_days(inputs)
        filled = gridsolar.fill_gaps(data, method=method, order=order, qc=not no_qc, step=source.step)
        job.summary = gridsolar.write_results(filled, output)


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
        NetCDF, Zarr, GeoTIFF or NSRDB HDF5: files, folders or globs.
    output
        The Zarr store to write or update.
    overwrite
        Replace the store.
    """
    with run.job(_show_cube) as job:
        settings: dict[str, Any] = {"precision": precision, "overwrite": overwrite, "progress": job.progress}
        job.summary = gridsolar.write_cube(source.read(cubes), output, **settings)


def _show_filled(summary: dict[str, Any]) -> None:
    print_table([{key: row[key] for key in row if key != "method"} for row in summary["variables"]], end="\n")
    print_facts(
        {
            "Methods": "\n".join(f"{row['variable']}: {row['method']}" for row in summary["variables"]),
            "Error": "on a hidden tenth of the readings; rmse_of_means is that of each station's monthly mean",
            "Flagged": any(row["flagged"] for row in summary["variables"]) and "kept as they are, but not used",
            "Output": f"{summary['output']}, with each estimate marked in <variable>_filled",
        }
    )


def _show_cube(summary: dict[str, Any]) -> None:
    output = f"{summary['output']}: {summary['variable']} at {sized(summary['target'])}"
    print_facts(steps_of(summary) | {"Note": summary["note"], "Time": f"{summary['seconds']:.1f} s", "Output": output})


def _show_ingested(summary: dict[str, Any]) -> None:
    for file in summary["files"]:
        step = file["step"] and f"by {file['step']}"
        sizes = [counted(file[key], key[:-1]) for key in ("stations", "rows") if file[key]]
        lines = [f"{file['file']}: {', '.join(filter(None, [file['format'], step, *sizes]))}"]
        lines += [", ".join(f"{name} ({unit})" for name, unit in file["units"].items())] if file["units"] else []
        lines += [
            f"not used, {why}: {counted(found['rows'], 'row')}, line {listing(found['lines'])}"
            for why, found in file["unusable"].items()
        ]
        print(printable("\n  ".join([*lines, *file["notes"]])))
    print()
    print_facts(
        {
            "Stations": summary["stations"],
            f"{summary['step'].title()}s": f"{summary['steps']:,}, {summary['start']} to {summary['end']}",
            "Written": steps_of(summary)["Written"],
            "Values": ", ".join(f"{count:,} {name}" for name, count in summary["variables"].items()),
            "Output": summary["output"],
        }
    )
