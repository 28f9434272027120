"""A program of floating-point steps as LLVM instructions, at any vector width."""

import math
from collections.abc import Callable, Container

from sbml_ssa.codegen.elementary import approximate
from sbml_ssa.codegen.lookup import emit_lookup, emit_sparse_lookup
from sbml_ssa.codegen.roots import emit_root
from sbml_ssa.expr.tapes import Op, Tape
from sbml_ssa.jit.values import Value, when

_POWER_BITS = 4
_STEEP = {Op.POWER, Op.EXP, Op.SINH, Op.COSH, Op.FACTORIAL}


def emit(
    tape: Tape, argument: Callable[[int], Value], example: Value, rough: Container[int] = ()
) -> Value:
    """The program's result. `argument` loads an argument, and literals are like `example`.

    Functions of the `rough` arguments are those of `codegen.elementary`, and tables skip the lanes
    in which they are NaN.
    """
    is_rough: list[bool] = []
    results: list[Value] = []
    may_overflow: list[bool] = []
    for op, operands, value, residual in tape:
        is_fourth_power = op == Op.SQUARE and tape[operands[0]].op == Op.SQUARE
        inherited = any(may_overflow[index] for index in operands)
        may_overflow.append(inherited or is_fourth_power or op in _STEEP)
        reads_rough = any(is_rough[index] for index in operands)
        is_rough.append(int(value) in rough if op == Op.ARGUMENT else reads_rough)
        library = approximate if reads_rough else Value.library
        if op == Op.ARGUMENT:
            results.append(argument(int(value)))
        elif op == Op.DIVIDE and inherited:
            results.append(_checked_quotient(*(results[index] for index in operands)))
        elif op == Op.POWER:
            results.append(_power(results[operands[0]], results[operands[1]], library))
        elif op == Op.LITERAL:
            results.append(example.alike(value))
        elif op == Op.LOOKUP:
            look_up = emit_sparse_lookup if reads_rough else emit_lookup
            results.append(look_up(value, results[operands[0]]))
        elif op >= Op.ROOT:
            results.append(_root(residual, op, *(results[index] for index in operands)))
        elif op in STEPS:
            results.append(STEPS[op](*(results[index] for index in operands)))
        else:
            name = "tgamma" if op == Op.FACTORIAL else op.name.lower()
            first, *others = (results[index] for index in operands)
            results.append(library(first + 1.0 if op == Op.FACTORIAL else first, name, *others))
    return results[-1]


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
    """A Hill coefficient is data, but mostly small and whole, and then squaring is much faster."""
    result, square, left = base.alike(1.0), base, exponent
    squares = [square] + [square := square * square for _ in range(_POWER_BITS - 1)]
    for bit in reversed(range(_POWER_BITS)):
        is_set = left.compare(">=", 2.0**bit)
        result = result * is_set.select(squares[bit], 1.0)
        left = is_set.select(left - 2.0**bit, left)
    hard = _true(left)

    def general() -> list[Value]:
        return [hard.select(library(base, "pow", exponent), result)]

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
