"""Means and totals over months, years and zones, each with its error."""
