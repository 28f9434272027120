"""The values that the ranges of a repeated task take."""

from collections.abc import Callable, Mapping
from graphlib import CycleError, TopologicalSorter

import numpy as np

from sbml_ssa.importer.limits import exceeded
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml import limits
from sbml_ssa.sedml.calculation import names_in
from sbml_ssa.sedml.data import Data
from sbml_ssa.sedml.document import Node, by_id

#: Gives the value of a functional range, from the values of the ranges so far.
Evaluate = Callable[[Node, Mapping[str, float]], float]


class Ranges:
    """The ranges of one repeated task. They advance together, for as long as its own `range`."""

    def __init__(self, task: Node, data: Data) -> None:
        ranges = by_id(task.listed("Ranges"))
        if task.text("range") not in ranges:
            raise task.error(f"its range is {task.get('range')!r}, which is not in listOfRanges")
        self.ids = set(ranges)
        self._tables = {
            id: _table(n, data) for id, n in ranges.items() if n.tag != "functionalRange"
        }
        #: The functional ranges.
        self.formulas = _in_order(task, {i: n for i, n in ranges.items() if i not in self._tables})
        lengths = {id: len(table) for id, table in self._tables.items()}
        for node in self.formulas:
            if node.get("range") in lengths:
                lengths[node.id] = lengths[node.get("range")]
        self.repeats = lengths.get(task.get("range"), 0)
        if not self.repeats:
            raise task.error(f"its range {task.get('range')} has no values")
        for id, table in self._tables.items():
            if len(table) < self.repeats:
                raise ranges[id].error(f"it has {len(table)} values for {self.repeats} repeats")

    def at(self, index: int, outer: Mapping[str, float], evaluate: Evaluate) -> dict[str, float]:
        """The value of each range in one repeat, with those of the tasks around this one."""
        values = {**outer, **{id: float(table[index]) for id, table in self._tables.items()}}
        for node in self.formulas:
            values[node.id] = evaluate(node, values)
        return values


def _table(node: Node, data: Data) -> Floats:
    if node.tag == "vectorRange":
        return np.array([each.as_number(each.element.text, "it") for each in node.children()])
    if node.tag == "dataRange":
        values = data.values(node.referred("sourceReference", "DataSources")).array
        if values.squeeze().ndim > 1:
            raise node.error(f"its data must have one dimension, not the shape {values.shape}")
        return values.ravel()
    start, end, points = node.number("start"), node.number("end"), node.steps() + 1
    if points > limits.SIMULATIONS:
        raise exceeded(f"the length of {node}", limits.SIMULATIONS, "values")
    spacing = node.get("type").lower()
    if spacing in ("", "linear"):
        return np.linspace(start, end, points)
    if spacing not in ("log", "log10", "logarithmic"):
        raise node.error(f"its type must be linear or log, not {spacing!r}")
    if min(start, end) <= 0:
        raise node.error("a log range must start and end above 0")
    return np.geomspace(start, end, points)


def _in_order(task: Node, formulas: Mapping[str, Node]) -> list[Node]:
    """The functional ranges, each after those that it reads."""
    reads = {
        id: [
            node.get("range"),
            *names_in(node),
            *(variable.get("target").removeprefix("#") for variable in node.listed("Variables")),
        ]
        for id, node in formulas.items()
    }
    try:
        return [formulas[id] for id in TopologicalSorter(reads).static_order() if id in formulas]
    except CycleError as error:
        raise task.error(f"its ranges form a cycle: {', '.join(error.args[1])}") from None
