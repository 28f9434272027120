"""The exact methods of the registry, so that registering a method also tests it."""

import pytest

import sbml_ssa as ssa

EXACT = [name for name, method in ssa.methods().items() if method.exact]

under_every_method = pytest.mark.parametrize("method", EXACT)
ignoring_model_warnings = pytest.mark.filterwarnings("ignore::sbml_ssa.ModelWarning")
