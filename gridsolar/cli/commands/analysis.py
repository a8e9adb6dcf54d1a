"""Commands that look at a network before it is mapped."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Literal

from cyclopts import Group, Parameter

import gridsolar
from gridsolar.cli.app import app
from gridsolar.cli.flags import (
    Auxiliaries,
    Bounds,
    MethodFlags,
    NoQc,
    OptionalOutput,
    Run,
    Source,
    auxiliary_data,
    bounds_of,
    listed,
    numbers,
    station_variable,
)
from gridsolar.cli.jobs import running
from gridsolar.cli.printing import Summary, print_facts, print_table
from gridsolar.options import Method


@Parameter(name="*", group=Group("Variogram", sort_key=3))
@dataclass(frozen=True, kw_only=True)
class VariogramFlags:
    lags: str = "15"
    """How many distance classes, or their edges in km: 0,25,50,100."""
    estimator: Literal["matheron", "cressie"] = "matheron"
    """Cressie's is less moved by outliers."""
    azimuths: str = ""
    """Directions in degrees from north: 0,45,90,135."""
    tolerance: float = 22.5
    """The half-width of each direction, in degrees."""
    pooling: Literal["all", "month", "years"] = "all"
    """Pool every step, or each calendar month, or average the variograms of the years."""
    time_lags: int = 0
    """Pair steps up to this far apart too, and fit a space-time model."""
    degree: int = 0
    """Take a polynomial drift out first."""
    cross: Literal["auto", "cross", "pseudo"] = "auto"
    """With another variable: the cross-variogram, or the pseudo one for sites that are not shared."""

    def options(self) -> dict[str, Any]:
        """The keyword arguments of `gridsolar.variogram`."""
        options = asdict(self)
        lags = numbers(self.lags, "--lags")
        # One number counts the classes, and several are their edges.
        options["lags"] = int(lags[0]) if len(lags) == 1 else lags
        options["azimuths"] = numbers(self.azimuths, "--azimuths")
        return options


@app.command(sort_key=4)
def variogram(
    inputs: list[str],
    /,
    *,
    output: OptionalOutput = None,
    variable: str = "ghi",
    auxiliaries: Auxiliaries = None,
    model: str | None = None,
    fit: Literal["variogram", "likelihood"] = "variogram",
    source: Source = Source(),
    variogram_flags: VariogramFlags = VariogramFlags(),
    run: Run = Run(),
) -> None:
    """Print and draw empirical variograms, and the model that fits them.

    Example: gridsolar variogram observations.csv --stations stations.csv --azimuths 0,45,90,135 -o variogram.png

    Parameters
    ----------
    inputs
        Station files.
    output
        A picture to draw (.png, .svg, .pdf), or the table (.csv).
    variable
        ghi unless given; its variogram is that of the clearness index.
    model
        The structures to fit, such as 'nugget + matern(kappa=1.5)', or a whole model to draw as it stands.
    fit
        Weighted least squares on the variogram, or restricted maximum likelihood.
    """
    from gridsolar.products.variogram_table import run_variogram

    with running(run, _show_variogram) as job:
        stations = source.read(inputs, variable)
        data = station_variable(stations, variable)
        auxiliary = auxiliary_data(stations, auxiliaries)
        by_likelihood = fit == "likelihood"
        job.summary = run_variogram(data, auxiliary, output, model, by_likelihood, variogram_flags.options())


def _show_variogram(summary: Summary) -> None:
    print_table(summary["table"])
    facts = {"Variable": summary["variable"], "Model": summary.get("model")}
    # Pooling by month gives a model for each, in place of the one.
    for month, model in summary.get("models", {}).items():
        facts[f"Month {month}"] = model
    facts["Output"] = summary["output"]
    print_facts(facts)


@app.command(sort_key=3)
def validate(
    inputs: list[str],
    /,
    *,
    output: OptionalOutput = None,
    variable: str = "ghi",
    auxiliaries: Auxiliaries = None,
    methods: str = "",
    scheme: list[Literal["leave-one-out", "folds", "blocks", "years"]] | None = None,
    by: Literal["month", "station", "fifth"] | None = None,
    bounds: Bounds = None,
    no_qc: NoQc = False,
    source: Source = Source(),
    method: MethodFlags = Method(),
    run: Run = Run(),
) -> None:
    """Score the methods side by side, on readings that they were not shown.

    Example: gridsolar validate observations.csv --stations stations.csv --by month

    Parameters
    ----------
    inputs
        Station files.
    output
        A CSV file for the table.
    variable
        ghi unless given.
    methods
        Those to compare, with commas between: auto,kriging,rbf,idw,nearest unless given. The flags of a method add
        one more, called given.
    scheme
        What to hide: one station, folds of stations, spatial blocks, or whole years. Repeatable; all unless given.
    by
        Print the scores of each month, station, or fifth of the estimated clearness. The JSON always has all.
    """
    from gridsolar.interpolation.validation.scoring import score_rows
    from gridsolar.products.file_formats import write_rows
    from gridsolar.variables import described

    with running(run, partial(_show_scores, by=by)) as job:
        stations = source.read_unaveraged(inputs, variable)
        data = station_variable(stations, variable)
        scores = gridsolar.validate(
            data,
            helpers=auxiliary_data(stations, auxiliaries),
            bounds=bounds_of(bounds),
            methods=listed(methods),
            schemes=scheme or (),
            step=source.step,
            qc=not no_qc,
            progress=job.progress,
            **asdict(method),
        )
        job.summary = {
            "variable": data.name,
            "unit": described(data.name).label,
            "scores": score_rows(scores),
            "by_month": score_rows(scores, "month"),
            "by_station": score_rows(scores, "station"),
            "by_fifth": score_rows(scores, "fifth"),
        }
        if output:
            write_rows(_chosen_scores(job.summary, by), output)


def _chosen_scores(summary: Summary, by: str | None) -> list[dict[str, Any]]:
    if by is None:
        return summary["scores"]
    return summary[f"by_{by}"]


def _show_scores(summary: Summary, by: str | None) -> None:
    print_table(_chosen_scores(summary, by))
    footnote = "Coverage is the share of readings inside the 90% interval, and inside the 99% one."
    if summary["unit"]:
        footnote += f" Errors are in {summary['unit']}."
    print(footnote)
