"""The value of an element's MathML, where names stand for numbers or arrays."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from sbml_ssa.expr import trees
from sbml_ssa.expr.algebra import FUNCTIONS
from sbml_ssa.expr.operations import Expr, symbol
from sbml_ssa.importer.limits import FORMULA_DEPTH, exceeded
from sbml_ssa.sedml.arrays import alike
from sbml_ssa.sedml.document import Node, Random, by_id

_CONSTANTS = {
    "pi": math.pi,
    "exponentiale": math.e,
    "true": 1.0,
    "false": 0.0,
    "infinity": math.inf,
    "notanumber": math.nan,
}
#: SED-ML's functions from all the values of a variable to one number. They ignore NaN.
_AGGREGATES: dict[str, Callable[[Any], Any]] = {
    "min": partial(np.fmin.reduce, axis=None),
    "max": partial(np.fmax.reduce, axis=None),
    "sum": np.nansum,
    "product": np.nanprod,
}
#: SED-ML's distributions, which numpy names alike, and their numbers of arguments.
_DRAWS = {"uniform": 2, "normal": 2, "lognormal": 2, "gamma": 2, "poisson": 1}
#: The element that holds a function's first argument, and that argument's default.
_QUALIFIERS = {"root": ("degree", 2.0), "log": ("logbase", 10.0)}


class _Scope(NamedTuple):
    values: Mapping[str, Any]
    random: Random


def calculate(owner: Node, values: Mapping[str, Any], random: Random) -> Any:
    """The value of the owner's `<math>`, given its variables. It holds its own parameters."""
    formula = owner.child("math")
    if formula is None:
        raise owner.error("it has no <math>")
    parameters = {each.id: each.number("value") for each in owner.listed("Parameters")}
    with np.errstate(all="ignore"):
        return _value(_only_child(formula), _Scope({**values, **parameters}, random))


def calculate_number(owner: Node, values: Mapping[str, float], random: Random) -> float:
    """Like `calculate`, for a formula that must give a finite number."""
    value = float(calculate(owner, values, random))
    if not math.isfinite(value):
        raise owner.error(f"its formula gives {value}")
    return value


def variables_of(owner: Node) -> list[Node]:
    """The variables of a formula, none of which hides another or a parameter."""
    named = by_id([*owner.listed("Variables"), *owner.listed("Parameters")])
    return [each for each in named.values() if each.tag == "variable"]


def names_in(owner: Node) -> list[str]:
    """The names that the owner's `<math>` uses."""
    return [(name.text or "").strip() for name in owner.element.iterfind("{*}math//{*}ci")]


def _value(node: Node, scope: _Scope) -> Any:
    if node.tag in _CONSTANTS:
        return _CONSTANTS[node.tag]
    if node.tag == "cn":
        return _literal(node)
    if node.tag == "ci":
        name = (node.element.text or "").strip()
        if name not in scope.values:
            raise node.error(f"{name!r} is not a variable, parameter or range of this formula")
        return scope.values[name]
    if sum(1 for _ in node.element.iterancestors()) > FORMULA_DEPTH:
        raise exceeded(f"the nesting of {node}", FORMULA_DEPTH, "levels")
    parts = node.children()
    if node.tag == "piecewise":
        return _piecewise(node, scope)
    if node.tag == "semantics" and parts:
        return _value(parts[0], scope)
    if node.tag == "apply" and parts:
        return _call(parts[0], parts[1:], scope)
    raise node.unsupported("this MathML element")


def _piecewise(node: Node, scope: _Scope) -> Any:
    """The first piece whose condition holds. A condition on a missing value gives NaN."""
    chosen: Any = math.nan
    parts = sorted(node.children(), key=lambda part: part.tag == "otherwise")
    for part in reversed(parts):
        inside = [_value(each, scope) for each in part.children()]
        if (part.tag, len(inside)) == ("otherwise", 1):
            chosen = inside[0]
        elif (part.tag, len(inside)) == ("piece", 2):
            value, condition, chosen = alike(node, [*inside, chosen])
            chosen = np.where(np.isnan(condition), np.nan, np.where(condition, value, chosen))
        else:
            raise part.error("it must be a <piece> of two elements, or an <otherwise> of one")
    return chosen


def _call(function: Node, operands: list[Node], scope: _Scope) -> Any:
    qualifier, default = _QUALIFIERS.get(function.tag, (None, None))
    arguments = [
        _value(_only_child(each) if each.tag == qualifier else each, scope) for each in operands
    ]
    if qualifier and len(arguments) == 1:
        arguments.insert(0, default)
    if function.tag == "csymbol":
        address = function.text("definitionURL")
        name = address.rpartition("#")[2]
        if _DRAWS.get(name) == len(arguments):
            try:
                return 1.0 * getattr(scope.random(), name)(*alike(function, arguments))
            except (ValueError, OverflowError) as error:
                raise function.error(f"{name} cannot take these arguments ({error})") from None
        if name not in _AGGREGATES or len(arguments) != 1:
            raise function.unsupported(f"the function {address} of {len(arguments)} arguments")
        return _AGGREGATES[name](arguments[0])
    if function.tag in ("min", "max") and len(arguments) == 1:
        return _AGGREGATES[function.tag](arguments[0])
    return _applied(function, arguments)


def _applied(function: Node, arguments: Sequence[Any]) -> Any:
    if function.tag not in FUNCTIONS:
        raise function.unsupported(
            f"the function {(function.element.text or function.tag).strip()}"
        )
    _, least, most = FUNCTIONS[function.tag]
    if len(arguments) < least or (most is not None and len(arguments) > most):
        raise function.error(f"it cannot take {len(arguments)} arguments")
    arrays = alike(function, arguments)
    named = {f"${index}": array for index, array in enumerate(arrays)}
    value = trees.evaluate(_expression(function.tag, tuple(named)), named)
    return np.where(np.isnan(arrays).any(axis=0), np.nan, value)  # padding stays padding


@cache
def _expression(function: str, arguments: tuple[str, ...]) -> Expr:
    return FUNCTIONS[function][0](*map(symbol, arguments))


def _literal(node: Node) -> Any:
    parts = [part.strip() for part in node.element.itertext() if part.strip()]
    if node.get("base") not in ("", "10"):
        raise node.unsupported("a number that is not in base 10")
    if node.get("type") == "rational" and len(parts) == 2:
        return np.divide(node.as_number(parts[0], "it"), node.as_number(parts[1], "it"))
    return node.as_number(("e" if node.get("type") == "e-notation" else " ").join(parts), "it")


def _only_child(node: Node) -> Node:
    if len(node.children()) != 1:
        raise node.error("it must hold exactly one element")
    return node.children()[0]
