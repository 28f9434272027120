"""A separate package that adds solvers to sbml-ssa. The tests install it."""
