"""Figures. Each is a function of an xarray object that returns a Matplotlib figure."""
