"""What all figures share. They use no pyplot, so they need no screen and keep no global state."""

from pathlib import Path

from matplotlib.figure import Figure

from gridsolar.errors import InputError
from gridsolar.io.files import PathLike, replacing

# Both scales rise evenly in lightness, so they read in grey and to the colour-blind.
VALUE_COLOURS, ERROR_COLOURS = "inferno", "viridis"
# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>P"
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def line_style(number: int) -> tuple[str, str]:
    """A colour and a marker, so that colour is never the only difference."""
    return PALETTE[number % len(PALETTE)], MARKERS[number % len(MARKERS)]


def literal(text: object) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return str(text).replace("$", r"\$")


def save(figure: Figure, name: PathLike) -> None:
    if Path(name).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{name}: cannot tell what to draw. End the name with .png, .svg or .pdf.")
    with replacing(name) as path:
        figure.savefig(path, dpi=130)
