"""Models as frozen data, and pure transforms from a model to a jump process."""
