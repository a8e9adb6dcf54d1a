"""The terms in which a weather service's kind of file is described."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Profile:
    name: str
    #: Found in the file's first lines.
    sign: str
    #: Matches the header's line. Without it, the file has no header, and `names` gives one.
    header: str = ""
    separator: str = ","
    names: str = ""
    #: From a pattern for a column's key to "variable:unit" or a role. The first column to give a variable wins.
    columns: Mapping[str, str] = field(default_factory=dict)
    #: What the numbers are, as "variable:unit", in a table with months across.
    holds: str = ""
    #: Finds a column's unit above the header, where that varies from file to file; {} stands for its name.
    legend: str = ""
    #: A pattern for each fact about the station that stands above the header, or in the file's name.
    facts: Mapping[str, str] = field(default_factory=dict)
    #: The agency's station lists, as they are named beside the data.
    lists: tuple[str, ...] = ()
    #: Pairs of a pattern and its replacement, applied to the whole text first.
    edits: tuple[tuple[str, str], ...] = ()
    #: For a variable, the codes that stand for another value, or None for a missing one.
    recodes: Mapping[str, Mapping[float, float | None]] = field(default_factory=dict)
    missing: str = ""
    date_order: str | None = None
    #: Steps shorter than a day: which part a stamp names, and whether its clock is UTC.
    stamps: str = "end"
    utc: bool = True
    #: Station numbers are padded with zeros to this length, as the agency lists them.
    digits: int = 0
    #: Why the file cannot be used, if it is a kind that is often mistaken for a station series.
    refusal: str = ""
