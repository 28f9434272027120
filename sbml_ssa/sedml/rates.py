"""Rates of change along the ODE. In a stochastic run they are the expected rates."""

import math
from collections.abc import Callable, Mapping

from sbml_ssa.errors import UnsupportedError
from sbml_ssa.expr import trees
from sbml_ssa.expr.algebra import ONE, ZERO, add, apply, divide, negate, power, product
from sbml_ssa.expr.operations import TIME_KEY, Expr, key_of, name_of, number, symbol
from sbml_ssa.lowering.roles import as_expression, changes_of, roles_of
from sbml_ssa.model.elements import Definition, concentration_key
from sbml_ssa.model.initial import inlined
from sbml_ssa.model.memo import per_definition

#: The derivative of a function of one argument, from that argument.
_SLOPES: dict[str, Callable[[Expr], Expr]] = {
    "group": lambda x: ONE,
    "exp": lambda x: apply("exp", x),
    "log": lambda x: divide(ONE, x),
    "log10": lambda x: divide(number(1 / math.log(10)), x),
    "sin": lambda x: apply("cos", x),
    "cos": lambda x: negate(apply("sin", x)),
    "tan": lambda x: power(apply("cos", x), number(-2)),
    "sinh": lambda x: apply("cosh", x),
    "cosh": lambda x: apply("sinh", x),
    "tanh": lambda x: power(apply("cosh", x), number(-2)),
    "fabs": lambda x: apply("sign", x),
}
_STEPS = (
    "floor", "ceil", "trunc", "sign", "less", "less_equal", "equal", "both", "either", "negation",
)  # fmt: skip


def rate_of(definition: Definition, expression: Expr) -> Expr:
    """The derivative of an expression by time."""
    return _rate(inlined(definition, expression), _variable_rates(definition))


@per_definition
def _variable_rates(definition: Definition) -> dict[str, Expr]:
    """The rate of time, of each amount that changes, and of the target of each rate rule."""
    terms: dict[str, list[Expr]] = {key: [] for key in roles_of(definition).counts}
    for reaction, change in changes_of(definition).items():
        for key in change.keys() & terms.keys():
            terms[key].append(product(as_expression(change[key]), symbol(reaction)))
    rates = {TIME_KEY: ONE, **{key: add(*each) for key, each in terms.items()}}
    rates |= definition.rate_rules
    for key, species in definition.species.items():
        if (rule := rates.get(concentration_key(key))) is not None:
            size = symbol(species.compartment)
            growth = _rate(inlined(definition, size), rates)
            rates[key] = add(product(rule, size), divide(product(symbol(key), growth), size))
    return rates


def _rate(expression: Expr, known: Mapping[str, Expr]) -> Expr:
    def visit(node: Expr, rates: list[Expr]) -> Expr:
        if node.is_Symbol:
            return known.get(key_of(node), ZERO)
        return _chain_rule(node, rates) if any(rate != ZERO for rate in rates) else ZERO

    return trees.fold(expression, visit)


def _chain_rule(node: Expr, rates: list[Expr]) -> Expr:
    name, args = name_of(node), node.args
    if node.is_Add:
        return add(*rates)
    if node.is_Mul:
        return add(*(product(*args[:n], r, *args[n + 1 :]) for n, r in enumerate(rates) if r != 0))
    if node.is_Pow or name == "power":
        (base, exponent), (of_base, of_exponent) = args, rates
        by_base = product(exponent, power(base, add(exponent, number(-1))), of_base)
        return add(by_base, product(node, apply("log", base), of_exponent))
    if name in _SLOPES:
        return product(_SLOPES[name](args[0]), rates[0])
    if name in ("minimum", "maximum"):
        first_is_less = apply("less", *args)
        return apply("choose", first_is_less, *(rates if name == "minimum" else rates[::-1]))
    if name == "choose":
        return apply("choose", args[0], *rates[1:])
    if name in _STEPS:
        return ZERO
    raise UnsupportedError(f"the rate of change of {type(node).__name__} is not supported")
