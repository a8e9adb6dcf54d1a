"""What data loggers write, a file for each maker."""
