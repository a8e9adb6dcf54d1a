"""A table of any shape as rows of station readings."""
