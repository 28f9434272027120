"""Edits of a model's reactions: new ones, knockouts, bursts, and species that are not counted."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from sbml_ssa.errors import ModelError
from sbml_ssa.expr import trees
from sbml_ssa.expr.algebra import ZERO
from sbml_ssa.expr.operations import Expr
from sbml_ssa.expr.shapes import shaped
from sbml_ssa.messages import listed, quoted
from sbml_ssa.model import distributions, names
from sbml_ssa.model.edits import finite, recorded
from sbml_ssa.model.elements import (
    Compartment,
    Definition,
    Event,
    Parameter,
    Reaction,
    Side,
    Species,
    concentration_key,
    firings_key,
)
from sbml_ssa.model.event_edits import flat, with_divisions_renewed
from sbml_ssa.model.formulas import parse_law
from sbml_ssa.model.initial import check_cycles

_ID = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
#: The parts of an equation that hold no arrow or plus sign of its own: quoted names, and 1e+3.
_OPAQUE = r""""[^"]*"|'[^']*'|(?<![\w.])\d+\.?\d*[eE]\+\d+"""
_ARROW = re.compile(rf"{_OPAQUE}|(<[-=]+>|⇌|↔|<[-=]+|[-=]+>|→)")
_PLUS = re.compile(rf"{_OPAQUE}|(\+)")
_TERM = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+(?!\w))?)?\s*\*?\s*(.+)", re.DOTALL)
#: The tables of a definition that hold formulas, or are by channel or event.
_BY_ID = ("initial_assignments", "rules", "rate_rules", "delays", "clocks", "bursts", "hysteresis")
_EQUATION_FORM = 'An equation has only species and numbers, as in "A + 2 B -> C".'
_NOTHING = ("", "0", "∅", "Ø")


def with_reaction(
    definition: Definition,
    id: str,
    equation: str,
    law: str | float,
    new: Mapping[str, float] | None = None,
) -> Definition:
    """Add a one-way reaction, or put it in the place of the one with this id or name."""
    key = _reaction_id(id, definition)
    values = _new_values({} if new is None else new, key, definition)
    sides = [_side(text, values, definition) for text in _sides(equation)]
    if not any(sides):
        raise ValueError(f"The equation {quoted(equation)} has no species.")
    taking_part = [species for side in sides for species, _ in side]
    changed = _with_new(definition, values, taking_part)
    law = law if isinstance(law, str) else finite(law, f"The law of {key}")
    old = definition.reactions.get(key)
    rate = shaped(_law(str(law), changed))
    reaction = Reaction(key, rate, sides[0], sides[1], name=old.name if old else "")
    _check_free(reaction, changed)
    changed = _forgetting(
        replace(changed, reactions={**changed.reactions, key: reaction}), [f"{key}.reverse"]
    )
    try:
        check_cycles(changed)
    except ModelError as error:
        raise ValueError(f"With this law, {error}") from None
    changed = with_divisions_renewed(with_note_on_rates(changed))
    return recorded(changed, "with_reaction", id=key, equation=equation, law=law, new=values)


def without(definition: Definition, ids: Iterable[str]) -> Definition:
    """Take out reactions and events. Formulas that read their rates or firings read zero."""
    tables, ids = (definition.reactions, definition.events), flat(ids)
    for id in ids:
        if (
            isinstance(id, str)
            and id.endswith(".reverse")
            and id.removesuffix(".reverse") in definition.reactions
        ):
            raise ValueError(
                f"{id} is one direction of a reaction, and cannot be taken out alone. Set its rate"
                " constant to zero, or replace the reaction by with_reaction."
            )
    keys = list(dict.fromkeys(names.resolve_in(id, tables, "reaction or event") for id in ids))
    if not keys:
        return definition
    changed = replace(
        definition,
        reactions={key: it for key, it in definition.reactions.items() if key not in keys},
        events={key: it for key, it in definition.events.items() if key not in keys},
    )
    changed = _forgetting(changed, [*keys, *(f"{key}.reverse" for key in keys)])
    return recorded(with_note_on_rates(changed), "without", ids=keys)


def with_burst(definition: Definition, reaction: str, dist: Any) -> Definition:
    """Multiply a channel's net gains by a draw, in place of any burst that it has."""
    channel = names.resolve_channel(reaction, definition)
    known = definition.reactions[channel.removesuffix(".reverse")]
    taken, given = map(dict, (known.reactants, known.products)[:: 1 if channel == known.id else -1])
    free = (key for key in given if not definition.species[key].fixed)
    if not any(_exceeds(given[key], taken.get(key, 0.0)) for key in free):
        raise ValueError(f"{channel} makes no species, so it has nothing to make in bursts.")
    sizes = distributions.burst_sizes(dist)
    changed = with_note_on_rates(replace(definition, bursts={**definition.bursts, channel: sizes}))
    return recorded(changed, "with_burst", reaction=channel, dist=distributions.record_of(sizes))


def with_continuous(definition: Definition, species: Iterable[str]) -> Definition:
    """Stop counting these species."""
    ids = list(
        dict.fromkeys(
            names.resolve_in(id, (definition.species,), "species") for id in flat(species)
        )
    )
    if not ids:
        return definition
    changed = replace(definition, continuous=definition.continuous.union(ids))
    return recorded(changed, "with_continuous", species=ids)


def with_note_on_rates(definition: Definition) -> Definition:
    """Warn that `rateOf` was put in when the file was read, if the file has it."""
    note = (
        "The model uses rateOf, which keeps the reactions and rules of the file, and so does not "
        "follow the edits. Load the text of to_sbml() to make it follow them."
    )
    is_needed = "symbols/rateOf" in definition.source and note not in definition.notes
    return replace(definition, notes=(*definition.notes, note)) if is_needed else definition


def _law(text: str, definition: Definition) -> Expr:
    try:
        return parse_law(text, definition)
    except ValueError as error:
        if not isinstance(error.__context__, names.UnknownName):
            raise
        raise ValueError(f"{error} A new parameter needs a value in new.") from None


def _exceeds(given: float | Expr, taken: float | Expr) -> bool:
    return isinstance(given, Expr) or isinstance(taken, Expr) or given > taken


def _reaction_id(id: object, definition: Definition) -> str:
    if not isinstance(id, str):
        raise ValueError(f"Expected the reaction's id as a string, not {id!r}.")
    found = names.meanings(id, definition)
    if found and definition.reactions.keys() >= set(found):
        return names.resolve_channel(id, definition)
    return _unused(id, definition, "a new reaction")


def _unused(id: object, definition: Definition, purpose: str, advice: str = "") -> str:
    if not (isinstance(id, str) and _ID.fullmatch(id)) or id == "time":
        raise ValueError(
            f"{id!r} cannot be the id of {purpose}. Use letters, digits and _, with no digit first."
        )
    if taken := [id] if id in definition.events else names.meanings(id, definition):
        meaning = "" if taken == [id] else f", as the name of {listed(taken)}"
        raise ValueError(f"The model already has {id}{meaning}, so it cannot be {purpose}.{advice}")
    return id


def _new_values(new: Any, reaction: str, definition: Definition) -> dict[str, float]:
    if not hasattr(new, "items"):
        raise ValueError(f'new must be a mapping such as {{"C": 0, "k9": 0.1}}, not {new!r}.')
    if reaction in dict(new.items()):
        raise ValueError(f"{reaction} is the reaction's id, so it cannot be in new.")
    advice = " Leave it out of new. To change its value, use with_values."
    return {
        _unused(id, definition, "a new species or parameter", advice): finite(
            value, f"The value of {id}"
        )
        for id, value in new.items()
    }


def _split(text: str, separator: re.Pattern[str]) -> tuple[list[str], list[str]]:
    """The parts of the text, and what separates them."""
    found = [match for match in separator.finditer(text) if match[1]]
    starts, ends = [0, *(it.end() for it in found)], [*(it.start() for it in found), len(text)]
    return [text[a:b].strip() for a, b in zip(starts, ends, strict=True)], [it[1] for it in found]


def _sides(equation: object) -> list[str]:
    sides, arrows = _split(equation if isinstance(equation, str) else "", _ARROW)
    if len(arrows) != 1:
        raise ValueError(f'Write the equation like "A + 2 B -> C" or "-> X", not {equation!r}.')
    if arrows[0][0] in "<⇌↔":
        raise ValueError(
            f"A new reaction runs from left to right, so write -> and not {arrows[0]}. For both"
            " directions, add two reactions."
        )
    return sides


def _side(text: str, new: Mapping[str, float], definition: Definition) -> Side:
    def is_known(name: str) -> bool:
        return name in new or bool(names.meanings(name, definition))

    amounts: dict[str, float] = {}
    terms = [text] if is_known(text) else [] if text in _NOTHING else _split(text, _PLUS)[0]
    for term in terms:
        if not (match := _TERM.fullmatch(term)):
            raise ValueError(f"A species is missing beside a + in {quoted(text)}.")
        amount, name = ("1", term) if is_known(term) else (match[1] or "1", match[2])
        name = name[1:-1] if name[0] == name[-1] in "\"'" else name
        try:
            id = name if name in new else names.resolve_in(name, (definition.species,), "species")
        except ValueError as error:
            is_new = _ID.fullmatch(name) and not is_known(name)
            advice = f'To add it, give new={{"{name}": 0}}.' if is_new else _EQUATION_FORM
            raise ValueError(f"{error} {advice}") from None
        if finite(float(amount), f"The stoichiometry of {id}") == 0:
            raise ValueError(f"The stoichiometry of {id} is 0. Leave it out.")
        amounts[id] = amounts.get(id, 0.0) + float(amount)
    return tuple(amounts.items())


def _with_new(definition: Definition, new: Mapping[str, float], species: list[str]) -> Definition:
    """A new species is in the compartment and the units of the first known one that takes part."""
    known = [definition.species[id] for id in species if id not in new]
    like = next(iter([*known, *definition.species.values()]), None)
    compartments = definition.compartments
    if like is None:
        compartments = compartments or {
            "default_compartment": Compartment("default_compartment", size=1.0)
        }
        like = Species("", next(iter(compartments)))
    added = {
        id: Species(
            id,
            like.compartment,
            "",
            value,
            units=like.units,
            molecules_per_unit=like.molecules_per_unit,
        )
        for id, value in new.items()
        if id in species
    }
    parameters = {id: Parameter(id, value=value) for id, value in new.items() if id not in added}
    return replace(
        definition,
        compartments=compartments,
        species={**definition.species, **added},
        parameters={**definition.parameters, **parameters},
    )


def _check_free(reaction: Reaction, definition: Definition) -> None:
    taken, given = dict(reaction.reactants), dict(reaction.products)
    ruled = definition.rules.keys() | definition.rate_rules.keys()
    for id in (id for id in taken | given if taken.get(id) != given.get(id)):
        if ruled & {id, concentration_key(id)} and not definition.species[id].fixed:
            raise ValueError(
                f"A rule gives the value of {id}, so a reaction cannot change it. The law can read"
                " it without its being in the equation."
            )


def _forgetting(definition: Definition, gone: list[str]) -> Definition:
    """The definition without any mention of these channels and events."""
    zeros = dict.fromkeys([*gone, *map(firings_key, gone)], ZERO)

    def read(formula: Any) -> Any:
        return trees.substitute(formula, zeros) if isinstance(formula, Expr) else formula

    def reaction(it: Reaction) -> Reaction:
        sides = (*it.reactants, *it.products)
        if zeros.keys().isdisjoint(it._rate.arguments) and all(read(n) is n for _, n in sides):
            return it
        taken, given = (
            tuple((k, read(n)) for k, n in side) for side in (it.reactants, it.products)
        )
        return replace(it, _rate=shaped(read(it.law)), reactants=taken, products=given)

    def event(it: Event) -> Event:
        assignments = tuple((key, read(value)) for key, value in it.assignments)
        parts = {part: read(getattr(it, part)) for part in ("trigger", "delay", "priority")}
        return replace(it, assignments=assignments, **parts)

    fields: dict[str, Any] = {
        name: {key: read(it) for key, it in getattr(definition, name).items() if key not in zeros}
        for name in _BY_ID
    }
    return replace(
        definition,
        reactions={key: reaction(it) for key, it in definition.reactions.items()},
        events={key: event(it) for key, it in definition.events.items()},
        constraints=tuple(
            replace(it, condition=read(it.condition)) for it in definition.constraints
        ),
        **fields,
    )
