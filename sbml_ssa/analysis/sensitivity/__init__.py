"""Derivatives of means and standard deviations, by finite differences of coupled runs."""
