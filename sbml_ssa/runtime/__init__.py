"""The state of a run, with its random numbers and distributions."""
