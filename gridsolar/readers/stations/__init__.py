"""Station inputs of any kind as one dataset over time and station."""
