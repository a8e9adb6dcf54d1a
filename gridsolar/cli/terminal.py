"""What a command prints: results on stdout; progress, warnings and errors on stderr."""

import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from gridsolar.cli.spelling import with_flags

SECONDS_BETWEEN_LOG_LINES = 5.0


def printable(text: object) -> str:
    """Names come from users' files, and must not be able to steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in str(text))


def complain(message: str) -> None:
    print(f"Error: {printable(with_flags(str(message)))}", file=sys.stderr)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {printable(with_flags(str(message)))}", file=sys.stderr)


def print_json(summary: Mapping[str, Any]) -> None:
    from gridsolar.products.file_formats import as_json

    print(as_json(summary))


def print_facts(facts: Mapping[str, object]) -> None:
    shown = {label: text for label, text in facts.items() if text}
    width = max(map(len, shown), default=0) + 2
    for label, text in shown.items():
        print(label.ljust(width) + printable(text).replace("\n", "\n" + " " * width))


def print_table(rows: Sequence[Mapping[str, Any]], end: str = "") -> None:
    """Text to the left and numbers to the right, with four significant digits."""
    names = list(rows[0]) if rows else []
    cells = [names, *([_cell(row[name]) for name in names] for row in rows)]
    widths = [max(len(line[column]) for line in cells) for column in range(len(names))]
    align = [str.ljust if isinstance(rows[0][name], str) else str.rjust for name in names]
    for line in cells:
        print("  ".join(pad(cell, width) for pad, cell, width in zip(align, line, widths, strict=True)).rstrip())
    print(end=end)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sized(sizes: Mapping[str, int]) -> str:
    return counted(sizes["station"], "point") if "station" in sizes else " × ".join(map(str, sizes.values())) + " cells"


def steps_of(summary: Mapping[str, Any]) -> dict[str, str]:
    """The lines of a summary on its period, and on what an update did."""
    changes = ", ".join(f"{summary[key]:,} {key}" for key in ("added", "revised", "skipped") if key in summary)
    period = f"{summary['steps']:,} with data, {summary['start']} to {summary['end']}"
    return {f"{summary['step'].title()}s": period, "Written": changes}


@contextmanager
def progress_display(bars: bool = True) -> Iterator[Callable[[str, int, int], None]]:
    """Bars on a terminal; in a log, a line now and then."""
    if not bars or not sys.stderr.isatty():
        yield _progress_log()
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        shown: dict[str, Any] = {}

        def show(what: str, done: int, total: int) -> None:
            if what not in shown:
                shown[what] = display.add_task(what)
            display.update(shown[what], completed=done, total=total)

        yield show


def _progress_log() -> Callable[[str, int, int], None]:
    last = time.monotonic()

    def show(what: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LOG_LINES:
            last = time.monotonic()
            print(f"{what}: {done / total:.0%}", file=sys.stderr)

    return show


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    return f"{value:,}" if isinstance(value, int) else printable(value)
