"""Self-contained HTML pages. Every text is escaped, every figure is embedded, and there is no script."""

import base64
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from gridsolar.files.paths import PathLike, replacing
from gridsolar.version import __version__

#: Pixels to the inch. A figure of the usual width then just fills the page, which is 1,056 pixels wide.
PAGE_DPI = 110
#: From this size on, a number in a table has four digits before the point, and is shown with none after it.
WHOLE_NUMBERS_FROM = 1000


@dataclass
class Section:
    """A part of a page under one heading. Whatever is left empty is not shown."""

    title: str
    text: str = ""
    #: By the text that stands in for each where it cannot be seen.
    figures: Mapping[str, Figure] = field(default_factory=dict)
    #: The items of a list.
    points: Sequence[str] = ()
    #: Rows, each from the headings of the columns to its cells.
    table: Sequence[Mapping[str, Any]] = ()
    #: Shown in a fixed-width font with its line breaks, such as a model or a formula.
    code: str = ""


def write_page(name: PathLike, title: str, facts: Mapping[str, str], sections: Sequence[Section]) -> None:
    """Write a page that opens with its title and a box for each of the `facts`."""
    loader = PackageLoader("gridsolar.products", ".")
    # Names come from users' files, so all text is escaped.
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["embedded"] = _as_data_url
    environment.filters["cell"] = _cell_text
    template = environment.get_template("page.html")
    page = template.render(title=title, facts=facts, sections=sections, version=__version__)
    with replacing(name) as path:
        path.write_text(page, encoding="utf-8")


def _as_data_url(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=PAGE_DPI)
    encoded = base64.b64encode(picture.getvalue()).decode()
    return f"data:image/png;base64,{encoded}"


def _cell_text(value: Any) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "–"
    if abs(value) >= WHOLE_NUMBERS_FROM:
        return f"{value:,.0f}"
    return f"{value:.3f}"
