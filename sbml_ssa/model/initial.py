"""The value of everything at time 0, and the order in which formulas depend on one another."""

import math
from collections.abc import Container, Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from sbml_ssa.errors import ModelError
from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import TIME_KEY, Expr, symbol
from sbml_ssa.locks import PREPARING
from sbml_ssa.model.elements import Definition, concentration_key, id_of
from sbml_ssa.model.memo import per_definition, per_structure
from sbml_ssa.model.past import at_start


def ordered(
    definition: Definition, formulas: Mapping[str, Expr], wanted: Iterable[str]
) -> dict[str, Expr]:
    """The formulas and kinetic laws that the wanted keys need, each after those that it reads."""
    needed: dict[str, Expr] = {}
    reads: dict[str, list[str]] = {}
    stack = list(wanted)
    while stack:
        key = stack.pop()
        if key not in needed and (key in formulas or key in definition.reactions):
            needed[key] = formulas[key] if key in formulas else definition.reactions[key].law
            reads[key] = trees.keys(needed[key])
            stack += reads[key]
    try:
        return {k: needed[k] for k in TopologicalSorter(reads).static_order() if k in needed}
    except CycleError as error:
        cycle = " needs ".join(reversed(error.args[1]))
        raise ModelError(
            f"rules, initial assignments or kinetic laws form a cycle: {cycle}. "
            "Give one of them a value of its own."
        ) from None


def inlined(definition: Definition, expression: Expr) -> Expr:
    """The expression with assignment rules and the rates of reactions put in."""
    done: dict[str, Expr] = {}
    for key, formula in ordered(definition, definition.rules, trees.keys(expression)).items():
        done[key] = trees.substitute(formula, done)
    return trees.substitute(expression, done)


@per_structure
def initial_formulas(definition: Definition) -> dict[str, Expr]:
    """What is computed at time 0, in order. An initial concentration has a key of its own."""
    formulas = {
        key: algebra.product(symbol(concentration_key(key)), symbol(species.compartment))
        for key, species in definition.species.items()
        if species.initial_concentration is not None
    }
    formulas |= {**definition.initial_assignments, **definition.rules}
    reactions = definition.reactions
    nested = (k for r in reactions.values() for k in r._rate.arguments if k in reactions)
    return at_start(ordered(definition, formulas, [*formulas, *map(str, nested)]))


def check_cycles(definition: Definition) -> None:
    """Raise a ModelError if a formula needs its own value."""
    initial_formulas(definition)


def downstream(
    formulas: Mapping[str, Expr], changed: Iterable[str], also: Container[str] = ()
) -> list[str]:
    """Those of the ordered formulas that are in `also`, or depend on those or on changed keys."""
    given, found = frozenset(changed), []
    reached = set(given)
    for key, formula in formulas.items() if given or also else ():
        if key not in given and (key in also or not reached.isdisjoint(trees.keys_of(formula))):
            reached.add(key)
            found.append(key)
    return found


def values_at_start(definition: Definition) -> dict[str, float]:
    """The initial values with no check. What is missing or drawn at random is NaN."""
    values = {k: math.nan if v is None else float(v) for k, v in _given(definition).items()}
    return _with_assigned(definition, values, initial_formulas(definition))


def _with_assigned(
    definition: Definition, values: dict[str, float], keys: Iterable[str]
) -> dict[str, float]:
    formulas = initial_formulas(definition)
    for key in keys:
        values[key] = float(trees.evaluate(formulas[key], values))
    return values


@per_definition
def initial_values(definition: Definition) -> dict[str, float]:
    """The amount, size or value of everything at the start. What is drawn at random is NaN."""
    like = definition.family.representative
    if like is None or like is definition:
        _check_given(definition)
        return values_at_start(definition)
    changes = differences(definition, like)
    followers = _followers(definition, frozenset(changes))
    return _with_assigned(definition, initial_values(like) | changes, followers)


@per_structure
def _followers(definition: Definition, keys: frozenset[str]) -> list[str]:
    return downstream(initial_formulas(definition), keys)


def representative(definition: Definition) -> Definition:
    """The member of its family that was first asked for. What is derived from it serves all."""
    family = definition.family
    if family.representative is None:
        with PREPARING:
            family.representative = family.representative or definition
    return family.representative


def differences(definition: Definition, other: Definition) -> dict[str, float]:
    """The values that a definition gives, of all in which it may differ from one of its family."""
    if definition is other:
        return {}
    found = dict(given_value(definition, id) for id in definition.changed | other.changed)
    return {key: value for key, value in found.items() if value is not None}


def given_value(definition: Definition, id: str) -> tuple[str, float | None]:
    """The key by which a quantity is given, which is `[id]` for a concentration, and its value."""
    if id in definition.species:
        species = definition.species[id]
        if species.initial_concentration is None:
            return id, species.initial_amount
        return concentration_key(id), species.initial_concentration
    if id in definition.compartments:
        return id, definition.compartments[id].size
    if id == TIME_KEY:
        return id, definition.initial_time
    return id, (definition.parameters.get(id) or definition.inner_parameters[id]).value


def _given(definition: Definition) -> dict[str, float | None]:
    given: dict[str, float | None] = {TIME_KEY: definition.initial_time}
    given |= {key: compartment.size for key, compartment in definition.compartments.items()}
    for parameters in (definition.parameters, definition.inner_parameters):
        given |= {key: parameter.value for key, parameter in parameters.items()}
    for key, species in definition.species.items():
        given[key] = species.initial_amount
        if species.initial_concentration is not None:
            given[concentration_key(key)] = species.initial_concentration
    return given


def _check_given(definition: Definition) -> None:
    formulas = initial_formulas(definition)
    missing = {k for k, v in _given(definition).items() if v is None and k not in formulas}
    for user, keys in _users(definition) if missing else ():
        for key in missing.intersection(keys):
            what = "initial amount" if key in definition.species else "value"
            what = "size" if key in definition.compartments else what
            raise ModelError(f"{key} has no {what}, but {user} needs it. Give it one in the file.")


def _users(definition: Definition) -> Iterator[tuple[str, Iterable[Any]]]:
    """Each part of the model, and the keys whose values at time 0 it may need."""
    for key, formula in initial_formulas(definition).items():
        yield f"the value of {key}", trees.keys(formula)
    for key, formula in definition.rate_rules.items():
        yield f"the rate rule of {key}", [id_of(key), *trees.keys(formula)]
    for key, reaction in definition.reactions.items():
        yield f"reaction {key}", reaction._rate.arguments
        for species, amount in (*reaction.reactants, *reaction.products):
            changed = [] if definition.species[species].fixed else [species]
            read = trees.keys(amount) if isinstance(amount, Expr) else []
            yield f"reaction {key}", changed + read
    for key, event in definition.events.items():
        parts = [event.trigger, event.delay, event.priority, *dict(event.assignments).values()]
        yield f"event {key}", trees.keys(*(part for part in parts if part is not None))
