"""From what a user types to an id: ids first, then unique SBML names, then suggestions."""

from collections.abc import Mapping
from typing import Any

from sbml_ssa.expr.spelling import Spelling
from sbml_ssa.messages import closest, listed, quoted
from sbml_ssa.model.elements import Definition, concentration_key, id_of
from sbml_ssa.model.memo import per_structure

#: Mappings from ids to elements that have a `name`.
Tables = tuple[Mapping[str, Any], ...]


class UnknownName(ValueError):
    """The model has nothing of this id or name."""


def resolve(name: str, definition: Definition) -> str:
    """The id that `name` stands for, or `[id]` for a species' concentration."""
    return _resolve(name, definition, (*_quantities(definition), definition.reactions))


def resolve_settable(name: str, definition: Definition) -> str:
    """Like `resolve`, for something whose value the user wants to set."""
    key = resolve_quantity(name, definition)
    if (target := id_of(key)) in definition.rules:
        if any(
            it["edit"] == "with_input" and id_of(it["name"]) == target for it in definition.edits
        ):
            raise ValueError(
                f"{target} is an input that follows a formula or a table, so it cannot be set."
                " Call with_input again, or set a parameter that the formula reads."
            )
        raise ValueError(
            f"{target} cannot be set, because an assignment rule gives its value at all times."
            " Set what the rule depends on instead."
        )
    return key


def resolve_channel(name: str, definition: Definition) -> str:
    """The id of a channel, given as a reaction's id or name, with or without `.reverse`.

    Whether the reaction has a reverse channel is for `lowering.channels.check_reverses` to say.
    """
    text = _text(name)
    forward = text.removesuffix(".reverse")
    reaction = _find(forward, (definition.reactions,), "reaction")
    return reaction if forward == text else f"{reaction}.reverse"


def resolve_firing(name: str, definition: Definition) -> str:
    """The id of a channel or an event. A name that both have means the reaction."""
    text, reactions, events = _text(name), definition.reactions, definition.events
    if text in events or (_matches(text, (events,)) and not _matches(text, (reactions,))):
        return _find(text, (events,), "event")
    if events and not _matches(text.removesuffix(".reverse"), (reactions,)):
        return _find(text, (reactions, events), "reaction or event")
    return resolve_channel(name, definition)


def resolve_quantity(name: str, definition: Definition) -> str:
    """The id or `[id]` of a species, a parameter or a compartment."""
    if isinstance(name, str) and name in definition.reactions:
        raise ValueError(
            f"{name} is a reaction, and its rate cannot be set. Set a parameter of its law"
            f" instead: {listed(_parameters_of(name, definition)) or 'it has none'}."
        )
    return _resolve(name, definition, _quantities(definition))


def resolve_in(name: str, tables: Tables, kind: str) -> str:
    """The id of an element of these tables. `kind` says what they hold, for the message."""
    return _find(_text(name), tables, kind)


def title_of(id: str, definition: Definition) -> str:
    """The SBML name of a quantity or a reaction, which may be empty."""
    tables = (*_quantities(definition), definition.reactions)
    return str(next(table[id] for table in tables if id in table).name.strip())


def meanings(name: str, definition: Definition) -> list[str]:
    """The ids that `name` could stand for: itself, or those of the elements so named."""
    return _matches(name, (*_quantities(definition), definition.reactions))


@per_structure
def compound_names(definition: Definition) -> frozenset[str]:
    """The SBML names that are not one word, such as `Grb2-SOS`."""
    tables = (*_quantities(definition), definition.reactions)
    found = (element.name.strip() for table in tables for element in table.values())
    return frozenset(name for name in found if name and not name.isidentifier())


@per_structure
def spelling_of(definition: Definition) -> Spelling:
    """How to write the model's ids for a reader."""
    tables = (*_quantities(definition), definition.reactions, definition.events)
    return Spelling((each.id, each.name) for table in tables for each in table.values())


def _quantities(definition: Definition) -> Tables:
    return (
        definition.species,
        definition.parameters,
        definition.compartments,
        definition.inner_parameters,
    )


def _parameters_of(reaction: str, definition: Definition) -> list[str]:
    tables = {**definition.parameters, **definition.inner_parameters}
    return [
        _id_and_name(tables[key])
        for key in definition.reactions[reaction]._rate.keys()  # noqa: SIM118
        if key in tables
    ]


def _text(name: object) -> str:
    if not isinstance(name, str):
        raise ValueError(f"Expected an id or a name as a string, not {name!r}.")
    return name.strip()


def _resolve(name: str, definition: Definition, tables: Tables) -> str:
    text = _text(name)
    if text.startswith("[") and text.endswith("]"):
        inside = text[1:-1].strip()
        if _matches(inside, (definition.species,)) or not _matches(text, tables):
            return _concentration(inside, definition)
    return _find(text, tables, "id or name")


def _concentration(name: str, definition: Definition) -> str:
    if not _matches(name, (definition.species,)) and meanings(name, definition):
        raise ValueError(f"{name} is not a species, so it has no concentration. Drop the brackets.")
    species = definition.species[_find(name, (definition.species,), "species")]
    compartment = species.compartment
    assigned = compartment in definition.initial_assignments or compartment in definition.rules
    if definition.compartments[compartment].size is None and not assigned:
        raise ValueError(
            f"{species.id} has no concentration, because its compartment {compartment} has no"
            " size. Drop the brackets for its amount."
        )
    return concentration_key(species.id)


def _matches(text: str, tables: Tables) -> list[str]:
    for table in tables:
        if text in table:
            return [text]
    elements = (element for table in tables for element in table.values())
    return [element.id for element in elements if text and element.name.strip() == text]


def _find(text: str, tables: Tables, kind: str) -> str:
    found = _matches(text, tables)
    if len(found) > 1:
        raise ValueError(f"{quoted(text)} is the name of {listed(found)}. Use one of these ids.")
    if not found:
        raise UnknownName(f"The model has no {kind} {quoted(text)}.{_hint(text, tables)}")
    return found[0]


def _hint(text: str, tables: Tables) -> str:
    elements = [element for table in tables for element in table.values()]
    spellings = {element.name: element.id for element in elements if element.name}
    spellings |= {element.id: element.id for element in elements}
    shown = {element.id: _id_and_name(element) for element in elements}
    if near := dict.fromkeys(spellings[word] for word in closest(text, spellings)):
        return f" Did you mean {listed(shown[id] for id in near)}?"
    return f" It has {listed(shown.values())}." if elements else ""


def _id_and_name(element: Any) -> str:
    name = element.name.strip()
    adds_nothing = name in ("", element.id, element.id.rpartition(".")[2])
    return element.id if adds_nothing else f"{element.id} ({quoted(name)})"
