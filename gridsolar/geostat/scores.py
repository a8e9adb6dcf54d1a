"""How good estimates are, judged by values that were held out."""

import numpy as np

from gridsolar.arrays import Floats

#: The 90% interval is the estimate ± this many standard errors.
Z90 = 1.645


def lowest_mean_rank(errors: Floats) -> int:
    """Which rival, along the first axis, ranks best on average. No single large error can decide it."""
    table = errors.reshape(len(errors), -1)
    # A rival that cannot estimate a value comes last there; ties go to the earlier, simpler one.
    table = np.nan_to_num(table[:, np.isfinite(table).any(axis=0)], nan=np.inf).round(12)
    return int((table[:, None] > table[None]).sum(axis=(1, 2)).argmin())


def scores(estimate: Floats, std: Floats, observed: Floats) -> dict[str, float]:
    """Of flat arrays with no gaps. CRPS is that of a normal distribution, and coverage that of the 90% interval."""
    from scipy.special import ndtr

    error, spread = estimate - observed, np.maximum(std, 1e-12)
    z = np.clip(error / spread, -1e12, 1e12)
    crps = spread * (z * (2 * ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-z * z / 2) - 1 / np.sqrt(np.pi))
    together = np.mean((estimate - estimate.mean()) * (observed - observed.mean()))
    return {
        "count": len(error),
        "bias": float(error.mean()),
        "rmse": float(np.sqrt(np.mean(error**2))),
        "mae": float(np.abs(error).mean()),
        "r": float(together / (estimate.std() * observed.std() or np.nan)),
        "crps": float(crps.mean()),
        "coverage": float(np.mean(np.abs(error) <= Z90 * std)),
    }


def gain(errors: Floats, rival: Floats) -> tuple[float, bool]:
    """The share by which a rival lowers the RMSE of errors (step, station), and whether that is more than luck.

    A station's errors go together from step to step, so luck is judged by how the gain varies between stations.
    """
    both = np.isfinite(errors + rival)
    old, new = (np.where(both, part**2, 0).sum(axis=0)[both.any(axis=0)] for part in (errors, rival))
    if len(old) < 3 or not old.sum() > 0 or both.sum() < 0.9 * np.isfinite(errors).sum():
        return 0.0, False
    share = 1 - float(np.sqrt(new.sum() / old.sum()))
    return share, bool(share > 0.002 and (old - new).mean() > 0.8 * (old - new).std(ddof=1) / np.sqrt(len(old)))
