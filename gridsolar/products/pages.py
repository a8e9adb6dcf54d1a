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


@dataclass
class Section:
    title: str
    text: str = ""
    #: By the text that stands in for each where it cannot be seen.
    figures: Mapping[str, Figure] = field(default_factory=dict)
    points: Sequence[str] = ()
    table: Sequence[Mapping[str, Any]] = ()
    code: str = ""


def write_page(name: PathLike, title: str, facts: Mapping[str, str], sections: Sequence[Section]) -> None:
    pages = Environment(
        loader=PackageLoader("gridsolar.products", "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    pages.filters |= {"embedded": _embedded, "cell": _cell}
    page = pages.get_template("page.html").render(title=title, facts=facts, sections=sections, version=__version__)
    with replacing(name) as path:
        path.write_text(page, encoding="utf-8")


def _embedded(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "–" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3f}"
    return f"{value:,}" if isinstance(value, int) else str(value)
