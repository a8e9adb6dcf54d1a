"""Model texts, and that a new kernel or shape works everywhere once it is defined."""

from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.distance import cdist

import gridsolar
from gridsolar.geostat.estimators.catalogue import is_complete, kernel_of, variables_described
from gridsolar.geostat.estimators.random_fields import check_can_simulate
from gridsolar.geostat.models.kernels import NamedKernel
from gridsolar.geostat.models.shapes import SHAPES, Shape
from tests import made, obvious

DATA = made.field(stations=25, days=6)
TARGETS = np.random.default_rng(5).uniform(0, 400, (10, 2))


@dataclass(frozen=True)
class Hyperbolic(NamedKernel):
    name = "hyperbolic_kernel"
    range: float
    sill: float = 0.01

    def between(self, lags):
        return self.sill / (1 + lags.distance() / self.range)


@pytest.fixture
def new_shape(monkeypatch):
    monkeypatch.setitem(SHAPES, "hyperbolic", Shape(lambda h, reach, kappa: 1 / (1 + h / reach)))


@pytest.mark.usefixtures("new_shape")
@pytest.mark.parametrize("nearest", [None, 8])
@pytest.mark.parametrize("model", ["hyperbolic_kernel(range=90)", "hyperbolic(sill=0.01, range=90)"])
def test_a_new_kernel_or_shape_is_kriged_with(model, nearest):
    maps = gridsolar.krige(DATA, made.points(TARGETS), model, nearest=nearest)
    kriging = obvious.kriging(lambda a, b: 0.01 / (1 + cdist(a, b) / 90))
    value, variance = obvious.each(kriging, obvious.positions(DATA), DATA.values, TARGETS, nearest)
    np.testing.assert_allclose(maps["value"], value, rtol=1e-6)
    np.testing.assert_allclose(maps["value_std"] ** 2, variance, rtol=1e-5)
    assert maps.attrs["method"] == "kriging"


def test_a_store_keeps_a_new_kernel_with_its_defaults(cli):
    made.save(made.irradiation())
    cli(f"map {made.FILES} --at stations.csv -o m.zarr --model hyperbolic_kernel(range=90)")
    assert xr.open_zarr("m.zarr").attrs["model"] == "hyperbolic_kernel(range=90, sill=0.01)"


@pytest.mark.parametrize("arguments", ["", "sill=1", "range=-1", "range=[1]", "range=1, reach=1"])
def test_a_new_kernel_refuses_wrong_arguments(arguments):
    with pytest.raises(gridsolar.InputError, match=r"like hyperbolic_kernel\(range=1, sill=1\)"):
        kernel_of(f"hyperbolic_kernel({arguments})")


@pytest.mark.usefixtures("new_shape")
def test_a_shape_with_no_spectrum_is_not_simulated_as_another():
    with pytest.raises(gridsolar.InputError, match="hyperbolic"):
        check_can_simulate(gridsolar.Model("hyperbolic(sill=1, range=90)"))


@pytest.mark.parametrize(
    "text",
    [
        made.MODEL,
        "trend()",
        "nearest()",
        "idw(power=1.45)",
        "thin_plate()",
        "cubic(range=10)",
        "metric(joint=exponential(sill=1, range=100), anisotropy=80)",
        "hyperbolic_kernel(range=90, sill=2)",
    ],
)
def test_every_kernel_prints_as_its_text(text):
    assert is_complete(text)
    assert str(kernel_of(text)) == text
    assert variables_described(text) == 1
