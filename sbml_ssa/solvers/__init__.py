"""The exact methods, their data structures, and the registry."""
