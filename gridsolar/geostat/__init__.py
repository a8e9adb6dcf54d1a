"""Geostatistics on plain arrays: models, variograms and the one bordered system behind every estimator."""
