"""A program of floating-point steps as LLVM instructions, at any vector width."""

import math
from collections.abc import Callable, Container, Hashable, Sequence

from sbml_ssa.codegen.elementary import approximate
from sbml_ssa.codegen.lookup import emit_lookup, emit_sparse_lookup
from sbml_ssa.codegen.roots import emit_root
from sbml_ssa.expr.tapes import Op, Step, Tape
from sbml_ssa.jit.values import Value, when

_POWER_BITS = 4
_STEEP = {Op.POWER, Op.EXP, Op.SINH, Op.COSH, Op.FACTORIAL}


def emit(
    tape: Tape,
    argument: Callable[[int], Value],
    example: Value,
    rough: Container[int] = (),
    known: dict[Hashable, Value] | None = None,
) -> Value:
    """The program's result. `argument` loads an argument, and literals are like `example`.

    Functions of the `rough` arguments are those of `codegen.elementary`, and tables skip the lanes
    in which they are NaN. Programs that share `known` compute what they have in common once.
    """
    is_rough: list[bool] = []
    results: list[Value] = []
    may_overflow: list[bool] = []
    known = {} if known is None else known
    for step in tape:
        op, operands, value, residual = step
        is_fourth_power = op == Op.SQUARE and tape[operands[0]].op == Op.SQUARE
        inherited = any(may_overflow[index] for index in operands)
        may_overflow.append(inherited or is_fourth_power or op in _STEEP)
        reads_rough = any(is_rough[index] for index in operands)
        is_rough.append(int(value) in rough if op == Op.ARGUMENT else reads_rough)
        given = [results[index] for index in operands]
        key = op, value, residual, *given
        if op == Op.ARGUMENT:
            known[key] = argument(int(value))
        elif key not in known:
            known[key] = _step(step, given, example, reads_rough, inherited)
        results.append(known[key])
    return results[-1]


def _step(
    step: Step, given: Sequence[Value], example: Value, is_rough: bool, may_overflow: bool
) -> Value:
    op, library = step.op, approximate if is_rough else Value.library
    if op == Op.LITERAL:
        return example.alike(step.value)
    if op == Op.DIVIDE and may_overflow:
        return _checked_quotient(*given)
    if op == Op.POWER:
        return _power(given[0], given[1], library)
    if op == Op.LOOKUP:
        return (emit_sparse_lookup if is_rough else emit_lookup)(step.value, given[0])
    if op >= Op.ROOT:
        return _root(step.residual, op, *given)
    if op in STEPS:
        return STEPS[op](*given)
    if op == Op.FACTORIAL:
        return library(given[0] + 1.0, "tgamma")
    return library(given[0], op.name.lower(), *given[1:])


def _root(residual: Tape, op: Op, guess: Value, *others: Value) -> Value:
    def at(point: Value) -> Value:
        return emit(residual, (point, *others).__getitem__, guess)

    return emit_root(at, guess, op == Op.AMOUNT_ROOT)


def _true(value: Value) -> Value:
    return value.compare("!=", 0.0)


def _number(bit: Value) -> Value:
    return bit.select(1.0, 0.0)


def _extreme(relation: str) -> Callable[[Value, Value], Value]:
    """The least or greatest of two values, or NaN if either is."""
    return lambda a, b: (a.compare(relation, b) | a.compare("!=", a)).select(a, b)


def _checked_quotient(top: Value, bottom: Value) -> Value:
    """NaN, and not a false zero, where the bottom has overflowed and the top nearly has."""
    is_lost = bottom.compare("==", math.inf) & top.intrinsic("fabs").compare(">", 1e280)
    return is_lost.select(math.nan, top) / bottom


def _power(base: Value, exponent: Value, library: Callable[..., Value] = Value.library) -> Value:
    """A Hill coefficient is data, but mostly small and whole, and then squaring is much faster.

    The exponent 0.5 needs no call of the C library either.
    """
    result, square, left = base.alike(1.0), base, exponent
    squares = [square] + [square := square * square for _ in range(_POWER_BITS - 1)]
    for bit in reversed(range(_POWER_BITS)):
        is_set = left.compare(">=", 2.0**bit)
        result = result * is_set.select(squares[bit], 1.0)
        left = is_set.select(left - 2.0**bit, left)
    hard = _true(left)

    def general() -> list[Value]:
        is_root = exponent.compare("==", 0.5) & base.compare(">", 0.0)
        easy, is_left = is_root.select(base.intrinsic("sqrt"), result), hard & ~is_root

        def by_library() -> list[Value]:
            return [is_left.select(library(base, "pow", exponent), easy)]

        return when(is_left.mask().compare("!=", 0), by_library, [easy])

    return when(hard.mask().compare("!=", 0), general, [result])[0]


STEPS: dict[Op, Callable[..., Value]] = {
    Op.ADD: lambda a, b: a + b,
    Op.NEGATE: lambda a: -a,
    Op.MULTIPLY: lambda a, b: a * b,
    Op.DIVIDE: lambda a, b: a / b,
    Op.SQUARE: lambda a: a * a,
    Op.POWER: _power,
    Op.SQRT: lambda a: a.intrinsic("sqrt"),
    Op.FABS: lambda a: a.intrinsic("fabs"),
    Op.FLOOR: lambda a: a.intrinsic("floor"),
    Op.CEIL: lambda a: a.intrinsic("ceil"),
    Op.TRUNC: lambda a: a.intrinsic("trunc"),
    Op.SIGN: lambda a: a.compare(">", 0.0).select(1.0, a.compare("<", 0.0).select(-1.0, a + 0.0)),
    Op.MINIMUM: _extreme("<"),
    Op.MAXIMUM: _extreme(">"),
    Op.LESS: lambda a, b: _number(a.compare("<", b)),
    Op.LESS_EQUAL: lambda a, b: _number(a.compare("<=", b)),
    Op.EQUAL: lambda a, b: _number(a.compare("==", b)),
    Op.BOTH: lambda a, b: _number(_true(a) & _true(b)),
    Op.EITHER: lambda a, b: _number(_true(a) | _true(b)),
    Op.NEGATION: lambda a: _number(~_true(a)),
    Op.CHOOSE: lambda test, yes, no: _true(test).select(yes, no),
}
