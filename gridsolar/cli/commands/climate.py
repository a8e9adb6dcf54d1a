"""Commands that describe the climate of a region and of its stations."""

from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

import gridsolar
from gridsolar.cli.app import app
from gridsolar.cli.flags import NoQc, OptionalOutput, Output, Run, Source, Where
from gridsolar.cli.jobs import running
from gridsolar.cli.printing import LONGEST_TABLE, Summary, counted, duration, period, print_facts, print_table
from gridsolar.cli.spelling import with_flags
from gridsolar.errors import InputError
from gridsolar.options import Regressor

if TYPE_CHECKING:
    import xarray as xr

    from gridsolar.spatial.targets import TargetLike

Elevation = Annotated[str | None, Parameter(name="--with", help="A raster of elevation, in place of the built-in one.")]


@app.command(sort_key=6)
def atlas(
    inputs: list[str],
    /,
    *,
    output: Output,
    elevation: Elevation = None,
    no_qc: NoQc = False,
    source: Source = Source(),
    where: Where = Where(),
    run: Run = Run(),
) -> None:
    """Map each month's and the year's irradiation, clearness index, temperature and wind.

    Example: gridsolar atlas observations.csv --stations stations.csv --resolution 5km -o atlas

    Parameters
    ----------
    inputs
        Station files.
    output
        The folder for the store, the GeoTIFFs and the page.
    """
    where.check()
    with running(run, _show_atlas) as job:
        stations = source.read_for_months(inputs)
        target = where.target(stations, source)
        result = gridsolar.solar_atlas(stations, target, elevation=elevation, qc=not no_qc, progress=job.progress)
        # The notes quote the error for which a variable was skipped. They go into the page and the summary.
        result.attrs["notes"] = with_flags(result.attrs["notes"])
        job.summary = gridsolar.write_results(result, output, progress=job.progress)


def _show_atlas(summary: Summary) -> None:
    print("Yearly means over the map, and their mean standard error:\n")
    print_table(summary["variables"])
    maps = f"{summary['monthly_maps']} monthly, and those of the year"
    _print_study_facts(summary, {"Maps": maps})


@app.command(sort_key=8)
def clearsky(
    inputs: list[str],
    /,
    *,
    output: Output = "clearsky",
    elevation: Elevation = None,
    no_qc: NoQc = False,
    source: Source = Source(),
    where: Where = Where(),
    run: Run = Run(),
) -> None:
    """Fit each station's clear-sky envelope, and map it from latitude and altitude.

    Example: gridsolar clearsky observations.csv --stations stations.csv -o clearsky

    Parameters
    ----------
    inputs
        Station files, with a year or more of daily irradiation.
    output
        The folder for the tables, the maps and the page: clearsky unless given.
    """
    from gridsolar.variables import GHI

    where.check(needed=False)
    with running(run, _show_envelopes) as job:
        stations = source.read(inputs, GHI.name)
        target = where.target(stations, source)
        result = gridsolar.clear_sky(stations[GHI.name], target, elevation=elevation, qc=not no_qc)
        job.summary = gridsolar.write_results(result, output, progress=job.progress)


def _show_envelopes(summary: Summary) -> None:
    # With too few stations for a regression, their own envelopes are all there is.
    print_table(summary["regression"] or summary["envelopes"])
    envelope = f"{summary['median_ratio']:.3f} of the extraterrestrial sum at the median station"
    _print_study_facts(summary, {"Envelope": envelope})


@app.command(sort_key=8)
def wind(
    inputs: list[str],
    /,
    *,
    output: Output = "wind",
    no_qc: NoQc = False,
    source: Source = Source(),
    where: Where = Where(),
    run: Run = Run(),
) -> None:
    """Fit and map Weibull distributions of the wind, and draw hodographs from hourly records.

    Example: gridsolar wind observations.csv --stations stations.csv -o wind

    Parameters
    ----------
    inputs
        Station files, with hourly or daily wind.
    output
        The folder for the tables, the maps and the page: wind unless given.
    """
    where.check(needed=False)
    with running(run, _show_wind) as job:
        stations = source.read(inputs, "wind_speed")
        target = _wind_target(where, stations, source)
        result = gridsolar.wind_climate(stations, target, qc=not no_qc)
        job.summary = gridsolar.write_results(result, output, progress=job.progress)


def _wind_target(where: Where, stations: "xr.Dataset", source: Source) -> "TargetLike | None":
    """Hodographs of one station, or of stations with no coordinates, need no grid."""
    from gridsolar.spatial.places import is_placed

    is_network = is_placed(stations) and stations.sizes["station"] > 1
    if where.is_given or is_network:
        return where.target(stations, source)
    return None


def _show_wind(summary: Summary) -> None:
    rows = summary["weibull"][:LONGEST_TABLE]
    print_table(rows, leave_out=["lat", "lon", "elevation"])
    facts = {"Speeds": f"{summary['readings']} means in m/s; power density in W/m²"}
    if summary["hodographs"]:
        facts["Hodographs"] = counted(summary["hodographs"], "station")
    else:
        facts["Hodographs"] = "none: they need hourly directions"
    _print_study_facts(summary, facts)


@app.command(sort_key=9)
def learn(
    inputs: list[str],
    /,
    *,
    output: OptionalOutput = None,
    train: str | None = None,
    test: str | None = None,
    rasters: Annotated[list[str] | None, Parameter(name="--with")] = None,
    regressor: Regressor | None = None,
    no_qc: NoQc = False,
    source: Source = Source(),
    where: Where = Where(),
    run: Run = Run(),
) -> None:
    """Compare five regressors of monthly irradiation on place and weather, and map with one.

    Example: gridsolar learn observations.csv --stations stations.csv --test 2025-09/2025-12 -o regressors

    Parameters
    ----------
    inputs
        Station files, with irradiation, temperature and relative humidity.
    output
        A folder for the tables, any maps and the page.
    train
        The period to train on, as START/END: the rest unless given.
    test
        The period to test on: the last third unless given.
    rasters
        For a map, as NAME=FILE: temperature and relative_humidity by month, and elevation. Repeatable.
    regressor
        The one to map: the best at unseen stations unless given.
    """
    from gridsolar.products.results.regressors import summary_of
    from gridsolar.variables import GHI

    where.check(needed=False)
    raster_files = _by_predictor(rasters or [])
    if (raster_files or where.is_given) and not output:
        raise InputError("A map needs a folder to go to. Give -o.")
    with running(run, _show_regressors) as job:
        stations = source.read_for_months(inputs, GHI.name)
        target = where.target(stations, source) if where.is_given else None
        result = gridsolar.compare_regressors(
            stations,
            target,
            train=train,
            test=test,
            rasters=raster_files,
            regressor=regressor,
            qc=not no_qc,
            progress=job.progress,
        )
        if output:
            job.summary = gridsolar.write_results(result, output, progress=job.progress)
        else:
            job.summary = summary_of(result)


def _by_predictor(rasters: list[str]) -> dict[str, str]:
    """The file of each predictor, from texts like NAME=FILE."""
    files = {}
    for text in rasters:
        name, equals, file = text.partition("=")
        # Elevation alone needs no file, since one is built in.
        if not equals and text != "elevation":
            raise InputError(f"Cannot use --with {text}. Say which predictor it is, as in temperature={text}.")
        files[name.strip()] = file or text
    return files


def _show_regressors(summary: Summary) -> None:
    print_table(summary["scores"])
    facts = {
        "Trained": summary["train"],
        "Tested": summary["test"],
        "Errors": "kWh/m² a day, but for the last column",
        "Chosen": summary["chosen"],
    }
    _print_study_facts(summary, facts)


def _print_study_facts(summary: Summary, own_facts: dict[str, str]) -> None:
    """Print a command's own facts among those that all of these commands have."""
    facts = {"Stations": summary["stations"]}
    if "start" in summary:
        facts["Period"] = period(summary)
    facts.update(own_facts)
    facts["Time"] = duration(summary)
    if summary.get("output"):
        contents = "maps and report.html" if summary["mapped"] else "report.html"
        facts["Output"] = f"{summary['output']}, with {contents}"
    print_facts(facts)
