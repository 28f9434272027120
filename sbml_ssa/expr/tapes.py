"""A shape as a straight line of floating-point steps.

Scalar code, vector code and interval bounds are all made from the same program, so they do the
same operations in the same order.
"""

from enum import IntEnum
from functools import lru_cache, reduce
from typing import Any, NamedTuple

from sbml_ssa.expr import trees
from sbml_ssa.expr.lookup import Lookup
from sbml_ssa.expr.operations import Expr, is_number, key_of, name_of
from sbml_ssa.expr.roots import Root
from sbml_ssa.expr.shapes import position


class Op(IntEnum):
    """The steps. From `EXP` on they are `operations.OPERATIONS`, by name."""

    ARGUMENT, LITERAL, ADD, NEGATE, MULTIPLY, DIVIDE, SQUARE, SQRT = range(8)
    EXP, LOG, LOG10, SINH, TANH, ASIN, ATAN, ASINH, ACOSH, ATANH = range(8, 18)
    FLOOR, CEIL, TRUNC, SIGN, ACOS, COSH, SIN, COS, TAN, FABS = range(18, 28)
    FACTORIAL, FMOD, POWER, MINIMUM, MAXIMUM = range(28, 33)
    LESS, LESS_EQUAL, EQUAL, BOTH, EITHER, NEGATION, CHOOSE = range(33, 40)
    #: A `Root`, anywhere or at least zero.
    ROOT, AMOUNT_ROOT = range(40, 42)
    #: A `Lookup`. The step's value is the address of the packed table.
    LOOKUP = 42


class Step(NamedTuple):
    """An operation on the results of earlier steps, or an argument's index, or a literal."""

    op: Op
    operands: tuple[int, ...] = ()
    value: float = 0.0
    #: The steps of a root's residual, or a lookup's one table, which this keeps alive.
    residual: tuple[Any, ...] = ()


#: The last step gives the result.
Tape = tuple[Step, ...]


@lru_cache(maxsize=4096)
def tape_of(shape: Expr) -> Tape:
    """The steps that compute a shape."""
    steps: dict[Step, int] = {}
    results: dict[Expr, int] = {}

    def emit(op: Op, *operands: int, value: float = 0.0) -> int:
        return steps.setdefault(Step(op, operands, value), len(steps))

    def whole_power(base: int, exponent: int) -> int:
        if exponent == 1:
            return base
        square = emit(Op.SQUARE, whole_power(base, exponent // 2))
        return emit(Op.MULTIPLY, square, base) if exponent % 2 else square

    def product(factors: list[Expr]) -> int:
        if not factors:
            return emit(Op.LITERAL, value=1.0)
        if factors[0] == -1 and len(factors) > 1:
            return emit(Op.NEGATE, product(factors[1:]))
        return reduce(lambda left, right: emit(Op.MULTIPLY, left, right), map(result, factors))

    def compute(node: Expr) -> int:
        if is_number(node):
            return emit(Op.LITERAL, value=float(node))
        if node.is_Symbol:
            return emit(Op.ARGUMENT, value=position(key_of(node)))
        if node.is_Add:
            return reduce(lambda left, right: emit(Op.ADD, left, right), map(result, node.args))
        if node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp < 0):
            above, below = trees.fraction(node)
            return emit(Op.DIVIDE, product(above), product(below)) if below else product(above)
        if node.is_Pow and node.exp.is_Integer:
            return whole_power(result(node.base), int(node.exp))
        if isinstance(node, Lookup):
            address = float(node.table.packed.ctypes.data)
            step = Step(Op.LOOKUP, (result(node.args[0]),), address, (node.table,))
            return steps.setdefault(step, len(steps))
        if isinstance(node, Root):
            op, operands = Op.AMOUNT_ROOT if node.is_amount else Op.ROOT, map(result, node.args)
            step = Step(op, tuple(operands), residual=tape_of(node.residual))
            return steps.setdefault(step, len(steps))
        name = "power" if node.is_Pow else str(name_of(node))
        if name == "power" and is_number(node.args[1]) and float(node.args[1]) == 0.5:
            return emit(Op.SQRT, result(node.args[0]))
        if name == "group":
            return result(node.args[0])
        return emit(Op[name.upper()], *map(result, node.args))

    def result(node: Expr) -> int:
        if node not in results:
            results[node] = compute(node)
        return results[node]

    for node in trees.nodes(shape):  # children first, so that nothing recurses deeply
        result(node)
    return needed(list(steps), results[shape])


def needed(steps: list[Step], last: int) -> Tape:
    """The steps that step `last` needs, renumbered."""
    kept = {last}
    for index in range(last, -1, -1):
        if index in kept:
            kept.update(steps[index].operands)
    renumbered = {old: new for new, old in enumerate(sorted(kept))}
    return tuple(
        steps[old]._replace(operands=tuple(renumbered[operand] for operand in steps[old].operands))
        for old in renumbered
    )
