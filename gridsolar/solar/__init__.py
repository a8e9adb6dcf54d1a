"""The sun: its position, and what it delivers to the top of the atmosphere."""
