"""Commands that make maps and hand them on."""

import shlex
from dataclasses import asdict
from typing import Annotated

from cyclopts import Parameter

import gridsolar
from gridsolar.cli.app import app
from gridsolar.cli.flags import (
    Auxiliaries,
    Bounds,
    MethodFlags,
    NoQc,
    Output,
    Precision,
    Run,
    Source,
    Where,
    auxiliary_data,
    bounds_of,
    station_variable,
)
from gridsolar.cli.jobs import running
from gridsolar.cli.printing import Summary, counted, duration, period, print_facts, step_facts, target_size
from gridsolar.errors import InputError
from gridsolar.options import Method

RepairHelpers = Annotated[
    list[str] | None,
    Parameter(name="--with", help="For a repair: a raster or the cube that the maps were made with. Repeatable."),
]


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

    with running(run, _show_demo) as job:
        job.summary = run_demo(folder, job.progress)


def _show_demo(summary: Summary) -> None:
    _show_maps(summary)
    print(
        f"\nAgainst the simulated truth: RMSE {summary['rmse']:.3f} kWh/m² a day ({summary['rmse_percent']:.1f}% of "
        f"the mean), and {summary['coverage']:.1%} of it lies in the 90% interval."
    )
    print(f"A picture is in {summary['picture']}. To make these maps yourself:\n\n  {summary['command']}")


@app.command(name="map", sort_key=2)
def map_(
    inputs: list[str],
    /,
    *,
    output: Output,
    variable: str = "ghi",
    auxiliaries: Auxiliaries = None,
    bounds: Bounds = None,
    max_distance: float | None = None,
    no_qc: NoQc = False,
    precision: Precision = "rounded",
    withdraw: list[str] | None = None,
    refit: bool = False,
    overwrite: bool = False,
    source: Source = Source(),
    where: Where = Where(),
    method: MethodFlags = Method(),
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
    max_distance
        Leave empty what is over this many km from every station with a reading.
    withdraw
        Take STATION, START/END or STATION@START/END out of the store for good. Repeatable.
    refit
        Fit the model anew on the stored and the new readings, and map them all again.
    overwrite
        Replace the store, and forget its readings.
    """
    where.check()
    with running(run, _show_maps) as job:
        stations = source.read_to_map(inputs, variable, qc=not no_qc)
        data = station_variable(stations, variable)
        target = where.target(data, source)
        job.summary = gridsolar.write_maps(
            # With the whole table, the summary can say what its other columns would gain.
            stations if data.name == "ghi" else data,
            target,
            output,
            helpers=auxiliary_data(stations, auxiliaries),
            bounds=bounds_of(bounds),
            max_distance=max_distance,
            step=source.step,
            qc=not no_qc,
            precision=precision,
            withdraw=withdraw or (),
            refit=refit,
            overwrite=overwrite,
            progress=job.progress,
            **asdict(method),
        )


def _show_maps(summary: Summary) -> None:
    facts = {"Stations": summary["stations"], **step_facts(summary)}
    changes = [f"{summary[change]:,} {change}" for change in ("corrected", "withdrawn") if summary[change]]
    facts["Readings"] = ", ".join(changes)
    facts["Held back"] = "\n".join(summary["held_back"])
    facts["Flags"] = _flag_counts(summary["flags"])
    facts["Method"] = summary["method"]
    facts["Model"] = summary["model"]
    if summary["provisional"]:
        facts["Model"] += " (provisional: it is fitted anew as the record doubles, until it has seen a year)"
    elif summary["frozen"]:
        facts["Model"] += " (frozen; --refit fits it anew)"
    if not summary["frozen"]:
        facts["Choices"] = "\n".join(summary["choices"])
    if summary["would_gain"]:
        facts["Advice"] = _advice(summary["would_gain"])
    if summary["lowered_drift"]:
        steps = counted(summary["lowered_drift"], summary["step"])
        facts["Drift"] = f"lowered on {steps}"
    if summary["clipped"]:
        facts["Clipped"] = counted(summary["clipped"], "value")
    facts["Time"] = duration(summary)
    name = summary["variable"]
    size = target_size(summary["target"])
    facts["Output"] = f"{summary['output']}: {name} and {name}_std at {size}"
    print_facts(facts)


def _advice(gain: Summary) -> str:
    flags = " ".join(f"--with {shlex.quote(name)}" for name in gain["helpers"])
    advice = f"{flags}\nwould lower the error by about {gain['at_stations']:.0%} at a station that measures those. "
    if not gain["weather_stations"]:
        return advice + "All such stations have ghi too, so a grid would gain only where that has gaps."
    return advice + f"The cells around the {counted(gain['weather_stations'], 'station')} with no ghi would gain too."


def _flag_counts(flags: dict[str, int]) -> str:
    """How many readings quality control flagged, for each reason."""
    counts = [f"{count:,} {reason.replace('_', ' ')}" for reason, count in flags.items()]
    return ", ".join(counts) or "none"


@app.command(sort_key=22)
def check(store: str, /, *, repair: bool = False, auxiliaries: RepairHelpers = None, run: Run = Run()) -> None:
    """Check that every chunk of a store is what was written.

    Example: gridsolar check maps.zarr --repair

    Parameters
    ----------
    store
        Any store that gridsolar wrote.
    repair
        Map the damaged steps again, from the readings in the store.
    """
    with running(run, _show_check) as job:
        job.summary = gridsolar.check_store(store, repair=repair, helpers=auxiliaries or (), progress=job.progress)
    if not job.summary["sound"]:
        raise InputError(f"{store}: {job.summary['remedy']}")


def _show_check(summary: Summary) -> None:
    checked = counted(summary["chunks"], "chunk")
    if not summary["checksums"]:
        checked += ", with no checksums: only those that are lost or do not decode can be found"
    facts = {"Store": f"{summary['store']} ({summary['kind']})", "Checked": checked}
    facts["Repaired"] = "\n".join(map(_damage_line, summary["repaired"]))
    facts["Damage"] = "\n".join(map(_damage_line, summary["damage"])) or "none"
    if summary["incomplete"]:
        facts["Unfinished"] = counted(summary["incomplete"], "step")
    facts["Time"] = duration(summary)
    print_facts(facts)


def _damage_line(entry: Summary) -> str:
    counts = [f"{counted(entry[fault], 'file')} {fault}" for fault in ("lost", "damaged") if entry[fault]]
    line = f"{entry['variable']}: {' and '.join(counts)}"
    if entry["start"]:
        line += f", within {period(entry)}"
    return line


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
    with running(run, _show_export) as job:
        job.summary = gridsolar.export(store, output, variable=variable, start=start, end=end, progress=job.progress)


def _show_export(summary: Summary) -> None:
    print_facts({"Steps": f"{summary['steps']:,}", "Output": summary["output"]})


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
    with running(run, _show_report) as job:
        job.summary = gridsolar.write_report(store, output, progress=job.progress)


def _show_report(summary: Summary) -> None:
    print_facts({"Output": summary["output"]})
