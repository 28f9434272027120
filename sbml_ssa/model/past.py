"""SBML's `delay` function in a definition, and what it sees of the time before the start.

Before the start, assignment rules and initial assignments hold at every time, and all else has its
initial value, and so a rate of 0 (SBML Level 3 Version 2, sections 3.4.6 and 3.4.8).
"""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import TIME, TIME_KEY, Expr, Past, Rate
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.memo import per_structure


@lru_cache(maxsize=2**14)
def reads_past(expression: Expr) -> bool:
    """Whether the expression calls `delay`, or has a rate that one may read."""
    return any(isinstance(node, Past | Rate) for node in trees.nodes(expression))


def with_rates(expression: Expr, meaning: Callable[[Expr], Expr] = lambda it: it) -> Expr:
    """The expression with each `Rate` replaced by a function of its formula."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        return meaning(args[0]) if isinstance(node, Rate) else trees.rebuild(node, args)

    return trees.fold(expression, visit) if reads_past(expression) else expression


@per_structure
def past_readers(definition: Definition) -> list[Expr]:
    """The formulas that a run evaluates and that call `delay`."""
    laws = (it.law for it in definition.reactions.values() if reads_past(it._rate.shape))
    return [*laws, *filter(reads_past, _other_formulas(definition))]


def _other_formulas(definition: Definition) -> Iterator[Expr]:
    yield from (*definition.rules.values(), *definition.rate_rules.values())
    for reaction in definition.reactions.values():
        sides = reaction.reactants + reaction.products
        yield from (amount for _, amount in sides if isinstance(amount, Expr))
    for event in definition.events.values():
        parts = (event.trigger, event.delay, event.priority, *dict(event.assignments).values())
        yield from (part for part in parts if part is not None)
    yield from (constraint.condition for constraint in definition.constraints)


def in_time(formulas: Mapping[str, Expr]) -> dict[str, Expr]:
    """Those of the ordered initial formulas that change up to the start, in terms of fixed values.

    One that makes a draw is left out, since it has one value for all time before the start.
    """
    timed: dict[str, Expr] = {}
    for key, formula in formulas.items():
        expanded = _before_start(formula, timed)
        if (TIME_KEY in trees.keys(expanded) or reads_past(expanded)) and not trees.has_draw(
            expanded
        ):
            timed[key] = expanded
    return timed


def at_start(formulas: dict[str, Expr]) -> dict[str, Expr]:
    """The ordered initial formulas, with each call of `delay` written out."""
    if not any(map(reads_past, formulas.values())):
        return formulas
    timed = in_time(formulas)
    return {
        k: with_rates(_before_start(f, timed)) if reads_past(f) else f for k, f in formulas.items()
    }


def _before_start(formula: Expr, timed: Mapping[str, Expr]) -> Expr:
    def visit(node: Expr, args: list[Expr]) -> Expr:
        if not isinstance(node, Past):
            return trees.rebuild(node, args)
        value, is_earlier = args[0], algebra.apply("less", algebra.ZERO, args[1])
        value = with_rates(
            value, lambda it: algebra.apply("choose", is_earlier, algebra.ZERO, Rate(it))
        )
        return trees.substitute(value, {TIME_KEY: algebra.subtract(TIME, args[1])})

    return trees.fold(trees.substitute(formula, timed), visit)
