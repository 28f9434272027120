"""From `observe` to the expressions to record, and to what a result says about each."""

import re
from dataclasses import replace
from typing import NamedTuple

from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import Expr, symbol
from sbml_ssa.lowering import roles
from sbml_ssa.model import initial, names
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.model.formulas import parse_observed, parse_question, quantity
from sbml_ssa.model.memo import per_structure
from sbml_ssa.results.record import Quantity
from sbml_ssa.results.series import concentration_of

#: Each name with its id or formula, or None for the default.
Wanted = tuple[tuple[str, str], ...] | None
_ACCUMULATION = re.compile(r"(peak|integral)\s*\((.*)\)", re.DOTALL)


class Observed(NamedTuple):
    """What a result says of each thing that is recorded, and its expression."""

    quantities: tuple[Quantity, ...]
    expressions: tuple[Expr, ...]


def observed_by(
    texts: Wanted, definition: Definition, summary: bool, differing: tuple[str, ...]
) -> Observed:
    """What to record. By default that is the species, and all else that varies in or between runs.

    `differing` has the keys of constants of which each run has its own value.
    """
    observed = _observed(definition, texts, summary, differing)
    like = initial.representative(definition)
    if like is definition or _sizes_depend_on(definition).isdisjoint(
        definition.changed | like.changed
    ):
        return observed
    values, species = initial.initial_values(definition), definition.species

    def sized(each: Quantity) -> Quantity:
        if not each.is_amount or isinstance(each.size, str):
            return each
        size = values[species[each.key].compartment]
        return replace(each, size=size if size > 0 else None)

    return observed._replace(quantities=tuple(map(sized, observed.quantities)))


@per_structure
def parsed(definition: Definition, text: str) -> Expr:
    """A formula of the user's."""
    return parse_question(text, definition)


@per_structure
def describe(definition: Definition, key: str) -> Quantity:
    """The name and the units of an id or `[id]`."""
    whole = _quantity(key, definition, frozenset(definition.compartments))
    return Quantity(key, key, whole.title, whole.units)


@per_structure
def _observed(
    member: Definition, texts: Wanted, summary: bool, differing: tuple[str, ...]
) -> Observed:
    """With the compartment sizes of the family's representative."""
    definition = initial.representative(member)
    followers = initial.downstream(initial.initial_formulas(definition), differing)
    varying = roles.roles_of(definition).varying.union(map(id_of, differing), followers)
    found: dict[Quantity, Expr] = {}
    for name, text in texts or ():
        expression, key = parse_observed(text, definition), _key(text, definition)
        described = _quantity(key, definition, varying) if key else _formula(text, definition)
        found[replace(described, name=name, title=described.title * (name == text))] = expression
    if texts is None:
        others = (*definition.compartments, *definition.parameters, *definition.inner_parameters)
        ids = (*definition.species, *(id for id in others if id in varying))
        found = {_quantity(id, definition, varying): symbol(id) for id in ids}
        # A mean concentration does not follow from the means of an amount and a size that varies.
        for amount in [each for each in found if summary and isinstance(each.size, str)]:
            unseen = replace(concentration_of(amount), hidden=True)
            found[unseen] = quantity(unseen.key, definition)
    return Observed(tuple(found), tuple(found.values()))


@per_structure
def _sizes_depend_on(definition: Definition) -> frozenset[str]:
    formulas = initial.ordered(
        definition, initial.initial_formulas(definition), definition.compartments
    )
    return frozenset(definition.compartments).union(map(id_of, trees.keys(*formulas.values())))


def _key(text: str, definition: Definition) -> str | None:
    """The id or `[id]` that the text names, or None if it is a formula."""
    spellings = (text, id_of(text).strip())
    is_name = any(names.meanings(spelling, definition) for spelling in spellings)
    return names.resolve(text, definition) if is_name else None


def _formula(text: str, definition: Definition) -> Quantity:
    """A formula is shown in the model's names. Only a plain peak or integral has known units."""
    title = names.spelling_of(definition).label(text)
    units, call = "", _ACCUMULATION.fullmatch(text)
    if call and (key := _key(call[2].strip().strip("'\""), definition)):
        units, time = describe(definition, key).units, definition.time_units
        units = units if call[1] == "peak" else units and time and f"{units}*{time}"
    return Quantity(text, title=title * (title != text), units=units)


def _quantity(key: str, definition: Definition, varying: frozenset[str]) -> Quantity:
    id = id_of(key)
    tables = (
        definition.species,
        definition.parameters,
        definition.compartments,
        definition.inner_parameters,
        definition.reactions,
    )
    element = next(table[id] for table in tables if id in table)
    title, units = element.name.strip(), getattr(element, "units", "")
    if any(title in table for table in tables):  # an id always means its own element
        title = ""
    if id not in definition.species:
        return Quantity(id, id, title, units)
    compartment = definition.compartments[definition.species[id].compartment]
    size = compartment.id if compartment.id in varying else _size(compartment.id, definition)
    amount = Quantity(id, id, title, units, size, compartment.units, is_amount=True)
    return amount if key == id else concentration_of(amount)


def _size(compartment: str, definition: Definition) -> float | None:
    """A compartment's constant size, or None if it has no size."""
    size = initial.initial_values(definition)[compartment]
    return size if size > 0 else None
