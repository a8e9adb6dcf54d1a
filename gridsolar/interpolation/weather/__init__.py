"""All the secondary variables at once: the weather at a station corrects what kriging says of it."""
