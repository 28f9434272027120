"""Which event of a new model goes on from which of the old one."""

from collections.abc import Callable, Collection, Set
from dataclasses import replace
from typing import Any, NamedTuple

from sbml_ssa.lowering.events import held_key
from sbml_ssa.lowering.plain_events import memory_of
from sbml_ssa.messages import listed
from sbml_ssa.model.edits import inputs_of
from sbml_ssa.model.elements import Definition, Event, id_of
from sbml_ssa.results.record import EndStates

#: The cause of what is pending in vain. No model has it.
_DROPPED = "#dropped"


class Succession(NamedTuple):
    """The new names of the old events' columns, or None to leave them out, and of their causes."""

    keys: dict[str, str | None]
    causes: dict[str, str]
    notes: list[str]


def succession(
    old: Definition, new: Definition, states: EndStates, pending: Collection[str]
) -> Succession:
    """An event keeps its memory if its trigger is the same, and what is pending if all of it is."""
    found, heirs = Succession({}, {}, []), _heirs(old, new)
    columns = {column.key: index for index, column in enumerate(states.columns)}
    inputs, spent = inputs_of(old) | inputs_of(new), []
    for key, event in old.events.items():
        heir = heirs.get(key)
        is_same = heir is not None and _whole(heir) == _whole(event)
        found.causes[key] = heir.id if heir and is_same else _DROPPED
        if heir is None:
            found.keys.update(dict.fromkeys(memory_of(event)))
            continue
        found.keys.update(zip(memory_of(event), memory_of(heir), strict=True))
        is_altered = not (is_same or _differs_by_other_edits(event, heir, inputs))
        if is_altered and heir.every is None and states.values[:, columns[held_key(key)]].any():
            spent.append(heir.id)
    if lost := [key for key, cause in found.causes.items() if cause == _DROPPED and key in pending]:
        found.notes.append(
            f"The model no longer has the same event {listed(sorted(lost))}, so its executions"
            " that were pending are dropped."
        )
    if spent:
        found.notes.append(
            f"The trigger of {listed(spent)} is that of an event in the result, and held at its"
            " end. So the event does not fire until its trigger has been false again. To fire it"
            " now, give it another trigger, such as one on the present time."
        )
    return found


def _heirs(old: Definition, new: Definition) -> dict[str, Event]:
    """The ids of added events depend on the order of the edits, so they only break ties."""
    likenesses: list[Callable[[Event], Any]] = [
        lambda it: it,
        _whole,
        lambda it: (it.id, _timing(it)),
        _timing,
    ]
    heirs, free = dict[str, Event](), dict(new.events)
    for likeness in likenesses:
        candidates: dict[Any, list[Event]] = {}
        for event in reversed(free.values()):
            candidates.setdefault(likeness(event), []).append(event)
        for key, event in old.events.items():
            if key not in heirs and (alike := candidates.get(likeness(event))):
                heirs[key] = free.pop(alike.pop().id)
    return heirs


def _whole(event: Event) -> Event:
    return replace(event, id="")


def _timing(event: Event) -> tuple[Any, ...]:
    return event.trigger, event.every


def _differs_by_other_edits(event: Event, heir: Event, inputs: Set[str]) -> bool:
    """Whether the two differ only in what a new species or an input adds or takes away."""
    if replace(heir, id=event.id, assignments=event.assignments) != event:
        return False
    differing = set(event.assignments).symmetric_difference(heir.assignments)
    return event.keep is not None or {id_of(key) for key, _ in differing} <= inputs
