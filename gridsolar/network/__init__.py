"""Network design: where stations should stand, and what error they will leave. Start from `design.py`."""
