"""Variogram models: sums of structures, for one variable or for several."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.geostat.models.notation import Term, read_terms
from gridsolar.geostat.models.structure import POINT_KINDS, Structure, as_sill, structure_of
from gridsolar.geostat.sites import Lags, Sites, on_plane

# Rounding to four digits moves a sill by less than this share of it.
ROUNDING_ALLOWANCE = 1e-3
# A first guess gives a nugget this share of the variance. The fit moves on from there.
FIRST_NUGGET_SHARE = 0.1
# Each nested structure starts with this many times the range of the one before, so that a fit can tell them apart.
FIRST_RANGE_RATIO = 4.0
#: The first guess of `range`, for the structures in which it is not the distance to the sill.
FIRST_RANGES = {"nugget": 0.0, "error": 0.0, "power": 1.0, "linear": 0.0, "logarithmic": 1.0}


@dataclass(frozen=True, init=False, repr=False)
class Model:
    """A variogram model: a sum of structures, with gstat's formulas [1]_.

    A model prints as the text that makes it. For ``ghi`` it describes the clearness index.

    Parameters
    ----------
    text : str
        Structures joined by ``+``, each written as ``name(sill=..., range=...)``. The names are ``nugget``, ``error``
        (of measurement), ``spherical``, ``exponential``, ``gaussian``, ``matern``, ``power``, ``linear``,
        ``logarithmic``, ``hole`` and ``wave``. Each takes:

        - ``sill``: its part of the variance, in the square of the variable's unit. For several variables it is a
          positive semi-definite table, such as ``[[1, 0.8], [0.8, 2]]``.
        - ``range``: its length scale [km]. For ``power`` it is the exponent. A nugget needs none.
        - ``kappa``: the smoothness of ``matern``, 0.5 by default [unitless].
        - ``azimuth``: the direction of the longest range, clockwise from north, 0 by default [degrees].
        - ``ratio``: the shortest range over the longest, 1 by default [unitless].

    Attributes
    ----------
    structures : tuple
        The terms of the sum, each with its ``kind`` and the five numbers above.

    Raises
    ------
    InputError
        If the text cannot be read, or does not describe a valid model.

    See Also
    --------
    fit : Finds the numbers of a model from data.
    krige : Maps with a model.

    References
    ----------
    .. [1] Pebesma (2004), Computers & Geosciences 30, 683-691.

    Examples
    --------
    >>> model = Model("nugget(sill=0.001) + exponential(sill=0.01, range=200)")
    >>> print(model)
    nugget(sill=0.001) + exponential(sill=0.01, range=200)
    >>> model.structures[1].range
    200.0
    """

    structures: tuple[Structure, ...]

    def __init__(self, text: "str | list[Structure]") -> None:
        structures = _read_structures(text) if isinstance(text, str) else text
        sizes = {np.shape(structure.sill) for structure in structures}
        if len(sizes) != 1:
            raise InputError("Every structure of the model needs a sill of the same size: all numbers, or all tables.")
        # The class is frozen, so plain assignment is barred.
        object.__setattr__(self, "structures", tuple(structures))

    def __str__(self) -> str:
        return " + ".join(map(str, self.structures))

    def __repr__(self) -> str:
        return f"Model({str(self)!r})"

    def semivariance(self, east: ArrayLike, north: ArrayLike = 0.0) -> Floats:
        """Half the expected squared difference between the values at two places.

        Parameters
        ----------
        east : array-like
            How far one place lies east of the other [km]. For a model with no anisotropy, give the distance here.
        north : array-like, default 0
            How far it lies north [km]. It broadcasts against `east`.

        Returns
        -------
        numpy.ndarray
            The semivariance at each lag, in the square of the variable's unit. It is 0 at no distance, even with a
            nugget. For a model of several variables, it is that of the first.

        Examples
        --------
        >>> model = Model("nugget(sill=0.001) + exponential(sill=0.01, range=200)")
        >>> model.semivariance([0, 200]).round(5).tolist()
        [0.0, 0.00732]

        This one reaches its sill after 100 km to the north, but after 50 km to the east.

        >>> model = Model("spherical(sill=1, range=100, azimuth=0, ratio=0.5)")
        >>> model.semivariance(east=[0, 50], north=[50, 0]).tolist()
        [0.6875, 1.0]
        """
        east, north = np.broadcast_arrays(east, north)
        origin = Sites.at(np.zeros((1, 3)))
        ends = Sites.at(on_plane(east.ravel(), north.ravel()))
        lags = Lags(origin, ends)
        total = np.zeros((1, len(ends)))
        for structure in self.structures:
            distance = lags.distance(structure.azimuth, structure.ratio)
            total += structure.sill_at(lags) * (1 - structure.correlation(distance))
        return total.reshape(east.shape)


def _read_structures(text: str) -> list[Structure]:
    return [structure_of(term) for term in read_terms(text)]


def variable_count(model: Model) -> int:
    return len(model.structures[0].sills)


def total_sills(model: Model) -> Floats:
    """The sum of the sills of each variable."""
    tables = [structure.sills for structure in model.structures]
    return np.diag(np.sum(tables, axis=0))


def with_sills(model: Model, tables: Floats | list[Floats]) -> Model:
    """With a new table of sills for each structure."""
    pairs = zip(model.structures, tables, strict=True)
    return Model([replace(structure, sill=as_sill(table)) for structure, table in pairs])


def scaled(model: Model, factor: float | Floats) -> Model:
    """With every sill multiplied by a number, or by a table of them."""
    return with_sills(model, [structure.sills * factor for structure in model.structures])


def reordered(model: Model, order: list[int]) -> Model:
    """With its variables in another order."""
    rows_and_columns = np.ix_(order, order)
    return with_sills(model, [structure.sills[rows_and_columns] for structure in model.structures])


def between_variables(model: Model, first: int, second: int, distance: Floats) -> Floats:
    """The direct or cross semivariance of two variables, along the long axis of any anisotropy."""
    total = np.zeros(np.shape(distance))
    for structure in model.structures:
        total += structure.sills[first, second] * (1 - structure.correlation(distance))
    return total


def significant(number: float | np.floating, digits: int = 4) -> float:
    """Rounded to so many significant digits."""
    return float(f"{number:.{digits}g}")


def rounded(model: Model) -> Model:
    """A fitted model with numbers short enough to read, so that the printed model is the one in use."""
    return Model([_rounded_structure(structure) for structure in model.structures])


def _rounded_structure(structure: Structure) -> Structure:
    table = structure.sills
    # A little more on the diagonal keeps a table positive semi-definite through the rounding.
    other_variables = len(table) - 1
    allowance = np.diag(np.diag(table)) * ROUNDING_ALLOWANCE * other_variables
    table = np.vectorize(significant)(table + allowance)
    return replace(
        structure,
        sill=as_sill(table),
        range=significant(structure.range),
        azimuth=significant(structure.azimuth),
        ratio=significant(structure.ratio),
    )


def first_guess(text: str, sill: float | Floats, reach: float) -> Model:
    """A model from text that may leave numbers out, such as "nugget + matern(kappa=1.5)".

    `sill` is about the variance of the data, and `reach` the range in km for the last structure.
    """
    terms = read_terms(text)
    structures = []
    for index, term in enumerate(terms):
        terms_after = len(terms) - 1 - index
        nested_range = reach / FIRST_RANGE_RATIO**terms_after
        table = np.atleast_2d(sill) * _first_share(term.name, reach)
        guess = {"sill": as_sill(table), "range": FIRST_RANGES.get(term.name, nested_range)}
        structures.append(structure_of(Term(term.name, guess | term.arguments)))
    return Model(structures)


def _first_share(kind: str, reach: float) -> float:
    """The first guess of a structure's sill, as a share of the variance."""
    if kind in POINT_KINDS:
        return FIRST_NUGGET_SHARE
    if kind in ("power", "linear"):
        # Their sill is a slope. This one reaches the variance at `reach`.
        return 1 / reach
    return 1.0
