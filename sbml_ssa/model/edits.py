"""Changes to a model. Each gives a new definition, and records itself as data for JSON."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from numbers import Real
from typing import Any, get_args

import numpy as np

from sbml_ssa.expr.operations import TIME_KEY, number
from sbml_ssa.model import distributions, names
from sbml_ssa.model.elements import Clock, Consume, Definition, Delay, Event, Family, id_of
from sbml_ssa.model.formulas import draw_tags, parse_formula
from sbml_ssa.model.initial import given_value


def with_values(definition: Definition, values: Mapping[str, Any]) -> Definition:
    """Set parameters, sizes, initial amounts and, as `[X]`, initial concentrations."""
    settings, drawn = {}, {}
    records: dict[str, Any] = {}
    for key, value in _by_target(values, definition, "values", '{"k1": 0.3}').items():
        if distributions.is_distribution(value):
            drawn[key], settings[key] = distributions.of_values(value, key)
            records[key] = distributions.record_of(drawn[key])
        else:
            settings[key] = records[key] = finite(value, f"The value of {key}")
        if key in definition.compartments:
            _check_size(key, settings[key], drawn.get(key))
    if not settings:
        return definition
    if definition.drawn:
        ids = set(map(id_of, settings))
        drawn = {key: it for key, it in definition.drawn.items() if id_of(key) not in ids} | drawn
    edits = (*definition.edits, {"edit": "with_values", "values": records})
    return with_settings(definition, settings, drawn=drawn, edits=edits)


def with_settings(
    definition: Definition, settings: Mapping[str, float], **fields: Any
) -> Definition:
    """The definition with values by key, unchecked and unrecorded, and with other `fields`.

    It stays in its family unless a value is now given in another way.
    """
    forms = []
    for key, value in settings.items():
        id = id_of(key)
        old_key, old = given_value(definition, id)
        if old_key != key or old is None or id in definition.initial_assignments:
            forms.append(key)
        if key == TIME_KEY:
            fields["initial_time"] = value
            continue
        table, changes = _setting(key, value, definition)
        if table not in fields:
            fields[table] = dict(getattr(definition, table))
        fields[table][id] = replace(fields[table][id], **changes)
    family, ids = definition.family, set(map(id_of, settings))
    if forms:
        family = family.branches.setdefault(frozenset(forms), Family())
        assignments = definition.initial_assignments.items()
        fields["initial_assignments"] = {id: it for id, it in assignments if id not in ids}
    changed = object.__new__(Definition)  # `replace` would take most of the time of a short call
    vars(changed).update(vars(definition), **fields)
    vars(changed).update(family=family, changed=definition.changed | ids, derived={})
    return changed


def _check_size(compartment: str, size: float, distribution: Any) -> None:
    if size <= 0:
        raise ValueError(
            f"The size of the compartment {compartment} must be positive, not {size:g}."
        )
    if distribution is not None and distribution.cdf(0) > 0:
        raise ValueError(
            f"The size of the compartment {compartment} must be positive, but its distribution can"
            " give zero or less. Use one such as lognorm or gamma."
        )


def with_event(
    definition: Definition,
    trigger: str,
    assignments: Mapping[str, str | float],
    every: float | None = None,
) -> Definition:
    """Add an event that fires whenever its trigger becomes true, which it may be at time 0."""
    formulas = {
        key: value if isinstance(value, str) else finite(value, f"The value for {key}")
        for key, value in _by_target(assignments, definition, "assignments", '{"X": "X+1"}').items()
    }
    if not formulas:
        raise ValueError("An event needs at least one assignment.")
    for key in definition.clamped.intersection(map(id_of, formulas)):
        raise ValueError(
            f"{key} is an input, so an event cannot change it. Give with_input a formula or"
            " a table."
        )
    if every is not None and (every := finite(every, "every")) <= 0:
        raise ValueError(f"every must be positive, not {every:g}.")
    tags = draw_tags(definition)
    event = Event(
        id=new_event_id(definition),
        trigger=parse_formula(trigger, definition),
        assignments=tuple(
            (key, parse_formula(it, definition, tags) if isinstance(it, str) else number(it))
            for key, it in formulas.items()
        ),
        initial_value=False,
        use_values_from_trigger_time=every is None,
        every=every,
    )
    changed = replace(definition, events={**definition.events, event.id: event})
    repeats = {} if every is None else {"every": every}
    return recorded(changed, "with_event", trigger=trigger, assignments=formulas, **repeats)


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
    return recorded(changed, "with_delay", reaction=channel, delay=record, consume=consume)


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
    return recorded(
        changed, "with_clock", reaction=channel, dist=record, memory=clock.memory, age=clock.age
    )


def inputs_of(definition: Definition) -> frozenset[str]:
    """The ids that `with_input` has clamped or driven."""
    return frozenset(id_of(it["name"]) for it in definition.edits if it["edit"] == "with_input")


def recorded(definition: Definition, edit: str, **arguments: Any) -> Definition:
    """The definition with the record of one more edit."""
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
        return "compartments", {"size": value}
    return "parameters" if key in definition.parameters else "inner_parameters", {"value": value}


def finite(value: Any, what: str) -> float:
    """The value as a finite number, or a `ValueError` that starts with `what`."""
    if type(value) is float and math.isfinite(value):
        return value
    try:
        if not isinstance(value, str | bytes) and np.ndim(value) == 0 and math.isfinite(value):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{what} must be a finite number, not {value!r}.")


def _duration(value: Any, what: str) -> float:
    if (duration := finite(value, what)) < 0:
        raise ValueError(f"{what} must not be negative, but is {duration:g}.")
    return duration


def new_event_id(definition: Definition) -> str:
    """The first of `event_1`, `event_2` and so on that the model neither has nor has had."""
    removed = {id for it in definition.edits if it["edit"] == "without" for id in it["ids"]}
    ids = (id for index in count(1) if (id := f"event_{index}") not in removed)
    return next(id for id in ids if not (id in definition.events or names.meanings(id, definition)))
