"""How to interpolate. These are the flags of the commands and the keyword arguments of the functions, in one place."""

from dataclasses import dataclass, fields
from math import inf
from typing import Any, Literal, Self, get_args, get_origin

from gridsolar.errors import InputError, suggestion

MethodName = Literal[
    "auto",
    "kriging",
    "simple",
    "universal",
    "cokriging",
    "merged",
    "multivariate",
    "spacetime",
    "rbf",
    "trend",
    "idw",
    "nearest",
]
Regressor = Literal["nu-svr", "elm", "svr", "knn", "linear"]
_LIMITS = {
    "degree": (0, 2),
    "nearest": (1, inf),
    "radius": (1e-6, inf),
    "at_least": (1, inf),
    "block": (1e-6, inf),
    "power": (0.01, 20),
    "window": (1, 15),
    "mean": (-inf, inf),
}


@dataclass(frozen=True, kw_only=True)
class Method:
    method: MethodName = "auto"
    """The estimator."""
    model: str | None = None
    """Such as 'nugget(sill=0.001) + exponential(sill=0.01, range=200)', used as it stands; or 'nugget + spherical', to
    be fitted. For ghi it describes the clearness index."""
    fit: Literal["likelihood", "variogram"] = "likelihood"
    """Fit by restricted maximum likelihood, or by weighted least squares on the pooled variogram."""
    degree: int | None = None
    """Of a polynomial drift: 0, 1 or 2."""
    mean: float | None = None
    """The known mean of simple kriging."""
    nearest: int | None = None
    """Use only this many nearest stations for each target."""
    radius: float | None = None
    """Use only stations within this many km."""
    at_least: int | None = None
    """Give no estimate from fewer stations than this."""
    ellipse: str | None = None
    """Search in an ellipse: AZIMUTH,RATIO of its long axis from north, and of short to long."""
    block: float | None = None
    """Estimate the mean over a square of this many km a side."""
    power: float | None = None
    """Of inverse distance: 2 unless given."""
    window: int | None = None
    """The steps before and after that space-time kriging uses: 1 unless given."""

    @classmethod
    def of(cls, model: object, options: dict[str, Any]) -> Self:
        names = [field.name for field in fields(cls)]
        for name in set(options) - set(names):
            raise InputError(f"There is no option {name!r}. {suggestion(name, names)}")
        if isinstance(pair := options.get("ellipse"), tuple | list):
            options = options | {"ellipse": ",".join(map(str, pair))}
        return cls(model=None if model is None else str(model), **options)

    def __post_init__(self) -> None:
        _check_choices(self, method=get_args(MethodName), fit=("likelihood", "variogram"))
        for name, (low, high) in _LIMITS.items():
            if (value := getattr(self, name)) is not None and not (low <= value <= high and abs(value) < inf):
                allowed = "a number" if low == -inf else f"at least {low:g}" if high == inf else f"{low:g} to {high:g}"
                raise InputError(f"--{name.replace('_', '-')} must be {allowed}, not {value}.")
        if self.mean is not None and self.degree:
            raise InputError("A known --mean leaves no room for a drift of --degree. Leave one of them out.")
        if (self.ellipse or self.at_least) and not (self.nearest or self.radius):
            raise InputError("--ellipse and --at-least describe a neighbourhood. Give --nearest or --radius too.")
        if (self.at_least or 1) > (self.nearest or inf):
            raise InputError("--at-least cannot be more than --nearest.")

    @property
    def is_open(self) -> bool:
        """Whether all is left to cross-validation."""
        fixed = self.model or self.power or self.window or self.mean is not None or self.fit != "likelihood"
        return self.method == "auto" and not fixed

    @property
    def azimuth_and_ratio(self) -> tuple[float, float]:
        try:
            azimuth, ratio = map(float, str(self.ellipse or "0,1").split(","))
        except ValueError:
            azimuth, ratio = 0.0, 0.0
        if not 0 < ratio <= 1 or not abs(azimuth) <= 360:
            raise InputError(f"Cannot use --ellipse {self.ellipse}. Give AZIMUTH,RATIO such as 45,0.5.")
        return azimuth, ratio


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What a file may not say of itself. None is needed until a message asks for it."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How to read a date like 01/02/2024."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    encoding: str | None = None
    """The text encoding, such as cp1250."""
    missing: str = ""
    """More codes for a missing value, with spaces between them, as in --missing='-1 -7'."""
    stamps: Literal["start", "middle", "end"] | None = None
    """Which part of its hour a time stamp names."""

    def __post_init__(self) -> None:
        _check_choices(self, date_order=("dmy", "mdy", "ymd"), decimal=(".", ","), stamps=("start", "middle", "end"))


def _check_choices(options: object, **allowed: tuple[str, ...]) -> None:
    for name, choices in allowed.items():
        if (value := getattr(options, name)) not in (None, *choices):
            raise InputError(f"Unknown {name.replace('_', ' ')} {value!r}. {suggestion(str(value), choices)}")


@dataclass(frozen=True, kw_only=True)
class Siting:
    count: int | None = None
    """New stations to place. Without it, the stopping rule decides."""
    method: Literal["greedy", "quadtree", "kmeans", "grid"] = "greedy"
    """How to place them. The others are tested beside it."""
    stop: Literal["knee", "level"] = "knee"
    """With no count: stop at the L-method's knee, or where the curve levels off."""
    threshold: float | None = None
    """With no count: stop once the model's error in percent (greedy) or the largest Q (quadtree) is this low."""
    spread: Literal["map", "steps", "variance", "correlation"] = "variance"
    """The quadtree's measure Q: of the mean map, of each step, or of the variance or correlation of series."""
    index: Literal["davies-bouldin", "calinski-harabasz"] = "davies-bouldin"
    """The index whose knee gives the number of clusters for kmeans."""

    def __post_init__(self) -> None:
        _check_choices(self, **{f.name: get_args(f.type) for f in fields(self) if get_origin(f.type) is Literal})
        if self.count is not None and self.count < 1:
            raise InputError(f"--count must be at least 1, not {self.count}.")
        if self.threshold is not None and (self.count or self.method not in ("greedy", "quadtree")):
            raise InputError("--threshold stops greedy or quadtree in place of --count. Leave one of them out.")
