"""The command that describes one place."""

import gridsolar
from gridsolar.cli.app import app
from gridsolar.cli.flags import OptionalOutput, Run
from gridsolar.cli.jobs import running
from gridsolar.cli.printing import LONGEST_TABLE, Summary, print_facts, print_table

# Templates for the summary's own keys.
PLANE = "tilted {tilt:g}°, facing {azimuth:g}°; the best tilt is {best_tilt:g}°"
YEARLY_SUMS = "{yearly_ghi:,.0f} kWh/m² on the horizontal, {yearly_tilted:,.0f} on the plane"
EXCEEDANCE = "{ghi_p50:,.0f} and {ghi_p90:,.0f} kWh/m² on the horizontal"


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

    with running(run, _show_site) as job:
        result = gridsolar.site_summary(
            store, lat, lon, start=start, end=end, tilt=tilt, azimuth=azimuth, albedo=albedo
        )
        if monthly:
            # An atlas has no series to begin with.
            result = result.drop_nodes("series", errors="ignore")
        if output:
            job.summary = gridsolar.write_results(result, output)
        else:
            job.summary = summary_of(result)


def _show_site(summary: Summary) -> None:
    steps = len(summary.get("series", ()))
    is_too_long = steps > LONGEST_TABLE
    if "series" in summary and not is_too_long:
        print_table(summary["series"])
    else:
        print_table(summary["months"])

    facts = {"Units": _units(summary["units"])}
    # Which of these a store can give depends on its variable and on the length of its period.
    if "tilt" in summary:
        facts["Plane"] = PLANE.format_map(summary)
    if "yearly_ghi" in summary:
        facts["A year"] = YEARLY_SUMS.format_map(summary)
    if "ghi_p90" in summary:
        facts["P50, P90"] = EXCEEDANCE.format_map(summary)
    if is_too_long:
        facts["Series"] = f"{steps:,} steps, shown by month; -o FILE.csv writes each"
    facts["Output"] = summary.get("output", "")
    print_facts(facts)


def _units(units: dict[str, str]) -> str:
    # A standard error has the unit of its variable, so it is not listed.
    named = [f"{name} {unit}" for name, unit in units.items() if unit and not name.endswith("_std")]
    return ", ".join(named)
