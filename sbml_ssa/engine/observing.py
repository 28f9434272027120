"""From `observe` to the expressions to record, and to what a result says about each."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from sbml_ssa.model import formula, initial, names, roles
from sbml_ssa.model.elements import Definition, concentration_key
from sbml_ssa.model.operations import Expr
from sbml_ssa.results.record import Quantity
from sbml_ssa.results.series import concentration_of

Observed = dict[Quantity, Expr]


def texts_of(observe: str | Sequence[str] | None) -> list[str] | None:
    """The ids and formulas that the user gave, each once."""
    if observe is None:
        return None
    texts = [observe] if isinstance(observe, str | Mapping) else observe
    given = list(texts) if isinstance(texts, Iterable) else [texts]
    if not all(isinstance(text, str) for text in given):
        raise ValueError(
            f'observe must be a list of ids or formulas such as ["X", "X + Y"], not {observe!r}.'
        )
    return list(dict.fromkeys(str(text).strip() for text in given))


def observed_by(texts: list[str] | None, definition: Definition, summary: bool) -> Observed:
    """What to record. By default that is the species, and all else that varies in or between runs.

    A mean concentration does not follow from the means of an amount and a size that varies, so a
    summary also records such concentrations by default, unseen.
    """
    values = initial.initial_values(definition)
    varying = dict.fromkeys(roles.varying_keys(definition))

    def describe(key: str) -> Quantity:
        return _quantity(key, definition, values, varying)

    if texts is not None:
        expressions = {text: formula.parse_formula(text, definition) for text in texts}
        keys = {text: _key(text, definition) for text in texts}
        return {
            (replace(describe(key), name=text) if key else Quantity(text)): expressions[text]
            for text, key in keys.items()
        }
    quantities = [describe(id) for id in dict.fromkeys([*definition.species, *varying])]
    if summary:
        in_varying = [amount for amount in quantities if isinstance(amount.size, str)]
        quantities += [replace(concentration_of(amount), hidden=True) for amount in in_varying]
    return {quantity: formula.quantity(quantity.key, definition) for quantity in quantities}


def _key(text: str, definition: Definition) -> str | None:
    """The id or `[id]` that the text names, or None if it is a formula."""
    is_name = names.meanings(text, definition) or names.meanings(
        names.id_of(text).strip(), definition
    )
    return names.resolve(text, definition) if is_name else None


def _quantity(
    key: str, definition: Definition, values: Mapping[str, float], varying: Collection[str]
) -> Quantity:
    id = names.id_of(key)
    tables = (
        definition.species,
        definition.parameters,
        definition.compartments,
        definition.inner_parameters,
        definition.reactions,
    )
    element = next(table[id] for table in tables if id in table)
    title = element.name.strip()
    if any(title in table for table in tables):  # an id always means its own element
        title = ""
    quantity = Quantity(id, id, title, getattr(element, "units", ""))
    if id not in definition.species:
        return quantity
    compartment = definition.compartments[definition.species[id].compartment]
    size = float(values.get(compartment.id, math.nan))
    amount = replace(
        quantity,
        size=compartment.id if compartment.id in varying else size if size > 0 else None,
        size_units=compartment.units,
        is_amount=True,
    )
    return concentration_of(amount) if key == concentration_key(id) else amount
