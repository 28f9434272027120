"""Expressions with the meaning of floating point. Nothing here knows of a model."""
