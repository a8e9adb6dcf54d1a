"""How good estimates are, judged by values that were held out."""

from collections.abc import Callable

import numpy as np

from gridsolar.arrays import Floats, Integers
from gridsolar.errors import InputError
from gridsolar.geostat.models.variogram import significant

#: The 90% interval is the estimate ± this many standard errors: the normal distribution's 95th percentile.
Z90 = 1.645
#: Errors have heavier tails than a normal distribution. Student's t with this many degrees of freedom fits them.
DEGREES_OF_FREEDOM = 5
#: The 99% interval is the estimate ± this many: Z90, times the ratio of that t's percentiles 99.5 and 95.
Z99 = Z90 * 4.032 / 2.015

#: A month's own figure counts for half once it rests on this many values.
VALUES_FOR_A_MONTH = 150
#: A month's figure is at least this share of the year's, so that a month of exact estimates cannot claim no error.
LEAST_SHARE_OF_THE_YEAR = 0.01

# Errors that agree to this many decimals differ by rounding alone, and tie.
TIE_DECIMALS = 12
# These keep a standardised error, and its square, finite where the stated error is 0.
LEAST_STD = 1e-12
LARGEST_STANDARDISED_ERROR = 1e12

# A candidate must lower the RMSE by this share to be worth its further parameters and time.
LEAST_IMPROVEMENT = 0.002
# It must also win by this many standard errors. More would miss a real improvement; fewer would chase noise.
LEAST_STANDARD_ERRORS = 0.8
# It must estimate this share of the values too, or it could win by leaving the hard ones out.
LEAST_SHARE_ESTIMATED = 0.9
# With fewer stations than this, the spread between them says nothing about luck.
LEAST_STATIONS = 3


def interval_width(probability: float) -> float:
    """How many standard errors to go to each side of an estimate, for the truth to lie between with some probability.

    Up to 90% it is the normal distribution's figure. Large errors are commoner than that distribution allows, so wider
    intervals follow Student's t with 5 degrees of freedom, scaled to agree at 90%.

    Parameters
    ----------
    probability
        Between 0 and 1.

    Returns
    -------
    float
        The factor on `<variable>_std`.

    Examples
    --------
    >>> [round(interval_width(probability), 2) for probability in (0.8, 0.9, 0.95, 0.99)]
    [1.28, 1.64, 2.1, 3.29]
    """
    from scipy.special import ndtri, stdtrit

    if not 0 < probability < 1:
        raise InputError(f"`probability` must lie between 0 and 1, such as 0.99, and not be {probability}.")
    percentile = (1 + probability) / 2
    if probability <= 0.9:
        return float(ndtri(percentile))
    return float(ndtri(0.95) * stdtrit(DEGREES_OF_FREEDOM, percentile) / stdtrit(DEGREES_OF_FREEDOM, 0.95))


def factor_for_90_percent(squares: Floats) -> float:
    """What variances must be multiplied by for the 90% interval to hold, given the squared errors over them."""
    return float(np.nanquantile(squares, 0.9)) / Z90**2


def by_month(statistic: Callable[[Floats], float], squares: Floats, months: Integers) -> tuple[float, ...]:
    """A statistic of each calendar month. The fewer values a month has, the nearer it stays to that of the year."""
    is_known = np.isfinite(squares)
    of_year = float(statistic(squares[is_known]))
    figures = []
    for month in range(12):
        values = squares[is_known & (months == month)[:, None]]
        of_month = of_year
        if len(values):
            of_month = max(float(statistic(values)), of_year * LEAST_SHARE_OF_THE_YEAR)
        share = len(values) / (len(values) + VALUES_FOR_A_MONTH)
        # These are scales, so their mean is a geometric one.
        figures.append(significant(of_year ** (1 - share) * of_month**share))
    return tuple(figures)


def lowest_mean_rank(errors: Floats) -> int:
    """Which candidate, along the first axis, ranks best on average. No single large error can decide it."""
    table = errors.reshape(len(errors), -1)
    estimated_by_any = np.isfinite(table).any(axis=0)
    # A candidate that cannot estimate a value comes last there.
    table = np.nan_to_num(table[:, estimated_by_any], nan=np.inf)
    table = table.round(TIE_DECIMALS)
    is_beaten = table[:, None] > table[None]
    # Ties go to the earlier candidate, which is the simpler one.
    return int(is_beaten.sum(axis=(1, 2)).argmin())


def scores(estimate: Floats, std: Floats, observed: Floats) -> dict[str, float]:
    """Of flat arrays with no gaps. CRPS is that of a normal distribution, and coverage that of the 90% interval."""
    error = estimate - observed
    is_covered = np.abs(error) <= Z90 * std
    return {
        "count": len(error),
        "bias": float(error.mean()),
        "rmse": float(np.sqrt(np.mean(error**2))),
        "mae": float(np.abs(error).mean()),
        "r": _correlation(estimate, observed),
        "crps": float(_normal_crps(error, std).mean()),
        "coverage": float(is_covered.mean()),
        "coverage_99": float(np.mean(np.abs(error) <= Z99 * std)),
    }


def rmse_reduction(errors: Floats, candidate: Floats) -> tuple[float, bool]:
    """The share by which a candidate lowers the RMSE of errors (step, station), and whether that is more than luck.

    A station's errors go together from step to step, so luck is judged by how the improvement varies between stations.
    """
    shared = np.isfinite(errors + candidate)
    before = _squares_by_station(errors, shared)
    after = _squares_by_station(candidate, shared)
    if len(before) < LEAST_STATIONS or not before.sum() > 0:
        return 0.0, False
    if shared.sum() < LEAST_SHARE_ESTIMATED * np.isfinite(errors).sum():
        return 0.0, False
    improvement = 1 - float(np.sqrt(after.sum() / before.sum()))
    reductions = before - after
    standard_error = reductions.std(ddof=1) / np.sqrt(len(reductions))
    is_clear = reductions.mean() > LEAST_STANDARD_ERRORS * standard_error
    return improvement, bool(improvement > LEAST_IMPROVEMENT and is_clear)


def _squares_by_station(errors: Floats, counted: np.ndarray) -> Floats:
    """The sum of the squared errors that count, for each station that has any."""
    sums = np.where(counted, errors**2, 0).sum(axis=0)
    return sums[counted.any(axis=0)]


def _correlation(first: Floats, second: Floats) -> float:
    """Pearson's r. Unlike NumPy's, it is NaN with no warning if either series is constant."""
    spreads = first.std() * second.std()
    if spreads == 0:
        return np.nan
    covariance = np.mean((first - first.mean()) * (second - second.mean()))
    return float(covariance / spreads)


def _normal_crps(error: Floats, std: Floats) -> Floats:
    """The continuous ranked probability score, which has a closed form for a normal distribution."""
    from scipy.special import ndtr

    std = np.maximum(std, LEAST_STD)
    z = np.clip(error / std, -LARGEST_STANDARDISED_ERROR, LARGEST_STANDARDISED_ERROR)
    twice_density = np.sqrt(2 / np.pi) * np.exp(-z * z / 2)
    return std * (z * (2 * ndtr(z) - 1) + twice_density - 1 / np.sqrt(np.pi))
