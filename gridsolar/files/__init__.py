"""Finding input files, here or on remote storage, and replacing output files safely."""
