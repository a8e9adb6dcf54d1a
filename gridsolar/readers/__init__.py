"""Users' files as xarray objects: station records and cubes."""
