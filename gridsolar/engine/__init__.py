"""Grids, tiles, Dask graphs and clusters."""
