"""Checks of the methods against exact answers and the SBML Test Suite."""
