"""A model's frozen data, and edits of it."""
