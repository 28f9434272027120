"""From `observe` to the expressions to record, and to what a result says about each."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from sbml_ssa.expr import parser
from sbml_ssa.expr.operations import Expr, symbol
from sbml_ssa.lowering import roles
from sbml_ssa.model import initial, names
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.model.memo import per_definition
from sbml_ssa.results.record import Quantity
from sbml_ssa.results.series import concentration_of

Observed = Mapping[Quantity, Expr]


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
    """What to record. By default that is the species, and all else that varies."""
    if texts is None:
        return _by_default_in_summary(definition) if summary else _by_default(definition)
    observed = {}
    for text in texts:
        expression, key = parser.parse_formula(text, definition), _key(text, definition)
        quantity = replace(_quantity(key, definition), name=text) if key else Quantity(text)
        observed[quantity] = expression
    return observed


@per_definition
def _by_default(definition: Definition) -> Observed:
    ids = dict.fromkeys([*definition.species, *roles.varying_keys(definition)])
    return {_quantity(id, definition): symbol(id) for id in ids}


@per_definition
def _by_default_in_summary(definition: Definition) -> Observed:
    """A mean concentration does not follow from the means of an amount and a size that varies."""
    observed = _by_default(definition)
    unseen = (
        replace(concentration_of(amount), hidden=True)
        for amount in observed
        if isinstance(amount.size, str)
    )
    return {**observed, **{each: parser.quantity(each.key, definition) for each in unseen}}


def _key(text: str, definition: Definition) -> str | None:
    """The id or `[id]` that the text names, or None if it is a formula."""
    spellings = (text, id_of(text).strip())
    is_name = any(names.meanings(spelling, definition) for spelling in spellings)
    return names.resolve(text, definition) if is_name else None


def _quantity(key: str, definition: Definition) -> Quantity:
    id = id_of(key)
    tables = (
        definition.species,
        definition.parameters,
        definition.compartments,
        definition.inner_parameters,
        definition.reactions,
    )
    element = next(table[id] for table in tables if id in table)
    title, units = element.name.strip(), getattr(element, "units", "")
    if any(title in table for table in tables):  # an id always means its own element
        title = ""
    if id not in definition.species:
        return Quantity(id, id, title, units)
    compartment = definition.compartments[definition.species[id].compartment]
    size = _size(compartment.id, definition)
    amount = Quantity(id, id, title, units, size, compartment.units, is_amount=True)
    return amount if key == id else concentration_of(amount)


def _size(compartment: str, definition: Definition) -> float | str | None:
    """A compartment's constant size, its id if it varies, or None if it has no size."""
    if compartment in roles.roles_of(definition).varying:
        return compartment
    size = initial.initial_values(definition)[compartment]
    return size if size > 0 else None
