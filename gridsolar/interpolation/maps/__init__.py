"""A fitted model evaluated on a grid, a tile at a time: lazily, or into a store."""
