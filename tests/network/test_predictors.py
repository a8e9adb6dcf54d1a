"""The predictors, their fitting and their scores, against dense NumPy versions."""

from dataclasses import replace

import numpy as np
import pytest

from gridsolar.network import fitting, scoring, series
from gridsolar.network.predictors import PREDICTORS
from gridsolar.parallel.cluster import no_progress
from tests.network import obvious
from tests.network.obvious import MODEL, SIMPLE

SITES = [21, 3, 17, 8, 29]


@pytest.mark.parametrize("label", PREDICTORS)
def test_each_predictors_errors_equal_the_obvious_ones_at_every_cell(monkeypatch, label):
    monkeypatch.setattr(series, "CELLS_AT_ONCE", 3)
    train = obvious.scattered_cells()
    test = obvious.scattered_cells(seed=1)
    # A gap at a site, and one at a cell.
    test.values[2, 3] = test.values[5, 10] = np.nan
    filled = np.where(np.isnan(test.values), train.values.mean(axis=0), test.values)
    # Fresh starts, and between them networks that gain sites, exchange one, lose one and stay the same.
    many = [*SITES, 1, 12, 14, 25]
    networks = [SITES, [8, 0], many, [*many, 5, 6], [*many[1:], 6, 5, 7], [*many[2:], 5, 6, 7], [*many[2:], 7, 6, 5]]
    networks = [np.array(network) for network in networks]
    cells = np.arange(len(train))

    [(_, _, squares)] = scoring.score_networks(MODEL, train, test, {"": networks}, cells, no_progress, (label,))
    percent = scoring.rmse_percent(squares, networks, test, cells)

    mean_irradiation = np.nanmean(test.values * test.extraterrestrial)
    for row, sites in enumerate(networks):
        predicted = obvious.predicted(label, MODEL, train, filled[:, sites], sites)
        error = (predicted - test.values) * test.extraterrestrial
        error[:, sites] = np.nan
        np.testing.assert_allclose(squares[row], np.nansum(error**2, axis=0), rtol=1e-6)
        assert percent[row] == pytest.approx(100 * np.sqrt(np.nanmean(error**2)) / mean_irradiation, rel=1e-5)


def test_the_kriging_variance_and_the_cost_of_closing_a_site_equal_solving_again():
    cells = obvious.scattered_cells()
    variance, added = MODEL.kriging_variance(cells[np.array(SITES)], cells)
    without_each = [obvious.kriging_variance(cells, MODEL, np.delete(SITES, i)) for i in range(len(SITES))]
    assert variance == pytest.approx(obvious.kriging_variance(cells, MODEL, SITES), rel=1e-7)
    np.testing.assert_allclose(variance + added, without_each, rtol=1e-7)


def obvious_cross_validation(model, cells):
    errors = []
    for held_out in np.arange(20).reshape(4, 5):
        train = cells.during(np.delete(np.arange(20), held_out))
        test = cells.during(held_out)
        predicted = obvious.predicted("learnt", model, train, test.values[:, SITES], SITES)
        errors.append(np.delete((predicted - test.values) * test.extraterrestrial, SITES, axis=1))
    return np.sqrt(np.mean(np.square(errors)))


def test_cross_validation_equals_a_plain_loop_and_its_best_candidate_is_chosen():
    cells = obvious.scattered_cells()
    sites = np.array(SITES)
    validation = fitting.CrossValidation(cells[sites], cells[np.delete(np.arange(len(cells)), sites)])
    assert validation.rmse(MODEL) == pytest.approx(obvious_cross_validation(MODEL, cells), rel=1e-7)
    best = min(fitting._candidates(cells), key=lambda model: obvious_cross_validation(model, cells))
    assert fitting.fit_hybrid_kriging(cells, sites) == best


def test_a_known_correlogram_is_recovered():
    cells = obvious.scattered_cells(steps=31)
    # Orthonormal series with a mean of 0, mixed so that their sample correlation is exactly the model's.
    basis, _ = np.linalg.qr(cells.values - cells.values.mean(axis=0))
    values = SIMPLE.known_mean + basis @ np.linalg.cholesky(obvious.correlogram(cells.position, SIMPLE)).T
    found = fitting.fit_simple_kriging(replace(cells, values=values))
    assert (found.nugget, found.range, found.known_mean) == pytest.approx((0.1, 150, 0.5), rel=1e-4)


@pytest.mark.parametrize("level", [0.0, 0.3])
def test_a_site_that_never_varied_does_not_spoil_predictions(level):
    train = obvious.scattered_cells()
    train = replace(train, values=train.values.astype(np.float32))
    train.values[:, SITES[0]] = level
    sites = train[np.array(SITES)]
    readings = obvious.scattered_cells(seed=1).values[:, SITES]
    at_its_mean = readings.copy()
    at_its_mean[:, 0] = MODEL.mean(sites)[0]
    np.testing.assert_array_equal(MODEL.coefficients(sites, readings), MODEL.coefficients(sites, at_its_mean))
