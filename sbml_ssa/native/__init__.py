"""Ordinary Python classes, compiled by numba and cached on disk."""
