"""One equation solved for one unknown, in closed form where its kind allows.

sympy's solver would lose the floating-point meaning of the expressions, and can take minutes.
"""

import math
from collections.abc import Callable, Mapping
from itertools import zip_longest

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.algebra import NAN, ONE, ZERO, add, apply, divide, negate, product
from sbml_ssa.expr.hoisting import hoisted
from sbml_ssa.expr.operations import Expr, name_of, number, symbol
from sbml_ssa.expr.roots import Root
from sbml_ssa.expr.shapes import Shaped, placeholder, shaped

#: Coefficients, from the power 0 up.
Polynomial = list[Expr]
_Ratio = tuple[Polynomial, Polynomial]
_MOST_DEGREE = 2
_INVERSES: dict[str | None, Callable[[Expr], Expr]] = {
    "exp": lambda value: apply("log", value),
    "log": lambda value: apply("exp", value),
    "log10": lambda value: algebra.power(number(10), value),
    "sinh": lambda value: apply("asinh", value),
    "tanh": lambda value: apply("atanh", value),
}


def numerator(residual: Expr, unknown: Expr) -> Polynomial | None:
    """The residual's numerator as a polynomial in a node, if it is one of degree 2 at the most."""

    def visit(node: Expr, children: list[_Ratio | None]) -> _Ratio | None:
        if node == unknown:
            return [ZERO, ONE], [ONE]
        parts = [part for part in children if part is not None]
        if len(parts) < len(children):
            return None
        if all(len(top) == len(bottom) == 1 for top, bottom in parts):
            return [node], [ONE]
        ratio = _combined(node, parts)
        return ratio if ratio and max(map(len, ratio)) <= _MOST_DEGREE + 1 else None

    ratio = trees.fold(residual, visit)
    return ratio and _trimmed(ratio[0])


def closed_form(residual: Expr, key: str, values: Mapping[str, float]) -> Expr | None:
    """The solution, if there is a formula for it. `values` solve the equation, to pick a branch."""
    for inner in _carriers(residual, key):
        coefficients = numerator(residual, inner)
        if coefficients is None or len(coefficients) < 2:
            continue
        if key not in trees.keys(*coefficients):
            value = _zero_of(coefficients, float(trees.evaluate(inner, values)), values)
            return value if inner.is_Symbol else _inverted(inner, value, key, values)
    return None


def searched(residual: Expr, key: str, guess: float, is_amount: bool) -> Expr:
    """The solution as a `Root`, whose arguments are the largest parts without the unknown."""
    shape, arguments = shaped(residual)
    inner, sources = hoisted(shape, tuple(argument == key for argument in arguments))
    order = sorted(range(len(sources)), key=lambda index: not isinstance(sources[index], int))
    renamed = {placeholder(old).name: placeholder(new) for new, old in enumerate(order)}
    others = (Shaped(sources[index], arguments).expression() for index in order[1:])
    return Root(trees.substitute(inner, renamed), is_amount, number(guess), *others)


def _carriers(residual: Expr, key: str) -> list[Expr]:
    """The unknown, and then the functions of it that have an inverse, inner ones first."""
    candidates = (
        node
        for node in trees.nodes(residual)
        if node.is_Pow or name_of(node) in ("power", *_INVERSES)
    )
    return [symbol(key), *(node for node in candidates if key in trees.keys(node))]


def _inverted(node: Expr, value: Expr, key: str, values: Mapping[str, float]) -> Expr | None:
    """The unknown, given the value of a function of it."""
    inside = node.args[0]
    if name_of(node) in _INVERSES:
        target = _INVERSES[name_of(node)](value)
    elif key not in trees.keys(inside):
        inside, target = node.args[1], divide(apply("log", value), apply("log", inside))
    elif key in trees.keys(exponent := node.args[1]):
        return None
    elif exponent.is_Integer:
        target = algebra.FUNCTIONS["root"][0](exponent, value)
        if exponent % 2 == 0 and trees.evaluate(inside, values) < 0:
            target = negate(target)
    elif trees.evaluate(inside, values) < 0:
        return None
    else:
        root = algebra.power(value, divide(ONE, exponent))
        target = apply("choose", apply("less", value, ZERO), NAN, root)
    return closed_form(algebra.subtract(inside, target), key, values)


def _zero_of(coefficients: Polynomial, near: float, values: Mapping[str, float]) -> Expr:
    if len(coefficients) == 2:
        return divide(negate(coefficients[0]), coefficients[1])
    c, b, a = coefficients
    slope = 2 * trees.evaluate(a, values) * near + trees.evaluate(b, values)
    # Along a branch the slope keeps its sign. From a double root, take the one that rises.
    sign = number(math.copysign(1, slope or trees.evaluate(a, values)))
    square = add(algebra.power(b, number(2)), product(number(-4), a, c))
    root = product(sign, algebra.power(square, number(0.5)))
    usual = divide(algebra.subtract(root, b), product(number(2), a))
    without_cancelling = divide(product(number(-2), c), add(b, root))
    return apply("choose", apply("less", ZERO, product(sign, b)), without_cancelling, usual)


def _combined(node: Expr, parts: list[_Ratio]) -> _Ratio | None:
    if name_of(node) == "group":
        return parts[0]
    if node.is_Pow and node.exp.is_Integer and abs(node.exp) <= _MOST_DEGREE:
        parts = [parts[0] if node.exp > 0 else (parts[0][1], parts[0][0])] * abs(int(node.exp))
    elif not (node.is_Add or node.is_Mul):
        return None
    top, bottom = parts[0]
    for above, below in parts[1:]:
        if not node.is_Add:
            top, bottom = _times(top, above), _times(bottom, below)
        elif below == bottom:
            top = _plus(top, above)
        else:
            top, bottom = _plus(_times(top, below), _times(above, bottom)), _times(bottom, below)
    return top, bottom


def _plus(first: Polynomial, second: Polynomial) -> Polynomial:
    return [add(*pair) for pair in zip_longest(first, second, fillvalue=ZERO)]


def _times(first: Polynomial, second: Polynomial) -> Polynomial:
    result = [ZERO] * (len(first) + len(second) - 1)
    for i, left in enumerate(first):
        for j, right in enumerate(second):
            result[i + j] = add(result[i + j], product(left, right))
    return result


def _trimmed(polynomial: Polynomial) -> Polynomial:
    return _trimmed(polynomial[:-1]) if polynomial[1:] and polynomial[-1] == ZERO else polynomial
