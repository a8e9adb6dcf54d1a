"""Format 1 of the store, key by key.

A store is a plain Zarr folder (Zarr format 2, consolidated) that xarray and GDAL open with no plug-in. Every later
release must open and update it, so no name here may change, whatever the classes behind it come to be called.

Every store has its variables, under the names and in the units of `gridsolar.variables`, and the coordinates of its
grid or its stations. A time axis has every step from the first to the last. `LAYOUTS` says what each kind adds.
"""

from dataclasses import dataclass, field
from typing import Any, Literal, NotRequired, TypedDict

from numcodecs import Blosc

from gridsolar.version import __version__

FORMAT = 1

Kind = Literal["maps", "cube", "stations", "filled", "atlas", "clearsky", "wind", "regressors", "summary"]

# Values

#: A whole chunk in one block compresses a sixth smaller, and faster, than in Blosc's own small blocks.
COMPRESSOR = Blosc(cname="zstd", clevel=1, shuffle=Blosc.SHUFFLE, blocksize=2**21)

#: Maps and cubes are float32, and "rounded" to `KEPT_BITS` of mantissa unless their precision is "full".
Precision = Literal["rounded", "full"]
#: The error is then at most 2⁻¹³ = 1.2e-4 of the value, and the zeros that follow compress well.
KEPT_BITS = 12

# Maps and cubes have the chunks of their target (`Target.chunks`), and maps that are made in one go those of their
# Dask arrays. All other arrays have chunks of a fixed size, so that they can grow without their old chunks moving.
# Along a dimension that is not named here, they are one chunk. Early stores have one along `cube_time` and `hour` too,
# and are built anew with these when they are first updated.
#: Of an array with one dimension.
SMALL_CHUNKS = {"time": 4096, "cube_time": 4096, "hour": 32768, "station": 4096}
#: Of an array with more.
TABLE_CHUNKS = {"time": 512, "cube_time": 512, "hour": 2048, "station": 256}

#: Text has a fixed width, which is a multiple of this many characters. That leaves room for longer names to come.
TEXT_WIDTH = 64
#: Dates are whole seconds, as int64.
TIME_ATTRIBUTES = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian", "standard_name": "time"}

# Bookkeeping arrays, over `time`

#: A boolean that is false until the step is wholly written, and again while it is rewritten.
COMPLETE = "complete"
COMPLETE_ATTRIBUTES = {"long_name": "whether the step is wholly written"}
#: An int64 that changes when the inputs of the step do. In a cube, it is 0 for a step with no data.
FINGERPRINT = "fingerprint"
FINGERPRINT_ATTRIBUTES = {"long_name": "digest of the inputs of the step"}
#: An int32: how many stations the step was mapped from. A step with none is NaN.
STATIONS_USED = "stations_used"

# Groups

#: What the maps were made from. In a store of maps it has every reading over (time, station), so that an update needs
#: only the new ones, with secondary variables beside them and covariates as coordinates. In the result of a climate
#: study it has the figures of each station.
INPUTS = "inputs"
#: In `INPUTS`, an int8 for each reading: 0, or the reason to leave it out, as its CF attribute `flag_meanings` lists.
FLAG = "flag"
#: In `INPUTS`, the background at the stations, over (cube_time, station). Its attribute "holds" names its variable.
CUBE = "cube"
#: The time axis of `CUBE`. It has the step of the maps, which may be longer than that of the readings.
CUBE_TIME = "cube_time"
#: In `INPUTS`, an int64 over `CUBE_TIME` that changes when the background does, anywhere under the target. Early stores
#: have none. Three of its values are no digests.
CUBE_FINGERPRINT = "cube_fingerprint"
#: The step was mapped without the background.
NO_CUBE = 0
#: It was mapped with it, before such fingerprints were kept.
UNKNOWN_CUBE = 1
#: Its other inputs have changed since, and it waits to be mapped again until the background holds it once more.
OUTDATED = 2

#: The coordinates of the maps once more, with the columns of a list of points that are covariates. Early stores have
#: no such group.
TARGET = "target"
#: In `TARGET`, for a masked grid: the bytes of its region as WKB, and the cells that are kept for small islands.
OUTLINE = "outline"
ISLANDS = "islands"


class RecordAttributes(TypedDict, total=False):
    """Those of `INPUTS` in a store of maps. Early stores have none."""

    #: JSON: a list of [station, start, end], each of which may be null, for the readings that are taken out for good.
    withdrawn: str
    #: How many steps with data the model was fitted on. Under a year of them, it is provisional.
    fitted_on: int
    #: JSON: by name, a digest of each covariate's values at the target.
    covariates: str


#: The climatology of the background, on the cube's own grid. It is part of the model, and frozen with it.
CLIMATOLOGY = "learnt"
#: Each cell's mean, its standard deviation, and its loadings on the leading principal components. They are also
#: covariates, and so coordinates of `INPUTS`.
CLIMATOLOGY_ARRAYS = ("cube_mean", "cube_spread", *(f"cube_pattern_{number:02}" for number in range(12)))
#: An attribute of `CLIMATOLOGY`: how many steps it was made from. Early stores lack it.
CLIMATOLOGY_STEPS = "steps"

# Checksums. They are CRC-32s of whole files. Early stores have none, and get them when they are first updated.

#: A key of `.zmetadata` itself, beside "metadata". Any other program that writes the store drops it, and so shows that
#: the checksums may be out of date.
HAS_CHECKSUMS = "gridsolar_checksums"
#: A group with no arrays, which `.zmetadata` does not list.
CHECKSUM_GROUP = "checksums"
#: Its attributes are the index: `StoredChecksums`, and under "checksum" that of their JSON, sorted and with no spaces.
CHECKSUM_INDEX = f"{CHECKSUM_GROUP}/.zattrs"
#: Maps can have a million chunks, so their checksums are in pages, which an update rewrites one at a time. A page is
#: a JSON object of checksums by key. It lies in its array's folder, and has its number after this name.
CHECKSUM_PAGE = ".checksums."
#: A page covers so many chunks along the first dimension: about a year of daily maps.
ROWS_IN_A_PAGE = 24
#: In place of a checksum, for a chunk that was already lost or broken when the store got its checksums.
LOST = -1


class StoredChecksums(TypedDict):
    #: By key: `.zmetadata`, the pages, and the chunks that no page covers. A chunk with no checksum was never written.
    files: dict[str, int | None]
    #: The checksums of the files that a run is writing, or was when it died. None is for one that it deletes.
    announced: dict[str, int | None]
    #: The arrays that have pages.
    paged: list[str]
    #: The keys that `.zmetadata` repeats, so that it can be made again.
    descriptions: list[str]


# Attributes of the root


class RootAttributes(TypedDict):
    """What every store says of itself."""

    Conventions: str
    title: str
    #: "gridsolar" and its version.
    source: str
    #: It has no date, so that the same run gives the same bytes.
    history: str
    gridsolar_format: int
    gridsolar_kind: Kind
    #: The release that last wrote the store.
    gridsolar_version: str


class MapAttributes(RootAttributes):
    #: The name of the estimate. Its standard error has "_std" after that.
    variable: str
    #: The method and the variogram model that were used, for people.
    method: str
    model: str
    #: What was asked for: `StoredSettings`, as JSON.
    settings: str
    #: All that was chosen and fitted: `StoredModel`, as JSON.
    recipe: str
    #: The resolution and CRS of a grid that was only asked to cover the stations. An update that asks for the same
    #: keeps the grid, even if the stations have changed.
    grid_request: NotRequired[str]


class CubeAttributes(RootAttributes):
    """An update must agree with all but the comment."""

    #: The name of the main variable.
    variable: str
    #: A description that differs whenever the cells do (`Target.signature`).
    grid: str
    #: "day" or "month".
    step: str
    #: Whether days are "local" solar days or "utc" days.
    day: str
    precision: Precision
    #: How the days came about, for people.
    comment: NotRequired[str]


class ClimateAttributes(RootAttributes):
    """The time step of the readings behind a climate, and their first and last date."""

    step: str
    start: str
    end: str


class AtlasAttributes(ClimateAttributes):
    #: What was skipped and why, for people.
    notes: str
    #: 1 if irradiation was mapped and the stations had sunshine too, or else 0.
    with_sunshine: int


class WindAttributes(ClimateAttributes):
    #: Whether the distributions were fitted to "daily" or "hourly" speeds.
    readings: str
    #: How the parameters of the distribution were interpolated, and why.
    method: str
    model: str
    choices: str


class RegressorAttributes(RootAttributes):
    #: The regressor that made the maps.
    chosen: str
    #: The weather variables among its predictors.
    weather: str
    #: The periods that it was trained and tested on, as START/END.
    train: str
    test: str


class SummaryAttributes(ClimateAttributes):
    #: The name of the means or totals. Their standard error has "_std" after that.
    variable: str
    #: "month", "year", "calendar-month" or "all". The time axis has it as an attribute too.
    by: str
    #: At one place, the error over the mean of the steps' errors. A summary of a cube has neither.
    error_factor: NotRequired[float]


# The JSON attributes of maps. Their keys are written in this order, and only those marked are left out.

StoredSettings = TypedDict(
    "StoredSettings",
    {
        "variable": str,
        # The time step of the maps, and that of the readings.
        "step": str,
        "input_step": str,
        # A description that differs whenever the cells do (`Target.signature`).
        "grid": str,
        # The covariates, then the secondary variables, and last "cube" if there is a background.
        "with": list[str],
        # Whether flagged readings were left out.
        "qc": bool,
        "precision": Precision,
        # The rest are the options of `write_maps` as they were given, or their defaults.
        "method": str,
        "model": str | None,
        "fit": str,
        "degree": int | None,
        "mean": float | None,
        "nearest": int | None,
        "radius": float | None,
        "at_least": int | None,
        # As "AZIMUTH,RATIO".
        "ellipse": str | None,
        "block": float | None,
        "power": float | None,
        "window": int | None,
        # Only if they were given: the least and the most that an estimate may be, with None for an open side.
        "bounds": NotRequired[list[float | None]],
        # Only if it was given: how many km from the nearest station the maps reach.
        "max_distance": NotRequired[float],
        # Only if the irradiation in the record was not measured, but estimated from sunshine.
        "from_sunshine": NotRequired[bool],
        # Only for a direction: its model describes the components of a unit vector. Without this key it describes
        # plain degrees, which is wrong around north, so an update asks for a refit.
        "as_vector": NotRequired[bool],
    },
)


class StoredMetric(TypedDict):
    """How distances are measured."""

    #: None for plain x and y.
    crs: str | None
    #: On the sphere, the longitude and latitude at which the local plane touches it.
    origin: list[float] | None


class StoredSearch(TypedDict):
    """The neighbourhood of local kriging."""

    #: The most stations to use, and the furthest that they may be, in km.
    count: int | None
    radius: float | None
    #: There is no estimate from fewer stations than this.
    least: int
    #: Of the search ellipse: its long axis in degrees from north, and its short axis over its long one.
    azimuth: float
    ratio: float


class StoredScaling(TypedDict):
    """Per-step scaling: how the error variance follows the step's own leave-one-out errors."""

    #: How many stations the usual value counts as, beside those of the step.
    weight: float
    #: For each calendar month from January, the usual mean of the squared standardised errors.
    usual: list[float]
    #: For each calendar month, what the variance is then multiplied by.
    factor: list[float]


class StoredRegression(TypedDict):
    """Turns a secondary variable or a background, x, into a first guess: a + b·x + c·√x."""

    #: A row for each of a, b and c: its mean, and the cosine and sine terms of its yearly harmonic.
    coefficients: list[list[float]]
    #: Of the residuals.
    variance: float


class StoredHybrid(TypedDict):
    """A covariance that mixes the model's with the background's own."""

    #: The first of the covariates that are `CLIMATOLOGY_ARRAYS`.
    column: int
    #: The share of the background's correlation, and the km over which that fades.
    share: float
    taper: float


class StoredLevelScaling(TypedDict):
    """What the variance is multiplied by at some rising values of the estimate. It is linear between them."""

    levels: list[float]
    factors: list[float]


class StoredClimate(TypedDict):
    """How long-term means follow the built-in elevation in metres, and then the nearness of the sea from 0 to 1."""

    slopes: list[float]
    #: What each field is clipped to first.
    least: list[float]
    most: list[float]


class StoredWeatherRegression(TypedDict):
    #: Secondary variables, and what is derived from them.
    predictors: list[str]
    #: For a station itself, and for its neighbourhood: a row for each predictor, with a number for each of 14 terms.
    coefficients: list[list[float]]
    passing: list[list[float]]
    #: The share of the mean square error that the second takes away.
    explained: float
    #: For each calendar month, what the error variance at its station is multiplied by.
    factor: list[float]


class StoredWeather(TypedDict):
    """How the secondary variables together correct a map."""

    #: The variogram model that finds the surprises and spreads the corrections, and what its diagonal needs.
    model: str
    jitter: float
    #: A station takes the first whose predictors it has.
    regressions: list[StoredWeatherRegression]
    #: They standardise the estimate, which some terms are multiplied by.
    mean: float
    spread: float
    #: The limit of a correction.
    largest: float
    #: The usual leave-one-out variance, and the share of it that the usual weather station explains.
    usual_variance: float
    usual_explained: float


class StoredModel(TypedDict):
    """All that was chosen or fitted, so that an update maps new steps in the same way."""

    frame: StoredMetric
    #: The estimator, which is never "auto".
    method: str
    #: The variogram model or other kernel, as text.
    model: str
    #: Of the polynomial drift.
    degree: int
    #: The known mean of simple kriging.
    mean: float | None
    #: None where every station is used.
    search: StoredSearch | None
    #: The side in km of the square whose mean is estimated.
    block: float | None
    #: How many steps before and after take part.
    window: int
    #: Added to the diagonal of an ill-conditioned matrix.
    jitter: float
    #: What error variances are multiplied by.
    calibration: float
    #: Whether a large network is solved in overlapping patches.
    patches: bool
    #: The covariates that enter the drift, counted from 0.
    covariates: list[int]
    #: The secondary variables that are used, counted from 1. A background comes after the last of them.
    layers: list[int]
    #: If not empty, it stands for `model`: one for December to February, and one for each quarter after that.
    seasons: list[str]
    #: If not 0, each step mixes variants of the model, made for stations this many km apart.
    mixture: float
    scaling: StoredScaling | None
    #: With it, the model describes standardised departures from the background's mean.
    blend: StoredHybrid | None
    #: With the method "merged", the model describes the residuals of this regression.
    link: StoredRegression | None
    #: How the first guess is kriged, if it is known at stations alone.
    guess: "StoredModel | None"
    #: For where this model gives nothing, because a covariate, secondary variable or background is missing.
    fallback: "StoredModel | None"
    #: What was chosen and why, for people.
    reasons: list[str]
    #: These three are there only where they are used.
    climate: NotRequired[StoredClimate]
    weather: NotRequired[StoredWeather]
    by_level: NotRequired[StoredLevelScaling]


# The kinds of store


@dataclass(frozen=True)
class Layout:
    """What a kind of store holds beside its variables and their coordinates."""

    #: The TypedDict of its root's attributes.
    attributes: Any = RootAttributes
    bookkeeping: tuple[str, ...] = ()
    #: Each group, with the arrays in it whose names are fixed.
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)


LAYOUTS: dict[Kind, Layout] = {
    # `CUBE` and `CUBE_TIME` are there only with a background, and `CLIMATOLOGY` only if the method was "auto" too.
    "maps": Layout(
        MapAttributes,
        bookkeeping=(COMPLETE, FINGERPRINT, STATIONS_USED),
        groups={INPUTS: (FLAG, CUBE, CUBE_TIME), CLIMATOLOGY: CLIMATOLOGY_ARRAYS, TARGET: ()},
    ),
    "cube": Layout(CubeAttributes, bookkeeping=(COMPLETE, FINGERPRINT)),
    # Each variable is float64 over (time, station). Hourly wind is over (hour, station).
    "stations": Layout(),
    # The same, and each variable has a boolean beside it, with "_filled" after its name, that marks the estimates.
    "filled": Layout(),
    "atlas": Layout(AtlasAttributes, groups={INPUTS: ()}),
    "clearsky": Layout(ClimateAttributes, groups={INPUTS: ()}),
    "wind": Layout(WindAttributes, groups={INPUTS: ()}),
    "regressors": Layout(RegressorAttributes, groups={INPUTS: ()}),
    # Its time axis has the start of each period. With zones, "zone" takes the place of the grid.
    "summary": Layout(SummaryAttributes),
}


def root_attributes(kind: Kind, title: str) -> RootAttributes:
    return {
        "Conventions": "CF-1.10",
        "title": title,
        "source": f"gridsolar {__version__}",
        "history": "Written by gridsolar",
        "gridsolar_format": FORMAT,
        "gridsolar_kind": kind,
        "gridsolar_version": __version__,
    }
