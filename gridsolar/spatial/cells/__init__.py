"""Which cells a grid has, and which of them a region keeps."""
