"""National weather services, a file each."""
