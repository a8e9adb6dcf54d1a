"""Cross-validation: each reading as estimated without it."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar.engine.observed import as_table, extraterrestrial
from gridsolar.options import Method
from gridsolar.studies.kriging import like_input
from gridsolar.studies.problem import Helpers, pose
from gridsolar.studies.recipes import make_recipe


def cross_validate(data: xr.DataArray, model: object = None, *, helpers: Helpers = (), **options: Any) -> xr.Dataset:
    """Leave-one-out in closed form: `observed`, `estimate`, `std` and `residual` for each reading."""
    problem, table = pose(data, helpers), as_table(data)
    recipe = make_recipe(problem, Method.of(model, options))
    held = recipe.at_points().solve(problem.observed.loaded().windowed(recipe.window)).leave_one_out()
    gain, own = extraterrestrial(table) if table.name == "ghi" else 1.0, slice(0, problem.observed.count)
    estimate, std = (table.copy(data=part[:, own] * gain) for part in (held.value, np.sqrt(held.variance)))
    result = xr.Dataset({"observed": table, "estimate": estimate, "std": std, "residual": table - estimate})
    return like_input(result.assign_attrs(method=recipe.method, model=recipe.model), data)
