"""The values of data generators, from what the tasks recorded."""

import numpy as np

from sbml_ssa.errors import ModelError
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml.arrays import check_size, stacked
from sbml_ssa.sedml.calculation import calculate
from sbml_ssa.sedml.document import Node

#: For each variable, its values or why there are none.
Recorded = dict[Node, Floats | ModelError]


def generate(generator: Node, recorded: Recorded) -> Floats:
    """The generator's formula at each point. A single number has the shape (1,)."""
    variables = generator.listed("Variables")
    arrays = alike(generator, [_values(variable, recorded) for variable in variables])
    values = {variable.id: array for variable, array in zip(variables, arrays, strict=True)}
    return np.atleast_1d(np.asarray(calculate(generator, values), dtype=float))


def alike(user: Node, arrays: list[Floats]) -> list[Floats]:
    """The arrays in one shape: one time course serves every repeat, and short ones are padded."""
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = " and ".join(dict.fromkeys(str(array.shape) for array in arrays))
        user.warn(f"it combines the shapes {shapes}, so what is missing is NaN")
        return list(stacked(arrays))
    check_size(str(user), shape)
    return [np.broadcast_to(array, shape) for array in arrays]


def _values(variable: Node, recorded: Recorded) -> Floats:
    if variable not in recorded:
        if variable.get("target").startswith("#"):
            raise variable.unsupported("a target that is not in a model, such as a dataSource,")
        raise ModelError(f"task {variable.referred('taskReference', 'Tasks').id} did not finish")
    values = recorded[variable]
    if isinstance(values, ModelError):
        raise values
    return values
