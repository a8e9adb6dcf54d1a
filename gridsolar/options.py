"""Groups of options. Each field is both a flag of a command and a keyword argument of a function.

The text under a field is its line in `--help`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from math import inf, isfinite
from typing import Any, Literal, Self, get_args

from gridsolar.errors import InputError, check_choice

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
FitName = Literal["likelihood", "variogram"]
Regressor = Literal["nu-svr", "elm", "svr", "knn", "linear"]

#: The least and the most that each number of a `Method` may be.
_LIMITS = {
    "degree": (0, 2),
    "nearest": (1, inf),
    # A millimetre, under which two places count as one.
    "radius": (1e-6, inf),
    "block": (1e-6, inf),
    "at_least": (1, inf),
    # At higher powers the weights underflow, and the estimate is the nearest station's anyway.
    "power": (0.01, 20),
    # Each step of the window adds two copies of the network to the system.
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
    fit: FitName = "likelihood"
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
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Self:
        """Picked by name from the arguments of a public function, where a model or an ellipse need not be text."""
        chosen = {field.name: arguments[field.name] for field in fields(cls)}
        chosen["method"] = chosen["method"] or "auto"
        if chosen["model"] is not None:
            chosen["model"] = str(chosen["model"])
        if isinstance(chosen["ellipse"], tuple | list):
            chosen["ellipse"] = ",".join(map(str, chosen["ellipse"]))
        return cls(**chosen)

    def __post_init__(self) -> None:
        check_choice("method", self.method, get_args(MethodName))
        check_choice("fit", self.fit, get_args(FitName))
        for name, (least, most) in _LIMITS.items():
            _check_number(name, getattr(self, name), least, most)
        if self.mean is not None and self.degree:
            raise InputError("A known `mean` leaves no room for a drift of `degree`. Leave one of them out.")
        if (self.ellipse or self.at_least) and not self.is_local:
            raise InputError("`ellipse` and `at_least` describe a neighbourhood. Give `nearest` or `radius` too.")
        if self.at_least and self.nearest and self.at_least > self.nearest:
            raise InputError("`at_least` cannot be more than `nearest`.")

    @property
    def is_open(self) -> bool:
        """Whether the choice of a model is left to cross-validation."""
        implies_a_method = self.model or self.power or self.window or self.mean is not None
        return self.method == "auto" and self.fit == "likelihood" and not implies_a_method

    @property
    def is_local(self) -> bool:
        """Whether each target uses only the stations in its neighbourhood."""
        return bool(self.nearest or self.radius)

    @property
    def azimuth_and_ratio(self) -> tuple[float, float]:
        """Of the search ellipse, which is a circle unless given."""
        if not self.ellipse:
            return 0.0, 1.0
        refusal = InputError(f"Cannot use `ellipse={self.ellipse!r}`. Give AZIMUTH,RATIO such as 45,0.5.")
        try:
            azimuth, ratio = map(float, str(self.ellipse).split(","))
        except ValueError:
            raise refusal from None
        if not (0 < ratio <= 1 and abs(azimuth) <= 360):
            raise refusal
        return azimuth, ratio

    def with_same_neighbourhood(self, method: Any = "auto") -> "Method":
        """Another method, which shares nothing with this one but its neighbourhood."""
        return Method(
            method=method, nearest=self.nearest, radius=self.radius, at_least=self.at_least, ellipse=self.ellipse
        )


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
        check_choice("date_order", self.date_order, (None, "dmy", "mdy", "ymd"))
        check_choice("decimal", self.decimal, (None, ".", ","))
        check_choice("stamps", self.stamps, (None, "start", "middle", "end"))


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
        for name in ("method", "stop", "spread", "index"):
            check_choice(name, getattr(self, name), get_args(Siting.__annotations__[name]))
        if self.count is not None and self.count < 1:
            raise InputError(f"`count` must be at least 1, not {self.count}.")
        if self.threshold is not None and (self.count or self.method not in ("greedy", "quadtree")):
            raise InputError("`threshold` stops greedy or quadtree in place of `count`. Leave one of them out.")


def _check_number(name: str, value: float | None, least: float, most: float) -> None:
    if value is None or (isfinite(value) and least <= value <= most):
        return
    if least == -inf:
        allowed = "a number"
    elif most == inf:
        allowed = f"at least {least:g}"
    else:
        allowed = f"{least:g} to {most:g}"
    raise InputError(f"`{name}` must be {allowed}, not {value}.")
