"""A job, checked and compiled: what runs any range of its items on one thread."""
