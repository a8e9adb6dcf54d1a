"""MIGRATION: to be deleted once no caller is left."""

from gridsolar.cubes.clearness_index import clearness_index
from gridsolar.cubes.reading import read_cube

__all__ = ["clearness_index", "read_cube"]
