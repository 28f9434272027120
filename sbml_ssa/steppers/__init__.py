"""Ways to advance a run to a time."""
