"""Groups of flags that several commands share."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Group, Parameter

import gridsolar
from gridsolar.cli.terminal import print_json, progress_display
from gridsolar.errors import InputError
from gridsolar.options import Hints, Method

if TYPE_CHECKING:
    import xarray as xr

    from gridsolar.spatial.targets import TargetLike

Output = Annotated[str, Parameter(name=["--output", "-o"])]
OptionalOutput = Annotated[str | None, Parameter(name=["--output", "-o"])]
NoQc = Annotated[bool, Parameter(help="Use every value, with no quality control.")]
With = Annotated[
    list[str] | None,
    Parameter(name="--with", help="A helper: elevation, another station variable, a raster or a cube. Repeatable."),
]
Precision = Annotated[
    Literal["rounded", "full"],
    Parameter(help="Unless full, values are rounded to 1.2e-4 of their size, to compress well."),
]
How = Annotated[Method, Parameter(name="*", group=Group("Method", sort_key=3))]


def numbers(text: str, flag: str) -> list[float]:
    try:
        found = [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        found = [math.nan]
    if not all(map(math.isfinite, found)):
        raise InputError(f"Cannot read {flag} {text!r}. Give numbers with commas between them.")
    return found


@Parameter(name="*", group=Group("Input", sort_key=1))
@dataclass(frozen=True, kw_only=True)
class Source:
    stations: str | None = None
    """A table of coordinates: station, lat, lon; or x, y with --crs."""
    crs: str | None = None
    """The CRS of x and y columns, and of a grid made with --resolution."""
    column: list[str] = field(default_factory=list)
    """What a column holds, as 'NAME=variable:unit'. Repeatable."""
    start: str | None = None
    """The first day, month or year."""
    end: str | None = None
    """The last day, month or year, inclusive."""
    step: Literal["day", "month"] | None = None
    """With month, days are averaged into months."""
    hints: Annotated[Hints, Parameter(name="*", group=Group("If a message asks for it", sort_key=8))] = Hints()

    def read(self, inputs: list[str], *variables: str, **changes: Any) -> "xr.Dataset":
        settings = {"stations": self.stations, "crs": self.crs, "start": self.start, "end": self.end, "step": self.step}
        told: dict[str, Any] = settings | asdict(self.hints) | changes
        return gridsolar.read_stations(*inputs, variables=variables, columns=self.column, **told)

    def read_days(self, inputs: list[str], *variables: str, step: str | None = None) -> "xr.Dataset":
        """Days are checked before they are averaged into months, so they are read as days if they can be."""
        from gridsolar.readers.stations.reading import MixedSteps

        step = step or self.step
        try:
            return self.read(inputs, *variables, step=None if step == "month" else step)
        except MixedSteps:
            return self.read(inputs, *variables, step=step)

    def places(self, name: str) -> "xr.Dataset":
        from gridsolar.spatial.point_lists import read_places
        from gridsolar.tables.columns import declared_columns

        return read_places(name, self.crs, self.hints, declared_columns(self.column))

    def read_with(
        self, inputs: list[str], variable: str, helpers: list[str] | None, as_days: bool = False
    ) -> tuple["xr.DataArray", list[Any]]:
        """The variable, and the helpers with the names of station variables replaced by their values."""
        from gridsolar.tables.columns import variable_named

        stations = (self.read_days if as_days else self.read)(inputs, variable)
        names = [str(name) for name in stations.data_vars]
        found = [stations[name] if (name := variable_named(helper, names)) else helper for helper in helpers or ()]
        return stations[variable_named(variable, names)], found


@Parameter(name="*", group=Group("Input", sort_key=1))
@dataclass(frozen=True, kw_only=True)
class CubeSource:
    variable: str | None = None
    """A variable to use as it stands, in place of global irradiation."""
    column: list[str] = field(default_factory=list)
    """What a variable is, as 'NAME=ghi:W/m2'."""
    day: Literal["local", "utc"] = "local"
    """Make local solar days, or UTC days."""
    start: str | None = None
    """The first day, month or year."""
    end: str | None = None
    """The last day, month or year, inclusive."""
    step: Literal["day", "month"] | None = None
    """With month, days are averaged into months."""
    stamps: Literal["start", "middle", "end"] | None = None
    """Which part of its step a time names, if the file does not say."""

    def read(self, cubes: list[str]) -> "xr.Dataset":
        settings = asdict(self)
        return gridsolar.read_cube(*cubes, columns=settings.pop("column"), **settings)


@Parameter(name="*", group=Group("Target (give --resolution, --like or --at)", sort_key=2))
@dataclass(frozen=True, kw_only=True)
class Where:
    resolution: str | None = None
    """The size of a cell: 2km, 500m or 0.05deg."""
    region: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None
    """A file of polygons, or W,S,E,N. Without it, the grid covers the stations."""
    like: str | None = None
    """A raster, cube or store whose grid to copy."""
    at: str | None = None
    """A table of points."""

    @property
    def is_given(self) -> bool:
        return any((self.resolution, self.region, self.like, self.at))

    def check(self, needed: bool = True) -> None:
        if [self.resolution, self.like, self.at].count(None) not in ((2,) if needed else (2, 3)):
            raise InputError("Give one target: --resolution (such as 2km), --like RASTER or --at POINTS.csv.")
        if self.at and self.region:
            raise InputError("--region limits a grid, and --at gives points. Leave one of them out.")

    def target(self, stations: "xr.DataArray | xr.Dataset", source: Source) -> "TargetLike":
        if self.at is not None:
            return source.places(self.at)
        if self.like is not None:
            return gridsolar.Grid.like(self.like, self.region)
        return gridsolar.Grid.over(self.region or stations, self.resolution, source.crs)


@Parameter(name="*", group=Group("Running", sort_key=9))
@dataclass(frozen=True, kw_only=True)
class Run:
    json: bool = False
    """Print one JSON summary, and nothing else."""
    workers: int | None = None
    """Use this many local worker processes, not threads."""
    scheduler: str | None = None
    """The address of a Dask scheduler, or its scheduler file."""

    @contextmanager
    def job(self, show: Callable[[dict[str, Any]], None], bars: bool = True) -> Iterator["Job"]:
        """Connect, show progress while the block runs, and then print the summary that it filled in."""
        started = time.perf_counter()
        from gridsolar.parallel.cluster import connected

        with connected(self.workers, self.scheduler), progress_display(bars) as progress:
            job = Job(progress)
            yield job
        job.summary["seconds"] = round(time.perf_counter() - started, 2)
        summaries, quiet = _study.get(([], False))
        summaries.append(job.summary)
        if not quiet:
            (print_json if self.json else show)(job.summary)


_study: ContextVar[tuple[list[dict[str, Any]], bool]] = ContextVar("study")


@contextmanager
def collecting(quiet: bool) -> Iterator[list[dict[str, Any]]]:
    """The summaries of the jobs that run inside this block, which print nothing if `quiet`."""
    token = _study.set(([], quiet))
    try:
        yield _study.get()[0]
    finally:
        _study.reset(token)


@dataclass
class Job:
    progress: Callable[[str, int, int], None]
    summary: dict[str, Any] = field(default_factory=dict)
