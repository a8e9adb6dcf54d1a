"""NetCDF files of series at stations, by chapter 9 and appendix H of the CF conventions (cfconventions.org)."""
