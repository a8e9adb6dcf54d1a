"""Small cubes, and slow and obvious versions of the predictors that share no code with them."""

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from gridsolar.network.cells import Cells
from gridsolar.network.predictors import HybridKriging, SimpleKriging
from gridsolar.products import simulated

SIMPLE = SimpleKriging(nugget=0.1, range=150.0, known_mean=0.5)
MODEL = HybridKriging(SIMPLE, share=0.6, taper=300.0, own_mean_share=0.5)


def cube(size=16, days=40):
    time = np.datetime64("2024-01-01") + np.arange(days)
    lat = np.linspace(-17, -21, size)
    lon = np.linspace(45, 49, size)
    cell_lon, cell_lat = np.meshgrid(lon, lat)
    values = simulated.true_ghi(time, cell_lon.ravel(), cell_lat.ravel()).reshape(days, size, size)
    return xr.DataArray(values, {"time": time, "lat": lat, "lon": lon}, name="ghi", attrs={"units": "kWh m-2"})


def scattered_cells(count=30, steps=20, seed=0):
    """At irregular places, so that no two are equally near a third. Each has its own mean, variance and sun."""
    position = np.random.default_rng(0).uniform(0, 400, (count, 3)) * [1, 1, 0]
    random = np.random.default_rng(seed + 1)
    field = random.standard_normal((steps, count)) @ np.linalg.cholesky(correlogram(position, SIMPLE)).T
    values = np.linspace(0.4, 0.6, count) + np.linspace(0.05, 0.15, count) * field
    return Cells(position, values, random.uniform(3, 11, count) + random.uniform(0, 2, (steps, count)))


def correlogram(position, simple):
    continuous = (1 - simple.nugget) * np.exp(-cdist(position, position) / simple.range)
    return continuous + simple.nugget * np.eye(len(position))


def covariance(cells, model):
    taper = np.exp(-cdist(cells.position, cells.position) / model.taper)
    std = cells.values.std(axis=0)
    modelled = correlogram(cells.position, model.simple) * np.outer(std, std)
    return (1 - model.share) * modelled + model.share * np.cov(cells.values.T, bias=True) * taper


def kriging_weights(matrix, sites):
    return np.linalg.solve(matrix[np.ix_(sites, sites)], matrix[sites])


def kriging_variance(cells, model, sites):
    """The mean over the cells, as a variance of irradiation."""
    matrix = covariance(cells, model)
    variance = np.diag(matrix - matrix[:, sites] @ kriging_weights(matrix, sites))
    return np.mean(variance * np.mean(cells.extraterrestrial**2, axis=0))


def predicted(label, model, train, readings, sites):
    distance = cdist(train.position[sites], train.position)
    if label == "nearest":
        return readings[:, distance.argmin(axis=0)]
    if label == "idw":
        weights = np.maximum(distance, 1e-9) ** -2
        return readings @ weights / weights.sum(axis=0)
    overall = model.simple.known_mean
    if label == "kriging":
        return overall + (readings - overall) @ kriging_weights(correlogram(train.position, model.simple), sites)
    mean = model.own_mean_share * train.values.mean(axis=0) + (1 - model.own_mean_share) * overall
    return mean + (readings - mean[sites]) @ kriging_weights(covariance(train, model), sites)
