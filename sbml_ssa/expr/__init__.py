"""Expressions, their tapes, bounds and derivatives, and the parser of formulas."""
