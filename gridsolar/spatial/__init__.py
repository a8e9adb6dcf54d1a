"""Where things are: coordinate systems, places, grids, regions and rasters."""
