"""Commands that look at a network before it is mapped."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from cyclopts import Group, Parameter

import gridsolar
from gridsolar.cli.app import app
from gridsolar.cli.flags import How, NoQc, OptionalOutput, Run, Source, With, numbers
from gridsolar.cli.terminal import print_facts, print_table
from gridsolar.options import Method


@Parameter(name="*", group=Group("Variogram", sort_key=3))
@dataclass(frozen=True, kw_only=True)
class Pairing:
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

    def settings(self) -> dict[str, Any]:
        lags = numbers(self.lags, "--lags")
        return asdict(self) | {
            "lags": int(lags[0]) if len(lags) == 1 else lags,
            "azimuths": numbers(self.azimuths, "--azimuths"),
        }


@app.command(sort_key=4)
def variogram(
    inputs: list[str],
    /,
    *,
    output: OptionalOutput = None,
    variable: str = "ghi",
    helpers: With = None,
    model: str | None = None,
    fit: Literal["variogram", "likelihood"] = "variogram",
    source: Source = Source(),
    pairing: Pairing = Pairing(),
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

    with run.job(_show_variogram) as job:
        data, found = source.read_with(inputs, variable, helpers)
        job.summary = run_variogram(data, found, output, model, fit == "likelihood", pairing.settings())


@app.command(sort_key=3)
def validate(
    inputs: list[str],
    /,
    *,
    output: OptionalOutput = None,
    variable: str = "ghi",
    helpers: With = None,
    methods: str = "",
    scheme: list[Literal["leave-one-out", "folds", "blocks", "years"]] | None = None,
    by: Literal["month", "station"] | None = None,
    no_qc: NoQc = False,
    source: Source = Source(),
    how: How = Method(),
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
        Print the scores of each month or station. The JSON always has both.
    """
    from gridsolar.interpolation.validation.scoring import score_rows
    from gridsolar.products.file_formats import write_rows
    from gridsolar.variables import described

    with run.job(lambda summary: _show_scores(summary, by)) as job:
        data, found = source.read_with(inputs, variable, helpers, as_days=True)
        chosen: dict[str, Any] = {
            "methods": methods.replace(",", " ").split(),
            "schemes": scheme or (),
            "step": source.step,
        }
        result = gridsolar.validate(data, helpers=found, qc=not no_qc, progress=job.progress, **chosen, **asdict(how))
        job.summary = {"variable": data.name, "unit": described(str(data.name)).label, "scores": score_rows(result)}
        job.summary |= {f"by_{key}": score_rows(result, key) for key in ("month", "station")}
        if output:
            write_rows(score_rows(result, by or ""), output)


def _show_scores(summary: dict[str, Any], by: str | None) -> None:
    print_table(summary[f"by_{by}" if by else "scores"])
    unit = summary["unit"] and f" Errors are in {summary['unit']}."
    print(f"\nCoverage is the share of readings inside the 90% interval.{unit}")


def _show_variogram(summary: dict[str, Any]) -> None:
    print_table(summary["table"])
    print()
    models = {f"Month {month}": text for month, text in summary.get("models", {}).items()}
    print_facts({"Variable": summary["variable"], "Model": summary.get("model"), **models, "Output": summary["output"]})
