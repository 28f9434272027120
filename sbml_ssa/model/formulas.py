"""The formulas that users type, with the names of one model."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from sbml_ssa.expr import algebra, parser, trees
from sbml_ssa.expr.accumulations import accumulations_in
from sbml_ssa.expr.operations import Draw, Expr, symbol
from sbml_ssa.messages import listed
from sbml_ssa.model import names
from sbml_ssa.model.elements import Definition, firings_key, id_of
from sbml_ssa.model.past import reads_past


def parse_formula(text: str, definition: Definition, tags: Iterator[int] | None = None) -> Expr:
    """The expression that the text stands for in this model, or a `ValueError` with a position.

    It may hold draws only if there are `tags` for them.
    """
    expression = parser.parse(text, _Names(definition), tags)
    if found := accumulations_in(expression):
        raise ValueError(
            f"{found[0].text} can only be observed. Nothing that steers a run may read it."
        )
    return expression


def parse_observed(text: str, definition: Definition) -> Expr:
    """The same for a formula that is recorded, which may hold `peak` and `integral`."""
    return _of_the_present(parser.parse(text, _Names(definition)))


def parse_question(text: str, definition: Definition) -> Expr:
    """The same for a formula that is asked of a model, as `until` is, and is no part of it."""
    return _of_the_present(parse_formula(text, definition))


def _of_the_present(expression: Expr) -> Expr:
    if reads_past(expression):
        raise ValueError(
            "delay can only be a part of the model: of a law, an input or an event. To see a past"
            " value, give it to a parameter by a rule or with_input, and use that."
        )
    return expression


def parse_law(text: str, definition: Definition) -> Expr:
    """The same for a formula that holds at all times: a kinetic law, or an input."""
    expression = parse_formula(text, definition)
    if counters := [key for key in trees.keys(expression) if key.startswith("firings(")]:
        raise ValueError(
            f"A law or an input cannot read {listed(counters)}. Count with a species that the"
            " reaction makes, or with a parameter that the event raises."
        )
    return expression


def draw_tags(definition: Definition) -> Iterator[int]:
    """Tags for new draws, which no draw of the model has."""
    formulas = [*definition.initial_assignments.values()]
    for event in definition.events.values():
        parts = (event.delay, event.priority, *dict(event.assignments).values())
        formulas += [part for part in parts if part is not None]
    draws = (node for it in formulas for node in trees.nodes(it) if isinstance(node, Draw))
    yield from count(1 + max((int(draw.args[0]) for draw in draws), default=0))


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
        return symbol(firings_key(names.resolve_firing(name, self.definition)))

    def compound_names(self) -> frozenset[str]:
        return names.compound_names(self.definition)
