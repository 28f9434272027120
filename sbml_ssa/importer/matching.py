"""Which quantity each algebraic rule determines, and which rules must be solved together."""

from collections.abc import Collection, Mapping, Sequence
from graphlib import TopologicalSorter

import libsbml
import numpy as np

from sbml_ssa.importer.assignments import Assignments
from sbml_ssa.importer.reactions import Scheme

#: The cost of a quantity that a rule reads only through another, such as a species' compartment.
INDIRECT = 16
#: The cost of a quantity that a rule does not read, or that it may not determine.
_IMPOSSIBLE = 1e9


def free_quantities(
    model: libsbml.Model, assignments: Assignments, schemes: Sequence[Scheme]
) -> dict[str, int]:
    """The ids that an algebraic rule may determine. A lower cost makes one the likelier."""
    reacting = {key for scheme in schemes for key in (*scheme.reactants, *scheme.products)}
    costs: dict[str, int] = {}
    is_level_1 = model.getLevel() == 1  # where nothing is declared constant

    def offer(element: libsbml.SBase, has_value: bool, cost: int) -> None:
        if is_level_1 or not element.getConstant():
            costs[element.getId()] = (
                cost + 4 * has_value + 4 * (element.getId() in assignments.initial)
            )

    for species in model.getListOfSpecies():
        if species.getBoundaryCondition() or species.getId() not in reacting:
            has_value = species.isSetInitialAmount() or species.isSetInitialConcentration()
            offer(species, has_value, 1 + species.getBoundaryCondition())
    for parameter in model.getListOfParameters():
        offer(parameter, parameter.isSetValue(), 1 + 2 * is_level_1)
    for compartment in model.getListOfCompartments():
        offer(compartment, compartment.isSetSize() or is_level_1, 1 + 3 * is_level_1)
    for reaction in model.getListOfReactions() if model.getLevel() >= 3 else ():
        for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts()):
            if reference.isSetId():
                offer(reference, reference.isSetStoichiometry(), 1)
    set_by_events = (key for each in assignments.events.values() for key in each)
    taken = {*assignments.rules, *assignments.rates, *set_by_events}
    return {key: cost for key, cost in costs.items() if key not in taken}


def matched(costs: Sequence[Mapping[str, float]]) -> tuple[list[str | None], list[str]]:
    """A quantity for each rule, or None, at the least cost; and others that would do as well."""
    from scipy.optimize import linear_sum_assignment

    keys = list(dict.fromkeys(key for row in costs for key in row))
    table = np.full((len(costs), len(keys) + len(costs)), _IMPOSSIBLE)
    for row, known in zip(table, costs, strict=True):
        row[: len(keys)] = [known.get(key, _IMPOSSIBLE) for key in keys]
    rows, columns = linear_sum_assignment(table)
    chosen = [keys[j] if table[i, j] < _IMPOSSIBLE else None for i, j in enumerate(columns)]
    # Among equal costs, a second matching prefers what the first has left.
    biased = table + np.isin(np.arange(table.shape[1]), columns) / (len(costs) + 1)
    others = set(linear_sum_assignment(biased)[1]) - set(columns[rows])
    return chosen, [keys[j] for j in sorted(others) if j < len(keys)]


def blocks(unknowns: Sequence[str], reads: Sequence[Collection[str]]) -> list[list[int]]:
    """The rules in groups that depend on one another, each group after those that it reads."""
    from scipy.sparse.csgraph import connected_components

    graph = np.array([[key in read for key in unknowns] for read in reads])
    _, labels = connected_components(graph, connection="strong")
    order: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(labels, ()))
    for i, j in np.argwhere(graph):
        if labels[i] != labels[j]:
            order.add(labels[i], labels[j])
    return [np.flatnonzero(labels == label).tolist() for label in order.static_order()]
