"""Making a model's edits again from their records, as a provenance holds them."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from sbml_ssa.model import edits, event_edits, inputs, reaction_edits
from sbml_ssa.model.distributions import from_record
from sbml_ssa.model.elements import Definition

#: Each takes a definition, and the entries of the edit's record as keyword arguments.
_EDITS: dict[str, Callable[..., Definition]] = {
    "with_values": edits.with_values,
    "with_event": edits.with_event,
    "with_delay": edits.with_delay,
    "with_clock": edits.with_clock,
    "with_reaction": reaction_edits.with_reaction,
    "without": reaction_edits.without,
    "with_burst": reaction_edits.with_burst,
    "with_continuous": reaction_edits.with_continuous,
    "with_input": inputs.with_input,
    "with_division": event_edits.with_division,
    "with_hysteresis": event_edits.with_hysteresis,
}


def replayed(definition: Definition, records: Iterable[Mapping[str, Any]]) -> Definition:
    """The definition with the edits."""
    for record in records:
        arguments = {key: _argument(value) for key, value in record.items() if key != "edit"}
        if record["edit"] not in _EDITS:
            raise ValueError(f"This sbml-ssa has no edit {record['edit']}. Upgrade it.")
        definition = _EDITS[record["edit"]](definition, **arguments)
    return definition


def _argument(value: Any) -> Any:
    """The value, with a distribution in place of each record of one."""
    if not isinstance(value, Mapping):
        return value
    if isinstance(value.get("parameters"), Mapping) and isinstance(value.get("name"), str):
        return from_record(value)
    return {key: _argument(inner) for key, inner in value.items()}
