"""What a later stage takes over from the end states of an earlier one."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from sbml_ssa.codegen.compiled_model import completion_of
from sbml_ssa.execution.stages import checks, events, values
from sbml_ssa.lowering.jumps import age_key
from sbml_ssa.model.elements import Clock, Definition, id_of
from sbml_ssa.results.record import EndStates
from sbml_ssa.runtime.log import CAUSE


@dataclass(frozen=True, eq=False)
class Continuation:
    """End states, and which parts of them the next stage takes over."""

    #: Their causes have the names of the new model. What is pending for any other is dropped.
    states: EndStates
    #: The number of the first state's run.
    first_run: int
    #: The columns that give variables their values, and those of drawn initial values, by key.
    carried: Mapping[str, int]
    drawn: Mapping[str, int]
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
    checks.check_variables(old, new)
    changes = values.changes_between(old, new, scanned)
    pending = {states.causes[int(cause)] for cause in set(states.pending[:, CAUSE].tolist())}
    in_flight = tuple(key for key in old.delays if completion_of(key) in pending)
    checks.check_delays(old, new, in_flight, changes.anew | changes.followers)
    checks.check_histories(old, new, states, pending)

    states = values.with_unstored(states, old, new, changes)
    succession = events.succession(old, new, states, pending)
    left_out = {*changes.anew, *changes.assigned, *new.rules}
    left_out |= {age_key(key) for key, clock in old.clocks.items() if _is_reset(clock, new, key)}
    carried, drawn = dict[str, int](), dict[str, int]()
    for index, column in enumerate(states.columns):
        key = succession.keys.get(column.key, column.key)
        if key and id_of(key) not in left_out and values.has(new, key):
            (drawn if column.role == "drawn" else carried)[key] = index
    causes = tuple(succession.causes.get(cause, cause) for cause in states.causes)
    return Continuation(
        replace(states, causes=causes),
        first_run,
        carried,
        drawn,
        in_flight,
        values.resized(new, changes, carried),
        values.notes_on(new, changes, carried) + succession.notes,
    )


def _is_reset(clock: Clock, new: Definition, channel: str) -> bool:
    return channel not in new.clocks or new.clocks[channel].age != clock.age
