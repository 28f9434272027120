"""The annotation in which `to_sbml` keeps what SBML cannot say, read back into a definition."""

import html
import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

from sbml_ssa.errors import ModelError
from sbml_ssa.expr import algebra
from sbml_ssa.expr.operations import number, symbol
from sbml_ssa.importer.extensions import NAMESPACE
from sbml_ssa.importer.markup import without
from sbml_ssa.model.elements import Definition, Event, Split, id_of
from sbml_ssa.model.replay import replayed

_ELEMENT = re.compile(
    rf"""<(?:[\w.-]+:)?additions\s[^<>]*["']{re.escape(NAMESPACE)}["'][^<>]*>([^<]*)<"""
)
_FIELDS = {"split", "combinatorial", "means", "helpers", "divisions", "edits"}
_EDITS = ("with_values", "with_continuous", "with_burst", "with_delay", "with_clock")


def recorded(text: str) -> str:
    """The annotation's JSON in SBML text, or nothing."""
    found = NAMESPACE in text and _ELEMENT.search(without(text, "notes"))
    return html.unescape(found[1]) if found else ""


def with_additions(definition: Definition, text: str) -> Definition:
    """The model with all that the annotation in its text adds."""
    if not (data := recorded(text)):
        return definition
    try:
        return replace(_restored(definition, json.loads(data)), edits=())
    except (ValueError, LookupError, TypeError, AttributeError, ModelError) as error:
        cause = f"it names {error}, which is not there" if isinstance(error, KeyError) else error
        raise ModelError(
            f"its sbml-ssa annotation does not fit the model: {str(cause).rstrip('.')}. "
            "Correct the annotation, or remove it"
        ) from None


def _restored(definition: Definition, data: Mapping[str, Any]) -> Definition:
    if unknown := data.keys() - _FIELDS:
        raise ValueError(f"{min(unknown)!r} is not known to this version")
    if data.get("split", "all") not in get_args(Split):
        raise ValueError(f"split cannot be {data['split']!r}")
    reactions, events = dict(definition.reactions), dict(definition.events)
    for key in data.get("helpers", ()):
        del reactions[key]
    for key, (plain, written) in data.get("means", {}).items():
        if dict(reactions[key].products).keys() != written.keys() or any(
            abs(amount - written[species]) > 1e-12 * amount
            for species, amount in reactions[key].products
        ):
            raise ValueError(f"the products of {key} are not those for the mean of its burst")
        products = tuple((species, float(plain[species])) for species in written)
        reactions[key] = replace(reactions[key], products=products)
    for key, kept in data.get("divisions", {}).items():
        events[key] = _division(events[key], kept, definition)
    definition = replace(
        definition,
        reactions=reactions,
        events=events,
        split=data.get("split", definition.split),
        combinatorial=bool(data.get("combinatorial")),
    )
    for edit in data.get("edits", ()):
        if edit["edit"] not in _EDITS:
            raise ValueError(f"{edit['edit']!r} is not known to this version")
    return replayed(definition, data.get("edits", ()))


def _division(event: Event, kept: list[str], definition: Definition) -> Event:
    """The event as a division, which halves amounts where SBML has to assign concentrations."""
    assignments = []
    for key, value in event.assignments:
        if (species := definition.species.get(id_of(key))) is None:
            assignments.append((key, value))
            continue
        amount = value if key == species.id else algebra.product(value, symbol(species.compartment))
        if amount != algebra.product(number(0.5), symbol(species.id)):
            raise ValueError(f"the division {event.id} does not halve {species.id}")
        assignments.append((species.id, amount))
    return replace(event, assignments=tuple(assignments), keep=frozenset(kept))
