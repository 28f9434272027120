"""The formulas that users type, with the names of one model."""

from dataclasses import dataclass

from sbml_ssa.expr import algebra, parser
from sbml_ssa.expr.operations import Expr, symbol
from sbml_ssa.model import names
from sbml_ssa.model.elements import Definition, firings_key, id_of


def parse_formula(text: str, definition: Definition) -> Expr:
    """The expression that the text stands for in this model, or a `ValueError` with a position."""
    return parser.parse(text, _Names(definition))


def quantity(key: str, definition: Definition) -> Expr:
    """The expression for an id or `[id]`."""
    id = id_of(key)
    if id == key:
        return symbol(id)
    return algebra.divide(symbol(id), symbol(definition.species[id].compartment))


@dataclass(frozen=True)
class _Names:
    """A `parser.Resolver`."""

    definition: Definition

    def meanings(self, name: str) -> list[str]:
        return names.meanings(name, self.definition)

    def value(self, name: str) -> Expr:
        return quantity(names.resolve(name, self.definition), self.definition)

    def firings(self, name: str) -> Expr:
        return symbol(firings_key(names.resolve_channel(name, self.definition)))

    def compound_names(self) -> frozenset[str]:
        return names.compound_names(self.definition)
