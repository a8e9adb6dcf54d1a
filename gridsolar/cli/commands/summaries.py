"""The command that turns maps into what people publish: months, years, anomalies and district means."""

from typing import Literal

import gridsolar
from gridsolar.cli.app import app
from gridsolar.cli.flags import Output, Run
from gridsolar.cli.jobs import running
from gridsolar.cli.printing import Summary, counted, duration, period, print_facts, target_size


@app.command(sort_key=4)
def summarize(
    store: str,
    /,
    *,
    by: Literal["month", "year", "calendar-month", "all"],
    output: Output,
    total: bool = False,
    anomaly: str | None = None,
    zones: str | None = None,
    zone_name: str | None = None,
    start: str | None = None,
    end: str | None = None,
    run: Run = Run(),
) -> None:
    """Average or add up maps by month, year or district, with the error of each.

    Example: gridsolar summarize maps.zarr --by month --total --zones districts.geojson -o months.csv

    Parameters
    ----------
    store
        A store of maps, or a cube.
    by
        The periods. calendar-month is the mean of all Januaries, of all Februaries, and so on.
    output
        What to write: .zarr, .nc, .tif or .csv.
    total
        Give sums over each period, and not means per day.
    anomaly
        Take off the mean of this period, given as START/END.
    zones
        A file of polygons, to average over.
    zone_name
        The column that names the zones, if it is not one like name.
    start
        The first day, month or year.
    end
        The last day, month or year, inclusive.
    """
    with running(run, _show_summary) as job:
        result = gridsolar.summarize(
            store, by, total=total, anomaly=anomaly, zones=zones, zone_name=zone_name, start=start, end=end
        )
        job.summary = gridsolar.write_results(result, output, progress=job.progress)


def _show_summary(summary: Summary) -> None:
    from gridsolar.variables import label_of

    unit = label_of(summary["variable"], summary["units"])
    target = summary["target"]
    places = counted(target["zone"], "zone") if "zone" in target else target_size(target)
    facts = {"Maps": period(summary), "Values": summary["description"] + (f", in {unit}" if unit else "")}
    if "error_factor" in summary:
        facts["Error"] = f"at one place, {summary['error_factor']:.2f} times the mean error of its {summary['step']}s"
    facts["Time"] = duration(summary)
    facts["Output"] = f"{' and '.join(summary['files'])}: {counted(summary['periods'], 'period')} at {places}"
    print_facts(facts)
