"""The values of data generators, from what the tasks recorded."""

import numpy as np

from sbml_ssa.errors import ModelError
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml.calculation import calculate, variables_of
from sbml_ssa.sedml.document import Node

#: For each variable, its values or why there are none.
Recorded = dict[Node, Floats | ModelError]


def generate(generator: Node, recorded: Recorded) -> Floats:
    """The generator's formula at each point. A single number has the shape (1,)."""
    values = {each.id: _values(each, recorded) for each in variables_of(generator)}
    return np.atleast_1d(np.asarray(calculate(generator, values), dtype=float))


def _values(variable: Node, recorded: Recorded) -> Floats:
    if variable not in recorded:
        if variable.get("target").startswith("#"):
            raise variable.unsupported("a target that is not in a model, such as a dataSource,")
        raise ModelError(f"task {variable.referred('taskReference', 'Tasks').id} did not finish")
    values = recorded[variable]
    if isinstance(values, ModelError):
        raise values
    return values
