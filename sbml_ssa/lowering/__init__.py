"""Pure passes from a model to a jump process."""
