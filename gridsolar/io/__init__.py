"""Files in and out: tables, regions, rasters and the store."""
