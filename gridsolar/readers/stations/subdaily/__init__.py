"""Readings at steps shorter than a day: joined across files, laid out in slots, and made into days."""
