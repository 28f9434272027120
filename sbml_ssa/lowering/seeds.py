"""What can grow from a model's start, judged from its laws without integrating them."""

import math
from collections.abc import Iterable, Mapping

from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import Expr
from sbml_ssa.expr.shapes import placeholder
from sbml_ssa.lowering.channels import Channel, channels_of, net_change
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.model.elements import Definition, concentration_key, id_of
from sbml_ssa.model.initial import initial_values
from sbml_ssa.model.memo import per_definition

#: Laws are evaluated one by one here, so a larger model is not judged.
_MOST_CHANNELS = 500


@per_definition
def start_of(definition: Definition) -> dict[str, float]:
    """The values at time 0, with the concentrations that rate rules integrate, and their past."""
    values = dict(initial_values(definition))
    for key, species in definition.species.items():
        if concentration_key(key) in definition.rate_rules and values[species.compartment]:
            values[concentration_key(key)] = values[key] / values[species.compartment]
    lagged = roles_of(definition).lagged
    return values | {key: values.get(source, 0.0) for key, (source, _) in lagged.items()}


def rate_at(channel: Channel, values: Mapping[str, float]) -> float:
    """The channel's rate, in amount per time, in the state with these values."""
    arguments = {
        placeholder(index).name: values.get(key, 0.0) if isinstance(key, str) else key
        for index, key in enumerate(channel.law.arguments)
    }
    return float(trees.evaluate(channel.law.shape, arguments))


def steps_of(definition: Definition, channel: Channel) -> dict[str, float]:
    """What one firing at time 0 adds to each count."""
    values = start_of(definition)
    return {
        key: float(trees.evaluate(step, values)) if isinstance(step, Expr) else step
        for key, step in net_change(definition, channel).items()
    }


@per_definition
def makers_of(definition: Definition) -> dict[str, list[tuple[Channel, float]]]:
    """For each count, the channels that raise it, each with its step."""
    channels = channels_of(definition)
    makers: dict[str, list[tuple[Channel, float]]] = {}
    if len(channels) <= _MOST_CHANNELS:
        makers = {key: [] for key in roles_of(definition).counts}
        for channel in channels:
            for key, step in steps_of(definition, channel).items():
                if step > 0 and key in makers:
                    makers[key].append((channel, step))
    return makers


def first_gains(definition: Definition, species: Iterable[str] | None = None) -> dict[str, float]:
    """The amount per time that is made of these counted species at time 0, where there is any."""
    makers, values = makers_of(definition), start_of(definition)
    gains = {
        key: sum(step * rate_at(channel, values) for channel, step in makers.get(key, ()))
        for key in (makers if species is None else species)
    }
    return {key: gain for key, gain in gains.items() if 0 < gain < math.inf}


@per_definition
def lost_seeds(definition: Definition, scale: float) -> list[str]:
    """The species that round to no molecules, cannot come back, and are needed to make others.

    The first infected of an epidemic are such a seed, and so is an enzyme that nothing makes.
    """
    values, counts = start_of(definition), roles_of(definition).counts
    rare = [key for key in counts if 0 < values[key] * scale < 0.5]
    if not rare:
        return []
    absent = _never_made(definition, {key for key in counts if values[key] * scale < 0.5}, scale)
    if absent.isdisjoint(rare):
        return []
    anyway = _never_made(definition, {key for key in counts if values[key] <= 0}, scale)
    needed = {
        argument
        for key in absent - anyway
        for channel, _ in makers_of(definition)[key]
        for argument in channel.law.arguments
    }
    return [key for key in rare if key in absent and key in needed]


def _never_made(definition: Definition, absent: set[str], scale: float) -> set[str]:
    """Those of the absent species that no chain of firings, and no event, can make."""
    makers = makers_of(definition)
    assigned = {id_of(key) for event in definition.events.values() for key, _ in event.assignments}
    absent = {key for key in absent if key in makers and key not in assigned}
    start = start_of(definition)
    values = start | {key: 0.0 if key in absent else max(start[key], 1 / scale) for key in makers}
    while made := [k for k in absent if any(rate_at(c, values) > 0 for c, _ in makers[k])]:
        values |= dict.fromkeys(made, 1 / scale)
        absent.difference_update(made)
    return absent
