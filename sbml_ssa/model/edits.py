"""Changes to a model. Each gives a new definition, and records itself as data for JSON."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from numbers import Real
from typing import Any, get_args

import numpy as np

from sbml_ssa.expr.operations import number
from sbml_ssa.expr.parser import parse_formula
from sbml_ssa.model import distributions, names
from sbml_ssa.model.elements import Clock, Consume, Definition, Delay, Event, id_of


def with_values(definition: Definition, values: Mapping[str, float]) -> Definition:
    """Set parameters, sizes, initial amounts and, as `[X]`, initial concentrations."""
    settings = {
        key: _finite(value, f"The value of {key}")
        for key, value in _by_target(values, definition, "values", '{"k1": 0.3}').items()
    }
    tables: dict[str, Any] = {}
    for key, value in settings.items():
        id = id_of(key)
        table, changes = _setting(key, value, definition)
        if table not in tables:
            tables[table] = dict(getattr(definition, table))
        tables[table][id] = replace(tables[table][id], **changes)
    assignments = definition.initial_assignments
    if replaced := assignments.keys() & map(id_of, settings):
        assignments = {id: value for id, value in assignments.items() if id not in replaced}
    changed = replace(definition, **tables, initial_assignments=assignments)
    return _recorded(changed, "with_values", values=settings) if settings else definition


def with_event(
    definition: Definition, trigger: str, assignments: Mapping[str, str | float]
) -> Definition:
    """Add an event that fires whenever its trigger becomes true, which it may be at time 0."""
    formulas = {
        key: value if isinstance(value, str) else _finite(value, f"The value for {key}")
        for key, value in _by_target(assignments, definition, "assignments", '{"X": "X+1"}').items()
    }
    if not formulas:
        raise ValueError("An event needs at least one assignment.")
    event = Event(
        id=_new_event_id(definition),
        trigger=parse_formula(trigger, definition),
        assignments=tuple(
            (key, parse_formula(value, definition) if isinstance(value, str) else number(value))
            for key, value in formulas.items()
        ),
        initial_value=False,
    )
    changed = replace(definition, events={**definition.events, event.id: event})
    return _recorded(changed, "with_event", trigger=trigger, assignments=formulas)


def with_delay(
    definition: Definition, reaction: str, delay: Any, consume: Consume = "net"
) -> Definition:
    """Give a channel a delay, in place of any that it has."""
    channel = names.resolve_channel(reaction, definition)
    if consume not in get_args(Consume):
        raise ValueError(f"consume must be 'net', 'all' or 'none', not {consume!r}.")
    record: float | dict[str, Any]
    if isinstance(delay, Real | str):
        duration = record = _duration(delay, f"The delay of {channel}")
    else:
        duration = distributions.waiting_time(delay)
        record = distributions.record_of(duration)
    changed = replace(definition, delays={**definition.delays, channel: Delay(duration, consume)})
    return _recorded(changed, "with_delay", reaction=channel, delay=record, consume=consume)


def with_clock(
    definition: Definition, reaction: str, dist: Any, memory: bool = False, age: float = 0
) -> Definition:
    """Give a channel a clock, in place of any that it has."""
    channel = names.resolve_channel(reaction, definition)
    if not isinstance(memory, bool | np.bool_):
        raise ValueError(f"memory must be True or False, not {memory!r}.")
    clock = Clock(
        distributions.waiting_time(dist), bool(memory), _duration(age, f"The age of {channel}")
    )
    record = distributions.record_of(clock.distribution)
    if clock.age >= (longest := float(clock.distribution.support()[1])):
        raise ValueError(
            f"The age of {channel} must be under {longest:g}, the longest time that"
            f" {distributions.text_of(record)} can give."
        )
    changed = replace(definition, clocks={**definition.clocks, channel: clock})
    return _recorded(
        changed, "with_clock", reaction=channel, dist=record, memory=clock.memory, age=clock.age
    )


def _recorded(definition: Definition, edit: str, **arguments: Any) -> Definition:
    return replace(definition, edits=(*definition.edits, {"edit": edit, **arguments}))


def _by_target(given: Any, definition: Definition, argument: str, example: str) -> dict[str, Any]:
    """The mapping with its names resolved, and no two of them for one thing."""
    if not hasattr(given, "items"):
        raise ValueError(f"{argument} must be a mapping such as {example}, not {given!r}.")
    resolved: dict[str, Any] = {}
    spellings: dict[str, str] = {}
    for name, value in given.items():
        key = names.resolve_settable(name, definition)
        if (first := spellings.setdefault(id_of(key), name)) != name:
            raise ValueError(f"{first!r} and {name!r} both set {id_of(key)}. Give only one.")
        resolved[key] = value
    return resolved


def _setting(key: str, value: float, definition: Definition) -> tuple[str, dict[str, Any]]:
    """The table of the definition that holds `key`, and the fields to change in its element."""
    if key != id_of(key):
        return "species", {"initial_amount": None, "initial_concentration": value}
    if key in definition.species:
        return "species", {"initial_amount": value, "initial_concentration": None}
    if key in definition.compartments:
        if value <= 0:
            raise ValueError(f"The size of the compartment {key} must be positive, not {value:g}.")
        return "compartments", {"size": value}
    return "parameters" if key in definition.parameters else "inner_parameters", {"value": value}


def _finite(value: Any, what: str) -> float:
    try:
        if not isinstance(value, str | bytes) and np.ndim(value) == 0 and math.isfinite(value):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{what} must be a finite number, not {value!r}.")


def _duration(value: Any, what: str) -> float:
    if (duration := _finite(value, what)) < 0:
        raise ValueError(f"{what} must not be negative, but is {duration:g}.")
    return duration


def _new_event_id(definition: Definition) -> str:
    ids = (f"event_{index}" for index in count(1))
    return next(id for id in ids if not (id in definition.events or names.meanings(id, definition)))
