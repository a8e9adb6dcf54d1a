"""Results on stdout: as JSON, as labelled facts, or as a table."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

#: What a command did. `--json` prints it as it is, and each command has a function that prints it for people.
Summary = dict[str, Any]
Row = Mapping[str, Any]

#: What stands between two columns.
GAP = "  "
#: Two months of days. A longer table would scroll the rest of a summary out of sight.
LONGEST_TABLE = 62
#: From here up, four significant digits would need an exponent.
LEAST_WHOLE_NUMBER = 10_000


def printable(text: object) -> str:
    r"""The text with its control characters escaped. Names come from users' files, and must not steer the terminal.

    >>> print(printable("De Bilt\x1b[2J"))
    De Bilt\x1b[2J
    """
    return "".join(map(_escaped, str(text)))


def _escaped(character: str) -> str:
    if character.isprintable() or character == "\n":
        return character
    return repr(character).strip("'")


def print_json(summary: Mapping[str, Any]) -> None:
    from gridsolar.products.file_formats import as_json

    print(as_json(summary))


def print_facts(facts: Mapping[str, object]) -> None:
    """Print each fact behind its label. One that is None, empty or 0 is left out."""
    shown = {label: fact for label, fact in facts.items() if fact}
    width = max(map(len, shown), default=0) + len(GAP)
    indent = " " * width
    for label, fact in shown.items():
        text = printable(fact).replace("\n", f"\n{indent}")
        print(label.ljust(width) + text)


def print_table(rows: Sequence[Row], leave_out: Collection[str] = ()) -> None:
    """Print rows with the same keys under those keys, and an empty line after them.

    >>> print_table([{"method": "idw", "rmse": 0.41237}, {"method": "kriging", "rmse": math.nan}])
    method     rmse
    idw      0.4124
    kriging       -
    <BLANKLINE>
    """
    if not rows:
        print()
    else:
        columns = [_column(name, rows) for name in rows[0] if name not in leave_out]
        for cells in zip(*columns, strict=True):
            print(GAP.join(cells).rstrip())
    print()


def _column(name: str, rows: Sequence[Row]) -> list[str]:
    """The heading and the cells, all of one width: text to the left, and numbers to the right."""
    cells = [name] + [_cell(row[name]) for row in rows]
    width = max(map(len, cells))
    if isinstance(rows[0][name], str):
        return [cell.ljust(width) for cell in cells]
    return [cell.rjust(width) for cell in cells]


def _cell(value: Any) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return printable(value)
    if math.isnan(value):
        return "-"
    if abs(value) >= LEAST_WHOLE_NUMBER:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def counted(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def target_size(sizes: Mapping[str, int]) -> str:
    """How many points or cells a store has."""
    if "station" in sizes:
        return counted(sizes["station"], "point")
    shape = " × ".join(map(str, sizes.values()))
    return f"{shape} cells"


def duration(summary: Summary) -> str:
    return f"{summary['seconds']:.1f} s"


def period(summary: Summary) -> str:
    return f"{summary['start']} to {summary['end']}"


def step_heading(summary: Summary) -> str:
    """Days or Months."""
    return f"{summary['step'].title()}s"


def changes(summary: Summary) -> str:
    """What an update did to a store's steps."""
    kinds = [kind for kind in ("added", "revised", "skipped") if kind in summary]
    return ", ".join(f"{summary[kind]:,} {kind}" for kind in kinds)


def step_facts(summary: Summary) -> dict[str, str]:
    """The facts on a store's period, and on what an update did."""
    steps = f"{summary['steps']:,} with data, {period(summary)}"
    return {step_heading(summary): steps, "Written": changes(summary)}
