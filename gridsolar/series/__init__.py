"""Station series on plain arrays: checks, aggregation and gap filling."""
