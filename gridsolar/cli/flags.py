"""Flags and groups of flags that several commands share. The string under a field is its help text."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Group, Parameter

import gridsolar
from gridsolar.errors import InputError
from gridsolar.options import Hints, Method

if TYPE_CHECKING:
    import xarray as xr

    from gridsolar.spatial.targets import TargetLike

Output = Annotated[str, Parameter(name=["--output", "-o"])]
OptionalOutput = Annotated[str | None, Parameter(name=["--output", "-o"])]
NoQc = Annotated[bool, Parameter(help="Use every value, with no quality control.")]
Auxiliaries = Annotated[
    list[str] | None,
    Parameter(
        name="--with",
        help="A covariate (elevation or a raster), a secondary variable of the stations, or a background cube. "
        "Repeatable.",
    ),
]
Precision = Annotated[
    Literal["rounded", "full"],
    Parameter(help="Unless full, values are rounded to 1.2e-4 of their size, to compress well."),
]
# A box west of Greenwich starts with a minus, and must not be taken for a flag.
Region = Annotated[str | None, Parameter(allow_leading_hyphen=True)]
# The name "*" makes each field of a dataclass a flag of its own, with no prefix.
MethodFlags = Annotated[Method, Parameter(name="*", group=Group("Method", sort_key=3))]
HintFlags = Annotated[Hints, Parameter(name="*", group=Group("If a message asks for it", sort_key=8))]


Bounds = Annotated[
    str | None,
    Parameter(
        allow_leading_hyphen=True,
        help="The least and the most that an estimate may be, as LOW,HIGH. Either may be inf or left out, as in 0,inf.",
    ),
]


def bounds_of(text: str | None) -> tuple[float | None, float | None] | None:
    """The value of --bounds, with None for an open side.

    >>> bounds_of("0,")
    (0.0, None)
    """
    if text is None:
        return None
    try:
        low, high = (float(side) if side.strip() else None for side in text.split(","))
    except ValueError:
        raise InputError(f"Cannot read --bounds {text!r}. Give LOW,HIGH, such as 0,100 or 0,inf.") from None
    return low, high


def numbers(text: str, flag: str) -> list[float]:
    """The numbers in a flag's value.

    >>> numbers("0, 45,90", "--azimuths")
    [0.0, 45.0, 90.0]
    """
    refusal = InputError(f"Cannot read {flag} {text!r}. Give numbers with commas between them.")
    try:
        values = [float(word) for word in listed(text)]
    except ValueError:
        raise refusal from None
    # Python also reads "nan" and "inf" as numbers.
    if not all(map(math.isfinite, values)):
        raise refusal
    return values


def listed(text: str) -> list[str]:
    """The words of a flag's value, which commas or spaces separate."""
    return text.replace(",", " ").split()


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
    hints: HintFlags = Hints()

    def read(
        self, inputs: list[str], variable: str | None = None, report: Callable[[Any], None] | None = None
    ) -> "xr.Dataset":
        """Every variable of the station files, among which `variable` must be."""
        return gridsolar.read_stations(
            *inputs,
            stations=self.stations,
            crs=self.crs,
            variables=[variable] if variable else [],
            columns=self.column,
            start=self.start,
            end=self.end,
            step=self.step,
            report=report,
            **asdict(self.hints),
        )

    def read_unaveraged(self, inputs: list[str], variable: str | None = None) -> "xr.Dataset":
        """The same, but days stay days, so that quality control sees them before they are averaged into months."""
        from gridsolar.readers.stations.reading import MixedSteps
        from gridsolar.timestep import TimeStep

        if self.step != TimeStep.MONTH:
            return self.read(inputs, variable)
        try:
            return replace(self, step=None).read(inputs, variable)
        except MixedSteps:
            # Days cannot stand beside the months of other files, so they are averaged at once.
            return self.read(inputs, variable)

    def read_to_map(self, inputs: list[str], variable: str, qc: bool) -> "xr.Dataset":
        """The same, but where nothing measured irradiation, it is estimated from sunshine."""
        from gridsolar.readers.stations.reading import NotMeasured
        from gridsolar.variables import GHI, SUNSHINE

        try:
            return self.read_unaveraged(inputs, variable)
        except NotMeasured as error:
            found = error.found
            if variable != GHI.name or found is None or SUNSHINE.name not in found:
                raise
            return found.assign({GHI.name: gridsolar.ghi_from_sunshine(found[SUNSHINE.name], qc=qc)})

    def read_for_months(self, inputs: list[str], variable: str | None = None) -> "xr.Dataset":
        """The same for a study that works on months, whatever --step says."""
        return replace(self, step="month").read_unaveraged(inputs, variable)

    def read_points(self, file: str) -> "xr.Dataset":
        from gridsolar.spatial.point_lists import read_places
        from gridsolar.tables.columns import declared_columns

        return read_places(file, self.crs, self.hints, declared_columns(self.column))


def station_variable(stations: "xr.Dataset", variable: str) -> "xr.DataArray":
    """The readings that --variable names, perhaps by an alias. Reading has checked that they are there."""
    return stations[_stored_name(stations, variable)]


def auxiliary_data(stations: "xr.Dataset", auxiliaries: Sequence[str] | None) -> list[Any]:
    """What --with gives: the readings where it names a secondary variable, and otherwise the text as it stands."""
    data: list[Any] = []
    for text in auxiliaries or ():
        name = _stored_name(stations, text)
        if name:
            data.append(stations[name])
        else:
            data.append(text)
    return data


def _stored_name(stations: "xr.Dataset", wanted: str) -> str | None:
    from gridsolar.tables.columns import variable_named

    names = [str(name) for name in stations.data_vars]
    return variable_named(wanted, names)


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
        options = asdict(self)
        # The flag is singular because it is given once for each column.
        columns = options.pop("column")
        return gridsolar.read_cube(*cubes, columns=columns, **options)


@Parameter(name="*", group=Group("Target (give --resolution, --like or --at)", sort_key=2))
@dataclass(frozen=True, kw_only=True)
class Where:
    resolution: str | None = None
    """The size of a cell: 2km, 500m or 0.05deg."""
    region: Region = None
    """A file of polygons, or W,S,E,N. Without it, the grid covers the stations."""
    like: str | None = None
    """A raster, cube or store whose grid to copy."""
    at: str | None = None
    """A table of points."""

    @property
    def is_given(self) -> bool:
        return any((self.resolution, self.region, self.like, self.at))

    def check(self, needed: bool = True) -> None:
        """Refuse flags that clash. Commands call this first, so that nobody waits for files to be read in vain."""
        targets = [flag for flag in (self.resolution, self.like, self.at) if flag is not None]
        if len(targets) > 1 or (needed and not targets):
            raise InputError("Give one target: --resolution (such as 2km), --like RASTER or --at POINTS.csv.")
        if self.at and self.region:
            raise InputError("--region limits a grid, and --at gives points. Leave one of them out.")

    def target(self, stations: "xr.DataArray | xr.Dataset", source: Source) -> "TargetLike":
        if self.at is not None:
            return source.read_points(self.at)
        if self.like is not None:
            return gridsolar.Grid.like(self.like, self.region)
        area = self.region or stations
        return gridsolar.Grid.over(area, self.resolution, source.crs)


@Parameter(name="*", group=Group("Running", sort_key=9))
@dataclass(frozen=True, kw_only=True)
class Run:
    json: bool = False
    """Print one JSON summary, and nothing else."""
    workers: int | None = None
    """Use this many local worker processes, not threads."""
    scheduler: str | None = None
    """The address of a Dask scheduler, or its scheduler file."""
