"""Commands that describe a climate: of a region, of its stations, or of one place."""

from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

import gridsolar
from gridsolar.cli.app import app
from gridsolar.cli.flags import NoQc, OptionalOutput, Output, Run, Source, Where
from gridsolar.cli.terminal import counted, print_facts, print_table
from gridsolar.errors import InputError
from gridsolar.options import Regressor

if TYPE_CHECKING:
    import xarray as xr

    from gridsolar.spatial.targets import TargetLike

Elevation = Annotated[str | None, Parameter(name="--with", help="A raster of elevation, in place of the built-in one.")]
LONGEST_TABLE = 62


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
    with run.job(_show_atlas) as job:
        stations = source.read_days(inputs, step="month")
        target = where.target(stations, source)
        result = gridsolar.solar_atlas(stations, target, elevation=elevation, qc=not no_qc, progress=job.progress)
        job.summary = gridsolar.write_results(result, output, progress=job.progress)


@app.command(sort_key=7)
def site(
    store: str,
    /,
    *,
    lat: float,
    lon: float,
    output: OptionalOutput = None,
    tilt: float | None = None,
    azimuth: float | None = None,
    albedo: float = 0.2,
    monthly: bool = False,
    start: str | None = None,
    end: str | None = None,
    run: Run = Run(),
) -> None:
    """Give one place's series or monthly table, its diffuse share, and irradiation on a tilted plane.

    Example: gridsolar site maps.zarr --lat -18.9 --lon 47.5 --tilt 20 -o site.png

    Parameters
    ----------
    store
        Maps, an atlas or a cube.
    lat
        Degrees north.
    lon
        Degrees east.
    output
        A file to write: .csv, .json, .png, .svg or .pdf.
    tilt
        Degrees from the horizontal: the best tilt unless given.
    azimuth
        Where the plane faces, clockwise from north: the equator unless given.
    albedo
        Of the ground: 0.2 unless given.
    monthly
        Give the means of the calendar months alone, with no series.
    start
        The first day, month or year.
    end
        The last day, month or year, inclusive.
    """
    from gridsolar.products.results.site import summary_of

    with run.job(_show_site) as job:
        plane: dict[str, Any] = {"tilt": tilt, "azimuth": azimuth, "albedo": albedo}
        result = gridsolar.site_summary(store, lat, lon, start=start, end=end, **plane)
        result = result.drop_nodes("series", errors="ignore") if monthly else result
        job.summary = gridsolar.write_results(result, output) if output else summary_of(result)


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
    where.check(needed=False)
    with run.job(_show_envelopes) as job:
        stations = source.read(inputs, "ghi")
        result = gridsolar.clear_sky(stations["ghi"], where.target(stations, source), elevation=elevation, qc=not no_qc)
        job.summary = gridsolar.write_results(result, output, progress=job.progress)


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
    with run.job(_show_wind) as job:
        stations = source.read(inputs, "wind_speed")
        result = gridsolar.wind_climate(stations, _target_if_any(where, stations, source), qc=not no_qc)
        job.summary = gridsolar.write_results(result, output, progress=job.progress)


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

    Example: gridsolar learn observations.csv --stations stations.csv --test 2025-09/2025-12 -o learnt

    Parameters
    ----------
    inputs
        Station files, with irradiation, temperature and relative humidity.
    output
        A folder for the tables, any maps and the page.
    train
        The period to learn from, as START/END: the rest unless given.
    test
        The period to test on: the last third unless given.
    rasters
        For a map, as NAME=FILE: temperature and relative_humidity by month, and elevation. Repeatable.
    regressor
        The one to map: the best at unseen stations unless given.
    """
    where.check(needed=False)
    named = dict(_named(raster) for raster in rasters or ())
    if (named or where.is_given) and not output:
        raise InputError("A map needs a folder to go to. Give -o.")
    from gridsolar.products.results.regressors import summary_of

    with run.job(_show_regressors) as job:
        stations = source.read_days(inputs, "ghi", step="month")
        target = where.target(stations, source) if where.is_given else None
        how: dict[str, Any] = {"train": train, "test": test, "rasters": named, "regressor": regressor, "qc": not no_qc}
        result = gridsolar.compare_regressors(stations, target, progress=job.progress, **how)
        job.summary = gridsolar.write_results(result, output, progress=job.progress) if output else summary_of(result)


def _target_if_any(where: Where, stations: "xr.Dataset", source: Source) -> "TargetLike | None":
    """Hodographs of one station, or of stations with no coordinates, need no grid."""
    from gridsolar.spatial.places import is_placed

    wanted = where.is_given or (is_placed(stations) and stations.sizes["station"] > 1)
    return where.target(stations, source) if wanted else None


def _named(raster: str) -> tuple[str, str]:
    name, sign, path = raster.partition("=")
    if not sign and raster != "elevation":
        raise InputError(f"Cannot use --with {raster}. Say which predictor it is, as in temperature={raster}.")
    return name.strip(), path or raster


def _show_end(summary: dict[str, Any], facts: dict[str, Any]) -> None:
    period = "start" in summary and f"{summary['start']} to {summary['end']}"
    common = {"Stations": summary["stations"], "Period": period}
    output = summary.get("output") and f"{summary['output']}, with {'maps and ' * summary['mapped']}report.html"
    print_facts(common | facts | {"Time": f"{summary['seconds']:.1f} s", "Output": output})


def _show_atlas(summary: dict[str, Any]) -> None:
    print("Yearly means over the map, and their mean standard error:\n")
    print_table(summary["variables"], end="\n")
    _show_end(summary, {"Maps": f"{summary['monthly_maps']} monthly, and those of the year"})


def _show_envelopes(summary: dict[str, Any]) -> None:
    print_table(summary["regression"] or summary["envelopes"], end="\n")
    _show_end(summary, {"Envelope": f"{summary['median_ratio']:.3f} of the extraterrestrial sum at the median station"})


def _show_wind(summary: dict[str, Any]) -> None:
    hidden = ("lat", "lon", "elevation")
    print_table(
        [{key: row[key] for key in row if key not in hidden} for row in summary["weibull"][:LONGEST_TABLE]], end="\n"
    )
    loops = counted(summary["hodographs"], "station") if summary["hodographs"] else "none: they need hourly directions"
    _show_end(summary, {"Speeds": f"{summary['readings']} means in m/s; power density in W/m²", "Hodographs": loops})


def _show_regressors(summary: dict[str, Any]) -> None:
    print_table(summary["scores"], end="\n")
    periods = {"Trained": summary["train"], "Tested": summary["test"]}
    _show_end(summary, periods | {"Errors": "kWh/m² a day, but for the last column", "Chosen": summary["chosen"]})


def _show_site(summary: dict[str, Any]) -> None:
    is_long = len(summary.get("series", ())) > LONGEST_TABLE
    print_table(summary["months" if is_long or "series" not in summary else "series"], end="\n")
    units = ", ".join(f"{name} {unit}" for name, unit in summary["units"].items() if unit and not name.endswith("_std"))
    lines = {
        "Plane": "tilted {tilt:g}°, facing {azimuth:g}°; the best tilt is {best_tilt:g}°",
        "A year": "{yearly_ghi:,.0f} kWh/m² on the horizontal, {yearly_tilted:,.0f} on the plane",
        "P50, P90": "{ghi_p50:,.0f} and {ghi_p90:,.0f} kWh/m² on the horizontal",
    }
    known = zip(lines.items(), ("tilt", "yearly_ghi", "ghi_p90"), strict=True)
    facts = {label: line.format(**summary) for (label, line), key in known if key in summary}
    series = is_long and f"{len(summary['series']):,} steps, shown by month; -o FILE.csv writes each"
    print_facts({"Units": units, **facts, "Series": series, "Output": summary.get("output")})
