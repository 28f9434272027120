"""The values of data generators, from what the tasks recorded and from data."""

import numpy as np

from sbml_ssa.errors import ModelError
from sbml_ssa.importer.limits import exceeded
from sbml_ssa.sedml import limits
from sbml_ssa.sedml.arrays import Labelled
from sbml_ssa.sedml.calculation import calculate, variables_of
from sbml_ssa.sedml.data import Data
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.reductions import reduced
from sbml_ssa.sedml.targets import check_no_form, id_in_document

#: For each variable of a task, its values or why there are none.
Recorded = dict[Node, Labelled | ModelError]


class Generators:
    """Works out each data generator once."""

    def __init__(self, recorded: Recorded, data: Data) -> None:
        self._recorded, self._data = recorded, data
        self._known: dict[Node, Labelled] = {}

    def values(self, generator: Node, users: tuple[Node, ...] = ()) -> Labelled:
        """The generator's formula at each point. `users` are the generators that wait for it."""
        if generator in users:
            raise generator.error("it needs its own value")
        if len(users) > limits.CHAIN:
            raise exceeded("a chain of data generators", limits.CHAIN, "generators")
        if generator not in self._known:
            inputs = {
                variable.id: reduced(variable, self._input(variable, (*users, generator)))
                for variable in variables_of(generator)
            }
            self._known[generator] = _calculated(generator, inputs)
        return self._known[generator]

    def _input(self, variable: Node, users: tuple[Node, ...]) -> Labelled:
        if name := id_in_document(variable):
            check_no_form(variable)
            document = variable.document
            if name in document.members["DataSources"]:
                return self._data.values(document.member(variable, name, "DataSources"))
            if name in document.members["DataGenerators"]:
                return self.values(document.member(variable, name, "DataGenerators"), users)
            raise variable.error(f"its target #{name} is no data source or data generator")
        if variable not in self._recorded:
            task = variable.referred("taskReference", "Tasks")
            raise ModelError(f"task {task.id} did not finish")
        values = self._recorded[variable]
        if isinstance(values, ModelError):
            raise values
        return values


def _calculated(generator: Node, inputs: dict[str, Labelled]) -> Labelled:
    """The formula's values, with the dimensions of a variable that has their shape."""
    arrays = {id: each.array for id, each in inputs.items()}
    array = np.asarray(calculate(generator, arrays, generator.random()), dtype=float)
    for each in inputs.values():
        if each.array.shape == array.shape:
            return each._replace(array=array, padding=each.padding & np.isnan(array))
    return Labelled(array, padding=np.isnan(array))
