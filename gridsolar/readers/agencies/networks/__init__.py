"""Measuring networks and collections of station records, a file each."""
