"""Fitting models to data: empirical variograms, least squares and likelihood."""
