"""Which values a new model sets anew between two stages, and what follows from them."""

from collections import Counter
from collections.abc import Collection, Iterator, Set
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import TIME_KEY
from sbml_ssa.lowering.roles import in_variables, roles_of
from sbml_ssa.messages import listed
from sbml_ssa.model.distributions import record_of
from sbml_ssa.model.edits import inputs_of
from sbml_ssa.model.elements import Definition, concentration_key, id_of
from sbml_ssa.model.formulas import quantity
from sbml_ssa.model.initial import (
    downstream,
    given_value,
    initial_formulas,
    initial_values,
    inlined,
)
from sbml_ssa.results.record import EndStates, StateColumn


class Changes(NamedTuple):
    """How a model's values differ from those of the stage before."""

    #: The ids that are set anew.
    anew: set[str]
    #: The keys whose initial values follow from those, and the constants that are so assigned.
    followers: set[str]
    assigned: set[str]
    #: The keys of the variables that were inputs, and that are given no value of their own.
    released: list[str]
    #: The ids that `with_values` has set since, to whatever value, and those that only the old
    #: model sets.
    given: set[str]
    omitted: set[str]


def changes_between(old: Definition, new: Definition, scanned: Collection[str]) -> Changes:
    """What the new model, and a scan of these keys, set differently."""
    ids = set(map(id_of, scanned))
    released = _released(old, new, ids)
    anew = {*ids, *_set_differently(old, new), *new.clamped - old.clamped}
    anew -= {*map(id_of, released), *new.rules}
    followers = set(downstream(initial_formulas(new), {given_value(new, id)[0] for id in anew}))
    roles = roles_of(new)
    moved = {*roles.counts, *roles.continuous}
    moved |= {key for event in new.events.values() for key, _ in event.assignments}
    assigned = followers.intersection(new.initial_assignments).difference(map(id_of, moved))
    before, after = _times_set(old), _times_set(new)
    omitted = before.keys() - {*after, *ids, *inputs_of(old)}
    return Changes(anew, followers, assigned, released, set(after - before), omitted)


def variables_of(definition: Definition) -> tuple[str, ...]:
    """The keys of what a run holds a value of."""
    roles = roles_of(definition)
    return (*roles.counts, *roles.continuous, *roles.discrete)


def has(definition: Definition, key: str) -> bool:
    """Whether a key is that of one of the model's quantities, or is the library's own."""
    id = id_of(key)
    tables = (definition.species, definition.parameters, definition.compartments)
    is_own = key == TIME_KEY or key.startswith("#") or "(" in key
    return is_own or id in definition.inner_parameters or any(id in table for table in tables)


def with_unstored(
    states: EndStates, old: Definition, new: Definition, changes: Changes
) -> EndStates:
    """The states with a column for what must carry over, although it was no variable.

    That is an input that is released, a species whose amount would follow a new size, and a
    constant that would follow a new input back to the time of the initial values.
    """
    held = changes.followers.intersection(new.species).difference(new.initial_assignments)
    if inputs := [key for key, rule in new.rules.items() if old.rules.get(key) != rule]:
        held.update(set(downstream(initial_formulas(new), inputs)) - changes.assigned)
    held -= changes.anew | changes.given
    held -= {*new.rules, *new.reactions, *new.clamped}
    held -= {id_of(column.key) for column in states.columns if column.role != "drawn"}
    held = {key for key in held if has(old, key)}
    if not (keys := list(dict.fromkeys([*changes.released, *sorted(held)]))):
        return states
    stored = {
        (column.key, column.role == "drawn"): states.values[:, index] / column.factor
        for index, column in enumerate(states.columns)
    }
    drawn = {key: value for (key, is_drawn), value in stored.items() if is_drawn}
    values: dict[str, Any] = initial_values(old) | drawn
    formulas = initial_formulas(old)
    for key in downstream(formulas, drawn):
        values[key] = trees.evaluate(formulas[key], values)
    values |= {key: value for (key, is_drawn), value in stored.items() if not is_drawn}
    values[TIME_KEY] = states.time
    ends = (trees.evaluate(inlined(old, in_variables(old, quantity(k, old))), values) for k in keys)
    return replace(
        states,
        columns=(*states.columns, *(StateColumn(key, "value", 1.0) for key in keys)),
        values=np.column_stack(
            [states.values, *(np.broadcast_to(it, len(states.values)) for it in ends)]
        ),
    )


def resized(new: Definition, changes: Changes, carried: Collection[str]) -> frozenset[str]:
    """The keys of the species that are set anew in one form, and stored in the other.

    Only those count whose compartment has a size that runs bring with them.
    """
    given = changes.anew.intersection(new.species)
    if not (given := given - {*new.rules, *new.clamped, *new.initial_assignments}):
        return frozenset()
    rules = {key: formula for key, formula in initial_formulas(new).items() if key in new.rules}
    brought, keys = {*carried, *downstream(rules, carried)}, set()
    for id in given:
        stored = concentration_key(id) if concentration_key(id) in new.rate_rules else id
        if new.species[id].compartment in brought and stored != given_value(new, id)[0]:
            keys.add(stored)
    return frozenset(keys)


def notes_on(new: Definition, changes: Changes, carried: Collection[str]) -> list[str]:
    """Where a value may not do what was meant."""
    notes = []
    if ignored := sorted(changes.given.intersection(map(id_of, carried))):
        notes.append(
            f"The model sets {listed(ignored)} just as the result's model did, so each run keeps"
            " the value that it has reached. To set it between the stages, use with_event with a"
            " trigger on the time."
        )
    if reset := changes.omitted.intersection(changes.anew, map(id_of, variables_of(new))):
        notes.append(
            f"The result's model set {listed(sorted(reset))}, and this model does not, so each run"
            " goes back to the initial value. To keep what it has reached, set it as that model"
            " did, or start from result.model."
        )
    if redrawn := sorted(k for k in changes.assigned if trees.has_draw(new.initial_assignments[k])):
        notes.append(
            f"Each run draws {listed(redrawn)} anew, since a value that the draw reads has changed."
        )
    return notes


def _times_set(definition: Definition) -> Counter[str]:
    """How often `with_values` has set each id."""
    edits = (it for it in definition.edits if it["edit"] == "with_values")
    return Counter(id_of(key) for it in edits for key in it["values"])


def _released(old: Definition, new: Definition, scanned: Set[str]) -> list[str]:
    if not (inputs := inputs_of(old)):
        return []
    later = (it for it in new.edits if it["edit"] == "with_values" and it not in old.edits)
    given = {id_of(key) for it in later for key in it["values"]}
    free = inputs - inputs_of(new) - given - scanned
    return [key for key in variables_of(new) if id_of(key) in free]


def _set_differently(old: Definition, new: Definition) -> Iterator[str]:
    tables = (new.species, new.parameters, new.compartments, new.inner_parameters)
    ids = old.changed | new.changed if old.family is new.family else set().union(*tables)
    return (id for id in ids if has(old, id) and _setting(old, id) != _setting(new, id))


def _setting(definition: Definition, id: str) -> Any:
    """How a model gives a quantity its initial value."""
    key, value = given_value(definition, id)
    if key in definition.drawn:
        return key, record_of(definition.drawn[key])
    return definition.initial_assignments.get(id, (key, repr(value)))
