"""The Zarr store: its format, its one writer, and the folders that hold it on disk or on S3."""
