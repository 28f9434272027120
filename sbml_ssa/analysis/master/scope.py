"""Which parts of a process bear on a question, and whether they have a master equation on counts.

The checks list what is allowed, so that a feature which they do not know is refused.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, NoReturn

from sbml_ssa.errors import UnsupportedError
from sbml_ssa.lowering.events import EventFormulas
from sbml_ssa.lowering.jumps import Jump, Kind
from sbml_ssa.lowering.layout import NONE, TIME, UNIT
from sbml_ssa.lowering.process import Process
from sbml_ssa.lowering.roles import random_keys, roles_of
from sbml_ssa.model.distributions import check_known
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.model.names import listed

#: The `distrib` functions that give whole numbers, and how many parameters each has of its own.
WHOLE_DRAWS = {"bernoulli": 1, "binomial": 2, "poisson": 1, "geometric": 1}

_KNOWN_FIELDS = {
    "Definition": """id name compartments species parameters inner_parameters reactions events
        initial_assignments rules rate_rules delays clocks split combinatorial time_units notes
        former_source
        source origin edits solved constraints bursts continuous clamped hysteresis family changed
        derived""",
    "Event": """id trigger assignments delay priority initial_value persistent
        use_values_from_trigger_time name every keep""",
    "Jump": """channel factors law guard change varying_change completion kind parts steps
        late_steps burst""",
}


class TooManyStatesError(UnsupportedError):
    """The master equation is too large. `states` is the size that it had reached."""

    def __init__(self, message: str, states: int = 0) -> None:
        super().__init__(message)
        self.states = states


@dataclass(frozen=True)
class Scope:
    """The parts of a process that a question depends on."""

    #: The slots of all variables that matter, and of those among them that differ between cells.
    needed: frozenset[int]
    random: frozenset[int]
    #: The channels that fire, and those that are parts of derivatives.
    jumps: tuple[Jump, ...]
    flows: tuple[Jump, ...]
    #: By id, without the assignments that do not matter.
    events: Mapping[str, EventFormulas]


def refuse(what: str) -> NoReturn:
    """Say why there is no master equation."""
    raise UnsupportedError(
        f"{what}, so the model has no master equation on counts. Use simulate to sample it."
    )


def too_many(finding: str, states: int) -> TooManyStatesError:
    """The error for a problem that is too large."""
    return TooManyStatesError(
        f"The model has too many states for the master equation. {finding}. Try a larger tolerance,"
        " earlier times, a smaller scale or a larger max_states, or sample it with simulate.",
        states,
    )


def check_definition(definition: Definition) -> None:
    """Refuse a model that holds anything which is not known here."""
    check_known(definition)
    if definition.drawn:
        refuse(f"The value of {listed(definition.drawn)} is drawn at random")
    _check_fields(definition, "The model")
    for key, event in definition.events.items():
        _check_fields(event, f"Event {key}")


def _check_fields(part: Any, owner: str) -> None:
    names = [field.name for field in fields(part)] if is_dataclass(part) else part._fields
    for name in set(names).difference(_KNOWN_FIELDS[type(part).__name__].split()):
        if value := getattr(part, name):
            is_named = isinstance(value, Mapping | frozenset | set | tuple)
            keys = [key for key in value if isinstance(key, str)] if is_named else []
            refuse(f"{owner} has {name.replace('_', ' ')}" + f" ({listed(keys)})" * bool(keys))


def formula_reads(process: Process, formula: int) -> set[int]:
    """The slots that a formula reads, with those that its draws read."""
    if formula == NONE:
        return set()
    samples = process.samples.get(formula, ())
    inner = (formula_reads(process, each) for sample in samples for each in sample.parameters)
    return set(process.layout.formulas[formula].slots).union(*inner)


def jump_reads(process: Process, jump: Jump) -> set[int]:
    """The slots that a channel's propensity reads."""
    return {*jump.factors, *formula_reads(process, jump.law), *(slot for slot, _ in jump.guard)}


def closure(slots: Iterable[int], edges: Mapping[int, set[int]]) -> frozenset[int]:
    """These slots, and all that the edges lead to from them."""
    found = set(slots)
    stack = list(found)
    while stack:
        new = edges.get(stack.pop(), set()) - found
        found |= new
        stack += new
    return frozenset(found)


def scope_of(definition: Definition, process: Process, wanted: Iterable[int]) -> Scope:
    """What the wanted slots depend on. The rest of the model is dropped."""
    reads = dependencies(process)
    needed = closure(wanted, reads) - process.layout.constant_slots - {UNIT}
    channels = [jump for jump in process.jumps if not needed.isdisjoint(_changed(jump))]
    jumps = tuple(jump for jump in channels if jump.kind != Kind.FLOW)
    flows = tuple(jump for jump in channels if jump.kind == Kind.FLOW)
    events = {
        key: event._replace(assignments=tuple(a for a in event.assignments if a.slot in needed))
        for key, event in zip(process.event_ids, process.events, strict=True)
        if event.held in needed
    }
    readers = defaultdict(set)
    for slot in needed:
        for read in reads.get(slot, ()):
            readers[read].add(slot)
    draws = (sample.slot for samples in process.samples.values() for sample in samples)
    changed = (slot for jump in jumps for slot in _changed(jump))
    random = closure([*process.counts, *changed, *draws], readers) & needed
    scope = Scope(needed, random, jumps, flows, events)
    _check_variables(definition, process, scope)
    for jump in channels:
        _check_jump(process, jump, needed)
    for key, event in events.items():
        _check_event(process, key, event, random)
    return scope


def dependencies(process: Process) -> dict[int, set[int]]:
    """For each variable, the slots that decide how it changes."""
    reads: dict[int, set[int]] = defaultdict(set)
    for jump in process.jumps:
        for slot in _changed(jump):
            reads[slot] |= jump_reads(process, jump)
        for slot, formula in jump.varying_change:
            reads[slot] |= formula_reads(process, formula)
    for slot, formula in [*process.rates, *((s.slot, s.formula) for s in process.switches)]:
        reads[slot] |= formula_reads(process, formula)
    for slot, formula in (*process.dilutions, *process.parts):
        reads[slot] |= formula_reads(process, formula)
    for event in process.events:
        for formula in (event.trigger, event.delay, event.priority):
            reads[event.held] |= formula_reads(process, formula)
        for each in event.assignments:
            reads[each.slot] |= {event.held, *formula_reads(process, each.value)}
            reads[each.slot] |= formula_reads(process, each.factor)
    return reads


def _changed(jump: Jump) -> Iterator[int]:
    changes = jump.change, jump.varying_change, jump.completion or (), jump.steps, jump.late_steps
    return (slot for change in changes for slot, _ in change)


def _check_variables(definition: Definition, process: Process, scope: Scope) -> None:
    roles, slots = roles_of(definition), process.layout.slots
    known = {TIME, *(slots[key] for key in (*roles.counts, *roles.uncounted, *roles.discrete))}
    known.update(slot for slot, _ in (*process.rates, *process.parts))
    known.update(slot for jump in scope.jumps for slot, _ in jump.change)
    known.update(switch.slot for switch in process.switches)
    known.update(event.held for event in process.events)
    known.update(sample.slot for samples in process.samples.values() for sample in samples)
    drawn, diluted = set(random_keys(definition)), dict(process.dilutions)
    assigned = {each.slot for event in scope.events.values() for each in event.assignments}
    known |= assigned
    for key, slot in sorted(slots.items(), key=lambda item: item[0] not in roles.lagged):
        if slot not in scope.needed:
            continue
        if key in roles.lagged:
            source = roles.lagged[key].source.lstrip("#")
            refuse(f"The model reads the past of {source} with SBML's delay function")
        if slot not in known:
            refuse(f"The model depends on {key.lstrip('#')}, which is not a count")
        if id_of(key) in drawn:
            refuse(f"The initial value of {id_of(key)} is drawn at random")
        if slot in process.continuous and slot in scope.random:
            refuse(f"{id_of(key)} changes continuously and depends on counts")
        if slot in diluted and not assigned.isdisjoint(formula_reads(process, diluted[slot])):
            refuse(f"{id_of(key)} has a rate rule, and an event resizes its compartment")


def _check_jump(process: Process, jump: Jump, needed: frozenset[int]) -> None:
    _check_fields(jump, f"Reaction {jump.channel}")
    if jump.channel in process.delays:
        refuse(f"Reaction {jump.channel} has a delay")
    if jump.channel in process.clocks:
        refuse(f"Reaction {jump.channel} has a clock")
    if any(slot in needed for slot, _ in jump.varying_change):
        refuse(f"The stoichiometry of {jump.channel} varies")
    if jump.kind != Kind.FLOW and any(amount % 1 for slot, amount in jump.change if slot in needed):
        refuse(f"The stoichiometry of {jump.channel} is a fraction")


def _check_event(process: Process, key: str, event: EventFormulas, random: frozenset[int]) -> None:
    values = [each.value for each in event.assignments]
    if event.delay != NONE:
        early = (formula_reads(process, value) for value in values if event.early_values)
        if event.held in random or not all(map(random.isdisjoint, early)):
            refuse(f"Event {key} has a delay, and depends on counts or draws from before it")
    if event.held in random:
        formulas = (event.priority, *values, *(each.factor for each in event.assignments))
        reads = set().union(*(formula_reads(process, formula) for formula in formulas))
        if not reads.isdisjoint([TIME, *process.continuous]):
            refuse(f"Event {key} fires at a random time, and what it does depends on that time")
    for formula in (event.priority, *values):
        for sample in process.samples.get(formula, ()):
            if sample.distribution not in WHOLE_DRAWS:
                refuse(f"Event {key} draws from {sample.distribution}, which is continuous")
