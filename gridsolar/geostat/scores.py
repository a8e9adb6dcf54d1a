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
