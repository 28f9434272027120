"""The right-hand side, dense output, and the methods that integrate it."""
