"""Satellite and model cubes: daily totals, the clearness index and a store of their own."""
