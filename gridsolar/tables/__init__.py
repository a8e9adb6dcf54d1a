"""Any table, however it was saved, as named columns of numbers, dates and text."""
