"""The exact methods of the registry, so that registering a method also tests it."""

import pytest

import sbml_ssa as ssa

EXACT = [name for name, method in ssa.methods().items() if method.exact]

under_every_method = pytest.mark.parametrize("method", EXACT)
#: For what the driver does alike for all methods.
under_each_family = pytest.mark.parametrize("method", ["direct", "next-reaction", "rssa-cr"])
ignoring_model_warnings = pytest.mark.filterwarnings("ignore::sbml_ssa.ModelWarning")
