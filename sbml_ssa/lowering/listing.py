"""The parts of a model as rows of plain data, with formulas as a user would type them."""

import math
from collections.abc import Mapping
from typing import Any

from sbml_ssa.expr.operations import Expr
from sbml_ssa.expr.printing import formula_text
from sbml_ssa.lowering.channels import Channel, channels_at
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.model import distributions
from sbml_ssa.model.elements import Definition, Event, Side, id_of
from sbml_ssa.model.initial import initial_values

Rows = list[dict[str, Any]]


def listing(definition: Definition, scale: float, counts: Mapping[str, float]) -> dict[str, Rows]:
    """A table for each kind of part, given the initial counts. A value that is unknown is None."""
    values = {key: _finite(value) for key, value in initial_values(definition).items()}
    changed_by = _changed_by(definition)
    parameters = {**definition.parameters, **definition.inner_parameters}
    return {
        "compartments": [
            {"id": id, "name": each.name, "size": values[id], "changed_by": changed_by.get(id)}
            for id, each in definition.compartments.items()
        ],
        "species": [
            {
                "id": id,
                "name": each.name,
                "compartment": each.compartment,
                "initial_amount": values[id],
                "initial_count": counts.get(id),
                "changed_by": changed_by.get(id),
            }
            for id, each in definition.species.items()
        ],
        "parameters": [
            {"id": id, "name": each.name, "value": values[id], "changed_by": changed_by.get(id)}
            for id, each in parameters.items()
        ],
        "channels": [_channel(definition, channel) for channel in channels_at(definition, scale)],
        "rules": [
            *({"target": key, "formula": formula_text(it)} for key, it in definition.rules.items()),
            *(
                {"target": f"d{key}/dt", "formula": formula_text(rate)}
                for key, rate in definition.rate_rules.items()
            ),
        ],
        "events": [_event(event) for event in definition.events.values()],
        "delays": [
            {"channel": id, "delay": _time(delay.duration), "consume": delay.consume}
            for id, delay in definition.delays.items()
        ],
        "clocks": [
            {"channel": id, "dist": _time(it.distribution), "memory": it.memory, "age": it.age}
            for id, it in definition.clocks.items()
        ],
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _changed_by(definition: Definition) -> dict[str, str]:
    roles = roles_of(definition)
    means = {
        "reactions": (*roles.counts, *roles.uncounted),
        "rule": definition.rules,
        "rate rule": definition.rate_rules,
        "events": {key for event in definition.events.values() for key, _ in event.assignments},
    }
    found: dict[str, list[str]] = {}
    for cause, keys in means.items():
        for id in set(map(id_of, keys)):
            found.setdefault(id, []).append(cause)
    return {id: ", ".join(causes) for id, causes in found.items()}


def _channel(definition: Definition, channel: Channel) -> dict[str, Any]:
    reaction = definition.reactions[channel.reaction]
    sides = (reaction.reactants, reaction.products)[:: channel.direction]
    return {
        "id": channel.id,
        "name": reaction.name,
        "reaction": " -> ".join(map(_side, sides)).strip(),
        "law": formula_text(reaction._rate),
        "propensity": formula_text(channel.law),
    }


def _side(side: Side) -> str:
    def term(species: str, amount: float | Expr) -> str:
        if isinstance(amount, Expr):
            return f"({formula_text(amount)}) {species}"
        return species if amount == 1 else f"{amount:.12g} {species}"

    return " + ".join(term(*each) for each in side)


def _event(event: Event) -> dict[str, Any]:
    return {
        "id": event.id,
        "name": event.name,
        "trigger": formula_text(event.trigger),
        "delay": None if event.delay is None else formula_text(event.delay),
        "assignments": ", ".join(f"{key} = {formula_text(it)}" for key, it in event.assignments),
    }


def _time(time: Any) -> float | str:
    return time if isinstance(time, float) else distributions.text_of(distributions.record_of(time))
