"""Station records: quality control, gap filling and a store of their own."""
