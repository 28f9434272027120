"""Edits of a model's events: cell division, and hysteresis."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from sbml_ssa.expr import algebra
from sbml_ssa.expr.operations import Expr, number, symbol
from sbml_ssa.model import names
from sbml_ssa.model.edits import finite, new_event_id, recorded
from sbml_ssa.model.elements import ALL_EVENTS, Definition, Event, id_of
from sbml_ssa.model.formulas import parse_formula


def with_division(
    definition: Definition, trigger: str, keep: str | Iterable[str] | None = ()
) -> Definition:
    """Add an event after which the run follows one of two daughter cells."""
    tables = (definition.species, definition.compartments)
    kept = [
        names.resolve_in(name, tables, "species or compartment")
        for name in flat([] if keep is None else [keep])
    ]
    event = Event(
        new_event_id(definition),
        parse_formula(trigger, definition),
        assignments=(),
        initial_value=False,
        use_values_from_trigger_time=False,
        name="division",
        keep=frozenset(kept),
    )
    changed = with_divisions_renewed(
        replace(definition, events={**definition.events, event.id: event})
    )
    return recorded(changed, "with_division", trigger=trigger, keep=kept)


def with_divisions_renewed(definition: Definition) -> Definition:
    """The definition whose divisions halve all that it holds, also what was added after them."""

    def counters(event: Event) -> tuple[tuple[str, Expr], ...]:
        """Those that `to_sbml` has written in place of `firings`."""
        return tuple(it for it in event.assignments if it[0] in definition.parameters)

    divisions = {
        id: replace(event, assignments=_halvings(definition, event.keep) + counters(event))
        for id, event in definition.events.items()
        if event.keep is not None
    }
    return (
        replace(definition, events={**definition.events, **divisions}) if divisions else definition
    )


def _halvings(definition: Definition, keep: frozenset[str]) -> tuple[tuple[str, Expr], ...]:
    """What a rule or an input gives goes on following it, and a fixed pool stays."""
    integrated = set(map(id_of, definition.rate_rules))
    sized = (
        id
        for id, it in definition.compartments.items()
        if it.size is not None or id in definition.initial_assignments
    )
    own = (id for id, it in definition.species.items() if not it.fixed or id in integrated)
    left = keep | definition.clamped | definition.rules.keys()
    halved = (id for id in (*sized, *own) if id not in left)
    return tuple((id, algebra.product(number(0.5), symbol(id))) for id in halved)


def with_hysteresis(
    definition: Definition, fraction: float, events: str | Iterable[str] | None = None
) -> Definition:
    """Let these events, or all on counts, fire again only after their triggers were well false."""
    fraction = finite(fraction, "The fraction")
    if not 0 <= fraction < 1:
        raise ValueError(f"The fraction must be from 0 to below 1, such as 0.05, not {fraction:g}.")
    if events is None:
        ids, fractions = None, {ALL_EVENTS: fraction}
    else:
        ids = [names.resolve_in(id, (definition.events,), "event") for id in flat([events])]
        fractions = dict.fromkeys(ids, fraction)
    changed = replace(definition, hysteresis={**definition.hysteresis, **fractions})
    return recorded(changed, "with_hysteresis", fraction=fraction, events=ids)


def flat(given: Iterable[Any]) -> list[Any]:
    """The names that were given, each by itself or in a list."""
    lists = (it if isinstance(it, Iterable) and not isinstance(it, str) else [it] for it in given)
    return [name for each in lists for name in each]
