"""Gridded files, from any provider, as one kind of lazy cube."""
