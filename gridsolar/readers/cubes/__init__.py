"""Gridded files of any provider as one series of fields, which is read a window at a time."""
