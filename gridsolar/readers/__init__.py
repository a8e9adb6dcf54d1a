"""Station files and gridded files of any provider, as values in the units that gridsolar stores."""
