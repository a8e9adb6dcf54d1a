"""Estimators built on the solver: kriging, merging with a first guess, per-step scaling and simulation."""
