"""Ties: two sides of a step that are equal but for rounding.

A modeller's 33/1.1 is 30, and 0.3/0.1 is 3, although neither holds in doubles. So each relation,
floor, ceiling and remainder gets a *slack*, a first-order bound on the rounding error of what it
reads (Higham 2002, section 3.3), within which it takes its value on the threshold. The slack is
written in ordinary operations, so scalar code, vector code and interval bounds all agree on it.
"""

import math
from collections.abc import Callable, Set

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.algebra import ZERO, add, apply, product, subtract
from sbml_ssa.expr.operations import Expr, is_number, key_of, name_of, number

#: Numbers that differ by this fraction of their size are equal. It is some hundred roundings.
ROUNDING = 2.0**-44

RELATIONS = {"less", "less_equal", "equal"}
WHOLE_PARTS = {"floor", "ceil", "trunc"}
#: The most slack beside a whole number, so that large counts still differ by one.
_MOST_IN_RELATION, _MOST_IN_WHOLE_PART = 0.25, 1e-6
#: Past this factor, an estimate of first order says nothing about an exponential or a logarithm.
_MOST_AMPLIFIED = 1e7

#: Says of a key whether it has some property.
KeyTest = Callable[[str], bool]


def tolerant(expression: Expr, varies: KeyTest, is_whole: KeyTest, exact: Set[str]) -> Expr:
    """The expression with ties in its steps, except in those that read a key of `exact`."""
    if not has_steps(expression):
        return expression

    def visit(node: Expr, children: list[tuple[Expr, bool]]) -> tuple[Expr, bool]:
        if node.is_Symbol:
            return node, key_of(node) in exact
        rebuilt = trees.rebuild(node, [child for child, _ in children])
        if any(is_exact for _, is_exact in children):
            return rebuilt, True
        return _with_tie(rebuilt, varies, is_whole), False

    return trees.fold(expression, visit)[0]


def has_steps(expression: Expr) -> bool:
    """Whether rounding could move the expression from one side of a step to the other."""
    steps = RELATIONS | WHOLE_PARTS | {"fmod"}
    return any(name_of(node) in steps for node in trees.nodes(expression))


def argument_and_slack(step: Expr) -> tuple[Expr, Expr]:
    """What is zero on a step's threshold, or whole for a whole part, and how nearly it must be."""
    if name_of(step) in RELATIONS:
        return subtract(*step.args), _slack(add(*map(_size, step.args)))
    most = _MOST_IN_WHOLE_PART if name_of(step) in WHOLE_PARTS else math.inf
    return step.args[0], _slack(_size(step.args[0]), most)


def _with_tie(node: Expr, varies: KeyTest, is_whole: KeyTest) -> Expr:
    name = "power" if node.is_Pow else name_of(node)
    if name not in RELATIONS | WHOLE_PARTS | {"fmod", "power"}:
        return node
    if all(_is_whole(arg, is_whole) for arg in node.args):
        return node
    first = node.args[0]
    if name in RELATIONS:
        return _relation(node, varies, is_whole)
    if name == "power":  # where a tie has chosen the branch, a root must not see -1e-16
        if node.args[1].is_Integer or _amplified(first) is None:
            return node
        is_zero = apply("less_equal", _magnitude(first), _slack(_size(first)))
        return algebra.power(apply("choose", is_zero, ZERO, first), node.args[1])
    if name == "fmod":
        times = algebra.divide(*node.args)
        gap = _magnitude(subtract(times, apply("floor", add(times, number(0.5)))))
        is_multiple = apply("less_equal", gap, _slack(_size(times), _MOST_IN_WHOLE_PART))
        return apply("choose", is_multiple, ZERO, node)
    slack = _slack(_size(first), _MOST_IN_WHOLE_PART)
    if name == "trunc":
        return apply(name, add(first, product(apply("sign", first), slack)))
    if name == "floor":
        return apply(name, add(first, slack))
    return apply("maximum", apply("floor", first), apply("ceil", subtract(first, slack)))  # not -0


def _relation(node: Expr, varies: KeyTest, is_whole: KeyTest) -> Expr:
    """The slack goes to a constant side if there is one, where it costs a run nothing."""
    left, right = node.args
    on_left = not any(map(varies, trees.keys(left)))
    fixed, free = (left, right) if on_left else (right, left)
    most = _MOST_IN_RELATION if _is_whole(free, is_whole) else math.inf
    spread = None if most < math.inf else _amplified(free)  # at a tie, both have the same magnitude
    slack = _slack(add(_size(fixed), ZERO if spread is None else spread), most)
    if slack == ZERO:
        return node
    below, above = subtract(fixed, slack), add(fixed, slack)
    if name_of(node) == "less":
        return apply("less", above, free) if on_left else apply("less", free, below)
    at_least, at_most = apply("less_equal", below, free), apply("less_equal", free, above)
    if name_of(node) == "equal":
        return apply("both", at_least, at_most)
    return at_least if on_left else at_most


def _slack(size: Expr, most: float = math.inf) -> Expr:
    slack = product(number(ROUNDING), size)
    otherwise = number(most) if most < math.inf else ZERO
    return apply("choose", apply("less", slack, number(most)), slack, otherwise)


def _is_whole(root: Expr, is_whole: KeyTest) -> bool:
    """Whether it is a whole number, and so has no rounding error."""

    def visit(node: Expr, args: list[bool]) -> bool:
        if is_number(node):
            return float(node).is_integer()
        if node.is_Symbol:
            return is_whole(key_of(node))
        if node.is_Add or node.is_Mul or name_of(node) in {"group", "fabs", "fmod"}:
            return all(args)
        return name_of(node) in RELATIONS | WHOLE_PARTS

    return trees.fold(root, visit)


def _magnitude(node: Expr) -> Expr:
    return apply("fabs", node)


def _size(root: Expr) -> Expr:
    """The number of which an expression's rounding error is a small fraction."""
    size = _amplified(root)
    return _magnitude(root) if size is None else size


def _amplified(root: Expr) -> Expr | None:
    """The size, or None if it is the expression's own magnitude because nothing cancels."""
    return trees.fold(root, _amplify)


def _amplify(node: Expr, inner: list[Expr | None]) -> Expr | None:
    name, args = name_of(node), node.args

    def size(k: int) -> Expr:
        return _magnitude(args[k]) if (known := inner[k]) is None else known

    if node.is_Add:
        return add(*map(size, range(len(args))))
    if name in {"sin", "cos"}:
        slope = apply("cos" if name == "sin" else "sin", args[0])
        return add(_magnitude(node), product(_magnitude(slope), size(0)))
    if name in {"tan", "fmod"}:
        return add(_magnitude(node), size(0))
    if name in {"log", "log10"}:
        relative = algebra.ONE if inner[0] is None else algebra.divide(inner[0], args[0])
        return add(_magnitude(node), apply("minimum", relative, number(_MOST_AMPLIFIED)))
    if all(known is None for known in inner):
        return None
    if node.is_Mul:
        return add(
            *(
                product(known, *map(_magnitude, args[:k] + args[k + 1 :]))
                for k, known in enumerate(inner)
                if known is not None
            )
        )
    if node.is_Pow and node.exp.is_Integer and node.exp > 1:
        return product(_magnitude(algebra.power(node.base, node.exp - 1)), size(0))
    if name == "exp":
        return product(node, add(algebra.ONE, apply("minimum", size(0), number(_MOST_AMPLIFIED))))
    if name in {"group", "fabs"}:
        return size(0)
    if name in {"minimum", "maximum"}:
        return apply("choose", apply("equal", node, args[0]), size(0), size(1))
    return apply("choose", args[0], size(1), size(2)) if name == "choose" else None
