"""From resolved trees to sympy expressions, and to shapes that many laws share."""

import math
from collections.abc import Callable

import sympy

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.lookup import Lookup, Table
from sbml_ssa.expr.operations import Draw, Expr, Past, Rate, number, symbol
from sbml_ssa.expr.shapes import Argument, Shaped, placeholder, position
from sbml_ssa.importer.syntax import Tree

_SMALL_WHOLE = 16
_LONGEST_CHAIN = 32
_RELATIONS = frozenset(("lt", "leq", "gt", "geq", "eq"))
_ARITHMETIC = frozenset(("plus", "minus", "times", "divide", "power"))


def expression(tree: Tree) -> Expr:
    """The expression of a resolved tree."""
    sizes: set[Expr] = set()

    def build(node: Tree) -> Expr:
        if isinstance(node, str):
            return symbol(node)
        if not isinstance(node, tuple):
            return number(node)
        operator, operands = node[0], [build(operand) for operand in node[1:]]
        if operator == "size":
            sizes.add(operands[0])
            return operands[0]
        if isinstance(operator, Table):
            return Lookup(operator, *operands)
        if operator == "draw":
            return Draw(*operands)
        if operator in ("delay", "rate"):
            return Past(*operands) if operator == "delay" else Rate(*operands)
        if operator in ("times", "divide") and sizes:
            return _cancelling(operator, operands, sizes)
        return _balanced(operator, operands)

    return build(tree)


def _balanced(operator: str, operands: list[Expr]) -> Expr:
    """The operator applied. A long list is halved, or it would be as deep as it is long."""
    build = algebra.FUNCTIONS[operator][0]
    if len(operands) <= _LONGEST_CHAIN or operator in _ARITHMETIC:
        return build(*operands)
    half = len(operands) // 4 * 2
    first, second = operands[:half], operands[half:]
    if operator == "piecewise":
        in_first = _balanced("or", first[1::2])
        return build(_balanced(operator, first[:-1]), in_first, _balanced(operator, second))
    if operator in _RELATIONS:
        parts = [_balanced(operator, [*first, second[0]]), _balanced(operator, second)]
        return _balanced("and", parts)
    return build(_balanced(operator, first), _balanced(operator, second))


def _cancelling(operator: str, operands: list[Expr], sizes: set[Expr]) -> Expr:
    """A product or quotient in which the sizes of compartments cancel, and nothing else does."""
    volumes, rests = [], []
    for operand in operands:
        factors = sympy.Mul.make_args(operand)
        found = [
            f for f in factors if f.as_base_exp()[0] in sizes and f.as_base_exp()[1].is_Integer
        ]
        volumes.append(sympy.Mul(*found))
        rests.append(algebra.product(*(f for f in factors if f not in found)) if found else operand)
    volume = sympy.Mul(*volumes) if operator == "times" else volumes[0] / volumes[1]
    rest = algebra.FUNCTIONS[operator][0](*rests)
    return rest if volume == 1 else algebra.product(volume, rest)


class Shapes:
    """Splits laws into a shape and arguments. sympy works once for each form of law."""

    def __init__(self) -> None:
        self._by_template: dict[Tree, tuple[Expr, list[int]]] = {}
        self._shapes: dict[Expr, Expr] = {}

    def shaped(self, tree: Tree) -> Shaped:
        """The law of a resolved tree."""
        slots: dict[Argument, str] = {}

        def slot(argument: Argument) -> str:
            return slots.get(argument) or slots.setdefault(argument, placeholder(len(slots)).name)

        template = _template(tree, slot, True)
        if template not in self._by_template:
            self._by_template[template] = self._shape(template)
        shape, used = self._by_template[template]
        arguments = list(slots)
        return Shaped(shape, tuple([arguments[index] for index in used]))

    def _shape(self, template: Tree) -> tuple[Expr, list[int]]:
        """The shape, and which of the template's arguments have not cancelled."""
        shape = expression(template)
        used = sorted(map(position, trees.keys(shape)))
        renamed = {
            placeholder(old).name: placeholder(new) for new, old in enumerate(used) if old != new
        }
        if renamed:
            shape = trees.substitute(shape, renamed)
        return self._shapes.setdefault(shape, shape), used


def _template(tree: Tree, slot: Callable[[Argument], str], plain: bool) -> Tree:
    """The tree with placeholders for its keys and for the literals that are only data.

    A whole number is data only if it is large and in `plain` arithmetic. In an exponent it is the
    order of the law, and under `floor` or a comparison `n/49` must stay one exact division.
    """
    if isinstance(tree, str):
        return slot(tree)
    if isinstance(tree, tuple):
        operator = tree[0]
        plain = plain and operator in _ARITHMETIC
        if operator == "power":
            return (operator, _template(tree[1], slot, plain), _template(tree[2], slot, False))
        return (operator, *[_template(operand, slot, plain) for operand in tree[1:]])
    if not math.isfinite(tree) or (tree.is_integer() and (abs(tree) <= _SMALL_WHOLE or not plain)):
        return tree
    return slot(tree) if tree > 0 else ("minus", slot(-tree))
