"""Checks a store against the CF conventions, with the IOOS compliance checker."""

import numpy as np
import xarray as xr
from compliance_checker.base import BaseCheck
from compliance_checker.suite import CheckSuite


def check_cf(store):
    """The checker reads NetCDF alone, so each group is saved as that, with the attributes that the store has."""
    CheckSuite.load_all_available_checkers()
    suite = CheckSuite()
    groups = xr.open_groups(store, engine="zarr", decode_cf=False)
    for group, dataset in groups.items():
        _save_as_netcdf(dataset.assign_attrs(groups["/"].attrs), "plain.nc")
        # That check subtracts neighbours, and crashes on codes that are text.
        skipped = ["check_coordinate_variables_strict_monotonicity"] if "station" in dataset.dims else []
        with suite.load_dataset("plain.nc") as opened:
            results, crashes = suite.run_all(opened, ["cf:1.10"], skip_checks=skipped)["cf:1.10"]
        assert not _faults(results), f"{group}: {_faults(results)}"
        assert len(results) > 10
        assert not crashes


def _save_as_netcdf(dataset, path):
    for variable in dataset.variables.values():
        variable.attrs.pop("_CRS", None)  # GDAL's, and a table, which NetCDF cannot hold.
        if "flag_values" in variable.attrs:  # Zarr's attributes have no type.
            variable.attrs["flag_values"] = np.array(variable.attrs["flag_values"], variable.dtype)
    dataset.drop_encoding().to_netcdf(path, encoding={name: {"_FillValue": None} for name in dataset.coords})


def _faults(results):
    failed = [result for result in results if result.weight >= BaseCheck.MEDIUM and not _passed(result.value)]
    messages = [text for result in failed for text in result.msgs or [result.name]]
    # CF advises that time come after station, and allows the order that the stores have.
    return [text for text in messages if "recommended order" not in text]


def _passed(score):
    if isinstance(score, tuple):
        points, possible = score
        return points == possible
    return score
