"""A model as matrices and functions, for users and for the tests of the compiled code."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.lambdas import vector_function
from sbml_ssa.expr.operations import TIME_KEY, Expr, number, symbol
from sbml_ssa.lowering.channels import channel_propensity, channels_of, mean_change
from sbml_ssa.lowering.lags import STARTED_KEY
from sbml_ssa.lowering.molecules import declared_units, for_scale
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.lowering.scale import resolve_scale
from sbml_ssa.model.elements import Definition, concentration_key
from sbml_ssa.model.initial import initial_values, inlined

if TYPE_CHECKING:
    from scipy.sparse import csc_array


def headline(definition: Definition) -> str:
    """The model's name and size, on one line."""
    sizes = [
        f"{len(definition.species):,} species",
        counted(len(definition.reactions), "reaction"),
    ]
    others = {
        "parameter": len(definition.parameters),
        "rule": len(definition.rules) + len(definition.rate_rules),
        "event": len(definition.events),
        "delay": len(definition.delays),
        "clock": len(definition.clocks),
        "burst": len(definition.bursts),
    }
    sizes += [counted(count, noun) for noun, count in others.items() if count]
    title = " ".join((definition.name or definition.id or "unnamed").split())
    return f"{title}: {', '.join(sizes)}"


def counted(count: int, noun: str) -> str:
    """Such as `1 rule` or `2 rules`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def with_assigned_values(definition: Definition) -> Definition:
    """The definition with each value that an assignment or a rule gives put into its element."""
    assigned = definition.initial_assignments.keys() | definition.rules.keys()
    if not assigned:
        return definition
    values = initial_values(definition)

    def filled(table: Mapping[str, Any], field: str, **others: None) -> dict[str, Any]:
        return {
            id: replace(element, **{field: values[id]}, **others) if id in assigned else element
            for id, element in table.items()
        }

    return replace(
        definition,
        species=filled(definition.species, "initial_amount", initial_concentration=None),
        parameters=filled(definition.parameters, "value"),
        compartments=filled(definition.compartments, "size"),
    )


def stoichiometry(definition: Definition) -> "csc_array":
    """The net changes at time 0, species by channels."""
    from scipy.sparse import csc_array

    start = {**initial_values(definition), TIME_KEY: 0.0}
    row_of = {id: row for row, id in enumerate(definition.species)}
    channels = channels_of(definition)
    rows, columns, changes = [], [], []
    for column, channel in enumerate(channels):
        for species, change in mean_change(definition, channel).items():
            varies = isinstance(change, Expr)
            rows.append(row_of[species])
            columns.append(column)
            changes.append(trees.evaluate(inlined(definition, change), start) if varies else change)
    return csc_array((changes, (rows, columns)), (len(row_of), len(channels)), dtype=np.float64)


def propensities(
    definition: Definition, scale: float | str | None
) -> Callable[[float, ArrayLike], NDArray[np.float64]]:
    """The function from a time and the counts of all species to each channel's propensity."""
    definition = for_scale(definition, scale)
    factor = resolve_scale(definition, scale)
    units = declared_units(definition) if scale == "units" else {}
    in_counts = _uncounted_species(definition, factor, units)
    if roles_of(definition).lagged:
        in_counts |= _present_values(definition, factor, in_counts)
    laws = [
        trees.substitute(channel_propensity(definition, channel, factor), in_counts)
        for channel in channels_of(definition)
    ]
    function = vector_function(laws, [TIME_KEY, *definition.species], initial_values(definition))
    species = len(definition.species)

    def propensities(t: float, counts: ArrayLike) -> NDArray[np.float64]:
        """Each channel's firings per unit of time, given the count of each species."""
        state = np.asarray(counts, dtype=np.float64)
        if state.shape != (species,):
            raise ValueError(
                f"counts must hold one number for each of the {species} species, in the order of"
                f" model.species, but its shape is {state.shape}."
            )
        return function(np.append(t, state))

    return propensities


def _present_values(
    definition: Definition, scale: float, in_counts: Mapping[str, Expr]
) -> dict[str, Expr]:
    """The lagged values, as if the present counts had always held."""
    roles = roles_of(definition)
    present = {STARTED_KEY: algebra.ONE, **in_counts}
    present |= {key: algebra.divide(symbol(key), number(scale)) for key in roles.counts}
    return {key: present.get(source, symbol(source)) for key, (source, _) in roles.lagged.items()}


def _uncounted_species(
    definition: Definition, scale: float, units: Mapping[str, float]
) -> dict[str, Expr]:
    """In terms of counts, the species that propensities read as amounts or concentrations."""
    changed = set(roles_of(definition).counts)
    formulas = {}
    for id, species in definition.species.items():
        if id not in changed:
            formulas[id] = algebra.divide(symbol(id), number(units.get(id, scale)))
        if concentration_key(id) in definition.rate_rules:
            size = inlined(definition, symbol(species.compartment))
            formulas[concentration_key(id)] = algebra.divide(formulas[id], size)
    return formulas
