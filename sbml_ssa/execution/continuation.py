"""Going on from the states in which earlier runs ended, perhaps with another model."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Set
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sbml_ssa.codegen.compiled_model import completion_of
from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import TIME_KEY, Expr
from sbml_ssa.lowering.events import held_key
from sbml_ssa.lowering.history import level_cause, path_cause
from sbml_ssa.lowering.jumps import age_key
from sbml_ssa.lowering.lags import STARTED_KEY
from sbml_ssa.lowering.plain_events import memory_of
from sbml_ssa.lowering.roles import in_variables, random_keys, roles_of
from sbml_ssa.model.distributions import record_of
from sbml_ssa.model.edits import inputs_of
from sbml_ssa.model.elements import Definition, Event, concentration_key, id_of
from sbml_ssa.model.formulas import quantity
from sbml_ssa.model.initial import (
    downstream,
    given_value,
    initial_formulas,
    initial_values,
    inlined,
)
from sbml_ssa.model.names import listed
from sbml_ssa.results.record import EndStates, StateColumn
from sbml_ssa.runtime.log import CAUSE


@dataclass(frozen=True, eq=False)
class Continuation:
    """End states, and which parts of them the next stage takes over."""

    states: EndStates
    #: The number of the first state's run.
    first_run: int
    #: The columns that give variables their values, and those of drawn initial values, by key.
    carried: Mapping[str, int]
    drawn: Mapping[str, int]
    #: The causes whose pending events and completions are dropped.
    dropped: frozenset[str] = frozenset()
    #: The channels that have delayed firings in flight.
    in_flight: tuple[str, ...] = ()
    #: The amounts and concentrations that are set anew, and need the size of a compartment.
    resized: frozenset[str] = frozenset()
    notes: list[str] = field(default_factory=list)


def continuation_of(
    states: EndStates,
    first_run: int,
    models: tuple[Definition, Definition],
    scanned: Collection[str] = (),
) -> Continuation:
    """How the second of two models goes on from the first one's states, or a `ValueError`."""
    old, new = models
    _check_variables(old, new)
    changed = {*map(id_of, scanned), *_set_differently(old, new), *new.clamped - old.clamped}
    if released := _released(old, new, scanned):
        states = _with_values_of(released, states, old)
        changed -= set(map(id_of, released))
    replaced = {key for key, event in old.events.items() if new.events.get(key) != event}
    followers = _followers(changed, new)
    assigned = _random_constants(new).intersection(followers)
    left_out = {*changed, *new.rules, *assigned}
    for key in replaced:
        if not _goes_on(old.events[key], new, inputs_of(old) | inputs_of(new)):
            left_out |= {held_key(key), *memory_of(old.events[key])}
    left_out |= {age_key(key) for key, clock in old.clocks.items() if _is_reset(clock, new, key)}
    carried, drawn = dict[str, int](), dict[str, int]()
    for index, column in enumerate(states.columns):
        if id_of(column.key) not in left_out and _has(new, column.key):
            (drawn if column.role == "drawn" else carried)[column.key] = index
    pending = {states.causes[int(cause)] for cause in set(states.pending[:, CAUSE].tolist())}
    in_flight = tuple(key for key in old.delays if completion_of(key) in pending)
    _check_delays(old, new, in_flight, changed | followers)
    _check_histories(new, pending)
    kept = set(map(id_of, (*carried, *drawn)))
    notes = _notes_on_values(old, new, kept, changed.difference(map(id_of, scanned)))
    if redrawn := sorted(k for k in assigned if trees.has_draw(initial_formulas(new)[k])):
        notes.append(
            f"Each run draws {listed(redrawn)} anew, since a value that the draw reads has changed."
        )
    if lost := sorted(replaced & pending):
        notes.append(
            f"The model no longer has the same event {listed(lost)}, so its executions that were"
            " pending are dropped."
        )
    resized = _resized(changed, carried, new)
    return Continuation(
        states, first_run, carried, drawn, frozenset(lost), in_flight, resized, notes
    )


def _notes_on_values(
    old: Definition, new: Definition, kept: Set[str], changed: Set[str]
) -> list[str]:
    """Where `with_values` may not do what was meant, because only differences count."""
    before, after = _times_set(old), _times_set(new)
    notes, variables = [], set(map(id_of, _variables(new)))
    if ignored := sorted(kept & variables & (after - before).keys()):
        notes.append(
            f"The model sets {listed(ignored)} just as the result's model did, so each run keeps"
            " the value that it has reached. To set it between the stages, use with_event with a"
            " trigger on the time."
        )
    if reset := sorted((changed & variables & before.keys()) - after.keys() - inputs_of(old)):
        notes.append(
            f"The result's model set {listed(reset)}, and this model does not, so each run goes"
            " back to the initial value. To keep what it has reached, set it as that model did, or"
            " start from result.model."
        )
    return notes


def _times_set(definition: Definition) -> Counter[str]:
    """How often `with_values` has set each id."""
    edits = (it for it in definition.edits if it["edit"] == "with_values")
    return Counter(id_of(key) for it in edits for key in it["values"])


def _resized(changed: set[str], carried: Collection[str], new: Definition) -> frozenset[str]:
    """The keys of changed species that are given in one form and stored in the other.

    Only those count whose compartment has a size that runs bring with them.
    """
    given = changed.intersection(new.species) - {*new.rules, *new.clamped, *new.initial_assignments}
    if not given:
        return frozenset()
    rules = {key: formula for key, formula in initial_formulas(new).items() if key in new.rules}
    brought, keys = {*carried, *downstream(rules, carried)}, set()
    for id in given:
        stored = concentration_key(id) if concentration_key(id) in new.rate_rules else id
        if new.species[id].compartment in brought and stored != given_value(new, id)[0]:
            keys.add(stored)
    return frozenset(keys)


def _check_variables(old: Definition, new: Definition) -> None:
    added = {id for it in new.edits if it["edit"] == "with_reaction" for id in it["new"]}
    for one, other, which in ((old, new, "the result"), (new, old, "the model")):
        missing = [key for key in one.species if key not in other.species and key not in added]
        missing += [id_of(key) for key in one.rate_rules if not _has(other, key)]
        if missing:
            raise _mismatch(f"only {which} has {listed(dict.fromkeys(missing))}")
    inputs = inputs_of(old) if old.rules else frozenset()
    variables = map(id_of, _variables(new))
    if ruled := [key for key in variables if key in old.rules and key not in inputs]:
        raise _mismatch(f"a rule gave {listed(ruled)} in the result, and none does in the model")
    integrated = {id_of(key): key for key in new.rate_rules}
    if other_form := [id_of(k) for k in old.rate_rules if integrated.get(id_of(k), id_of(k)) != k]:
        raise _mismatch(
            f"{listed(other_form)} is a concentration in one, and an amount in the other"
        )


def _variables(definition: Definition) -> tuple[str, ...]:
    roles = roles_of(definition)
    return (*roles.counts, *roles.continuous, *roles.discrete)


def _released(old: Definition, new: Definition, scanned: Collection[str]) -> list[str]:
    """The variables that were inputs, and that the new model gives no value of their own."""
    if not (inputs := inputs_of(old)):
        return []
    later = (it for it in new.edits if it["edit"] == "with_values" and it not in old.edits)
    given = {id_of(key) for it in later for key in it["values"]}
    free = inputs - inputs_of(new) - given - set(map(id_of, scanned))
    return [key for key in _variables(new) if id_of(key) in free]


def _with_values_of(keys: list[str], states: EndStates, old: Definition) -> EndStates:
    """The states with a column for each of these inputs, as it was when the runs ended."""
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


def _goes_on(event: Event, new: Definition, inputs: Set[str]) -> bool:
    """Whether the model has this event, but for what its other edits add to it or take from it."""
    if (other := new.events.get(event.id)) is None:
        return False
    if replace(other, assignments=event.assignments) != event:
        return False
    differing = set(event.assignments).symmetric_difference(other.assignments)
    targets = {id_of(key) for key, _ in differing}
    return event.keep is not None or targets <= inputs


def _mismatch(problem: str) -> ValueError:
    return ValueError(
        f"The model cannot go on from this result, because their variables do not match: {problem}."
        " Start from result.model, and make such an edit before the first stage."
    )


def _check_delays(
    old: Definition, new: Definition, in_flight: Collection[str], changed: set[str]
) -> None:
    for key in in_flight:
        reaction = key.removesuffix(".reverse")
        if _effect(new, key, reaction) != _effect(old, key, reaction):
            raise ValueError(
                f"Delayed firings of {key} are in flight in this result, so the model must keep"
                f" that reaction and a delay with consume={old.delays[key].consume!r}. To stop it,"
                " set its rate to zero."
            )
        sides = (*new.reactions[reaction].reactants, *new.reactions[reaction].products)
        if read := changed.intersection(trees.keys(*(n for _, n in sides if isinstance(n, Expr)))):
            raise ValueError(
                f"Delayed firings of {key} are in flight in this result, so its stoichiometry"
                f" {listed(sorted(read))} cannot change. Change it before the first stage."
            )


def _check_histories(new: Definition, stored: Collection[str]) -> None:
    read = dict.fromkeys(source for source, _ in roles_of(new).lagged.values())
    missing = [k for k in read if level_cause(k) not in stored and path_cause(k) not in stored]
    if missing:
        names = listed(key for key in missing if key != STARTED_KEY) or "the start"
        raise _mismatch(f"delay reads the past of {names}, of which the result has no history")


def _effect(definition: Definition, channel: str, reaction: str) -> tuple[Any, ...] | None:
    """What decides the change that completes a channel's delay."""
    if channel not in definition.delays or reaction not in definition.reactions:
        return None
    sides = definition.reactions[reaction]
    return definition.delays[channel].consume, sides.reactants, sides.products


def _has(definition: Definition, key: str) -> bool:
    """Whether a key is that of one of the model's quantities, or is the library's own."""
    id = id_of(key)
    tables = (definition.species, definition.parameters, definition.compartments)
    is_own = key == TIME_KEY or key.startswith("#") or "(" in key
    return is_own or id in definition.inner_parameters or any(id in table for table in tables)


def _set_differently(old: Definition, new: Definition) -> Iterator[str]:
    tables = (new.species, new.parameters, new.compartments, new.inner_parameters)
    ids = old.changed | new.changed if old.family is new.family else set().union(*tables)
    return (id for id in ids if _has(old, id) and _setting(old, id) != _setting(new, id))


def _setting(definition: Definition, id: str) -> Any:
    """How a model gives a quantity its initial value."""
    key, value = given_value(definition, id)
    if key in definition.drawn:
        return key, record_of(definition.drawn[key])
    return definition.initial_assignments.get(id, (key, repr(value)))


def _followers(changed: Collection[str], definition: Definition) -> set[str]:
    """The keys whose initial values follow from changed ones."""
    keys = {given_value(definition, id)[0] for id in changed if id not in definition.rules}
    return set(downstream(initial_formulas(definition), keys))


def _random_constants(definition: Definition) -> set[str]:
    """What follows from draws at the start, and then stays as it is."""
    assigned = {id_of(key) for it in definition.events.values() for key, _ in it.assignments}
    return set(random_keys(definition)).intersection(roles_of(definition).discrete) - assigned


def _is_reset(clock: Any, new: Definition, channel: str) -> bool:
    return channel not in new.clocks or new.clocks[channel].age != clock.age
