"""A model's events as formulas of its process."""

from functools import partial
from typing import NamedTuple

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import DISTRIBUTIONS, Draw, Expr, number, symbol
from sbml_ssa.lowering.channels import fractional_species
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.lowering.roles import in_variables, roles_of
from sbml_ssa.lowering.writer import SCALE_KEY, Writer
from sbml_ssa.model.elements import Event, concentration_key, firings_key, id_of

#: What an assignment's target may hold.
ANY_VALUE, ANY_COUNT, WHOLE_COUNT = range(3)


class Assignment(NamedTuple):
    """The slot gets `value` times `factor`. The factor is read when the event is executed."""

    slot: int
    value: int
    factor: int
    holds: int


class EventFormulas(NamedTuple):
    """An event by the indices of its formulas. Slot `held` is its trigger when last tested."""

    trigger: int
    held: int
    delay: int
    priority: int
    persistent: bool
    early_values: bool
    assignments: tuple[Assignment, ...]


def held_key(event: str) -> str:
    """The key of the slot that remembers an event's trigger."""
    return f"#trigger {event}"


def write_event(writer: Writer, event: Event, trigger: Expr) -> EventFormulas:
    """Add an event, whose trigger is already prepared."""
    return EventFormulas(
        trigger=writer.add(trigger),
        held=writer.layout.variable(held_key(event.id)),
        delay=NONE if event.delay is None else writer.formula(event.delay),
        priority=NONE if event.priority is None else writer.formula(event.priority),
        persistent=event.persistent,
        early_values=event.use_values_from_trigger_time,
        assignments=tuple(_assignment(writer, event, *pair) for pair in event.assignments),
    )


def _assignment(writer: Writer, event: Event, target: str, value: Expr) -> Assignment:
    definition, key = writer.definition, id_of(target)
    if key == firings_key(event.id):  # as the factor, it also counts executions that overlap
        slot = writer.layout.slots[key]
        return Assignment(slot, writer.add(algebra.ONE), writer.add(value), ANY_VALUE)
    if event.keep is not None and key in writer.counts:
        return _partition(writer, key)
    if trees.has_draw(value):
        value = trees.fold(value, partial(_with_whole_trials, writer))
    stored = concentration_key(key) if concentration_key(key) in definition.rate_rules else key
    factor, holds = algebra.ONE, ANY_VALUE
    if stored != target:  # an amount where a concentration is stored, or the reverse
        size = symbol(definition.species[key].compartment)
        factor = size if stored == key else algebra.divide(algebra.ONE, size)
    if key in writer.counts:
        factor = algebra.product(factor, symbol(SCALE_KEY))
        holds = ANY_COUNT if key in fractional_species(definition) else WHOLE_COUNT
    return Assignment(
        writer.layout.slots[stored], writer.formula(value), writer.formula(factor), holds
    )


def _with_whole_trials(writer: Writer, node: Expr, args: list[Expr]) -> Expr:
    """A binomial's trials are rounded at random if the scale or a flow makes them a fraction."""
    if not isinstance(node, Draw) or DISTRIBUTIONS[int(args[1])] != "binomial":
        return trees.rebuild(node, args)
    tag, family, trials, *others = args
    roles = roles_of(writer.definition)
    fractions = {*roles.counts, *roles.uncounted} - (writer.counts if writer.scale == 1 else set())
    if not fractions.isdisjoint(trees.keys(in_variables(writer.definition, trials))):
        u = Draw(-1 - tag, DISTRIBUTIONS.index("uniform"), algebra.ZERO, algebra.ONE)
        trials = algebra.apply("floor", algebra.add(trials, u))
    return Draw(tag, family, trials, *others)


def _partition(writer: Writer, species: str) -> Assignment:
    """A daughter keeps each molecule with chance one half, and half of any fraction of one."""
    count, half = symbol(species), number(0.5)
    whole = algebra.apply("floor", count)
    kept = Draw(0, DISTRIBUTIONS.index("binomial"), whole, half)
    value = algebra.add(kept, algebra.product(half, algebra.subtract(count, whole)))
    slot = writer.layout.slots[species]
    return Assignment(slot, writer.add(value), writer.add(algebra.ONE), ANY_COUNT)


def write_dilutions(writer: Writer) -> list[tuple[int, int]]:
    """The slot of each stored concentration that an event may dilute, and its volume's formula."""
    definition = writer.definition
    return [
        (writer.layout.slots[concentration_key(key)], writer.formula(symbol(species.compartment)))
        for key, species in definition.species.items()
        if definition.events
        and concentration_key(key) in definition.rate_rules
        and species.compartment in roles_of(definition).varying
    ]
