"""Interval arithmetic on the common steps of a tape, as machine code.

It is some twenty times faster than the interpreter of `codegen.bounds`, because it has no special
cases. Where a step may overflow or leave its domain, the code answers NaN.
"""

import math
from collections.abc import Callable
from functools import lru_cache, reduce

from llvmlite import ir

from sbml_ssa.codegen.emit import STEPS
from sbml_ssa.expr.tapes import Op, Tape
from sbml_ssa.jit.machine_code import MachineCode
from sbml_ssa.jit.values import DOUBLE, INT32, Value

_Range = tuple[Value, Value]


@lru_cache(maxsize=64)
def interval_code(tapes: tuple[Tape, ...]) -> tuple[MachineCode | None, list[int]]:
    """The address of a function for each tape, or 0 if it has a step that is not common.

    A function takes the least and greatest value of each slot, in pairs, and the slots of its
    arguments. It returns the upper bound, and writes the lower one just before the first pair.
    """
    module = ir.Module()
    names = [_define(module, tape) if _is_common(tape) else "" for tape in tapes]
    code = MachineCode(module) if any(names) else None
    return code, [code.address(name) if code and name else 0 for name in names]


def _is_common(tape: Tape) -> bool:
    return all(step.op in _RULES or step.op in (Op.ARGUMENT, Op.LITERAL) for step in tape)


def _define(module: ir.Module, tape: Tape) -> str:
    kind = ir.FunctionType(DOUBLE, [DOUBLE.as_pointer(), INT32.as_pointer()])
    function = ir.Function(module, kind, module.get_unique_name("bounds"))
    ranges, slots = function.args
    builder = ir.IRBuilder(function.append_basic_block())
    widths = zero = Value(builder, DOUBLE(0.0))
    results: list[_Range] = []
    for op, operands, value, _ in tape:
        if op == Op.ARGUMENT:
            slot = builder.load(builder.gep(slots, [INT32(int(value))]))
            pair = builder.gep(builder.gep(ranges, [slot]), [slot])
            low, high = (
                Value(builder, builder.load(builder.gep(pair, [INT32(k)]))) for k in (0, 1)
            )
        elif op == Op.LITERAL:
            low = high = zero.alike(value)
        else:
            low, high = _RULES[op](*(results[index] for index in operands))
        widths += high - low  # which keeps an infinity or a NaN that a later step would drop
        results.append((low, high))
    builder.store(low.ir, builder.gep(ranges, [INT32(-1)]))
    builder.ret(widths.compare("<", math.inf).select(high, math.nan).ir)
    return function.name


def _hull(*corners: Value) -> _Range:
    return reduce(Value.at_most, corners), reduce(_greater, corners)


def _greater(a: Value, b: Value) -> Value:
    return a.compare(">", b).select(a, b)


def _only_if(holds: Value, result: _Range) -> _Range:
    return result[0], holds.select(result[1], math.nan)


def _quotient(a: _Range, b: _Range) -> _Range:
    is_positive = b[0].compare(">", 0.0)
    low, high = is_positive.select(a[0], a[1]), is_positive.select(a[1], a[0])
    low /= low.compare(">=", 0.0).select(b[1], b[0])
    high /= high.compare(">=", 0.0).select(b[0], b[1])
    return _only_if(is_positive | b[1].compare("<", 0.0), (low, high))


def _magnitude(a: _Range) -> _Range:
    return _greater(_greater(a[0], -a[1]), a[0].alike(0.0)), _greater(-a[0], a[1])


def _power(a: _Range, b: _Range) -> _Range:
    is_monotonic = a[0].compare(">=", 0.0) & b[0].compare("==", b[1])
    return _only_if(is_monotonic, _hull(*(STEPS[Op.POWER](base, b[0]) for base in a)))


def _wave(name: str, slope: str) -> Callable[..., _Range]:
    """The rule for a sine or a cosine, from Taylor's formula about the middle."""

    def rule(a: _Range) -> _Range:
        middle, radius = 0.5 * (a[0] + a[1]), 0.5 * (a[1] - a[0])
        value, one = middle.library(name), middle.alike(1.0)
        reach = radius * (middle.library(slope).intrinsic("fabs") + 0.5 * radius)
        return _greater(value - reach, -one), (value + reach).at_most(one)

    return rule


def _rising(step: Callable[..., Value]) -> Callable[..., _Range]:
    """The rule for a step that never falls as an operand grows."""
    return lambda *ranges: (step(*(it[0] for it in ranges)), step(*(it[1] for it in ranges)))


def _relation(op: Op) -> Callable[..., _Range]:
    return lambda a, b: (STEPS[op](a[1], b[0]), STEPS[op](a[0], b[1]))


def _equal(a: _Range, b: _Range) -> _Range:
    at_most = _relation(Op.LESS_EQUAL)
    return _rising(Value.at_most)(at_most(a, b), at_most(b, a))


def _connective(op: Op) -> Callable[..., _Range]:
    return lambda *ranges: _hull(*_rising(STEPS[op])(*map(_magnitude, ranges)))


def _choice(test: _Range, yes: _Range, no: _Range) -> _Range:
    surely, maybe = (it.compare(">", 0.0) for it in _magnitude(test))
    either = yes[0].at_most(no[0]), _greater(yes[1], no[1])
    low, high = (surely.select(yes[k], maybe.select(either[k], no[k])) for k in (0, 1))
    return low, high


_RULES: dict[Op, Callable[..., _Range]] = {
    Op.NEGATE: lambda a: (-a[1], -a[0]),
    Op.MULTIPLY: lambda a, b: _hull(a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]),
    Op.DIVIDE: _quotient,
    Op.FABS: _magnitude,
    Op.SQUARE: lambda a: _rising(STEPS[Op.SQUARE])(_magnitude(a)),
    Op.POWER: _power,
    Op.EXP: _rising(lambda a: a.library("exp")),
    Op.LOG: _rising(lambda a: a.library("log")),
    Op.SIN: _wave("sin", "cos"),
    Op.COS: _wave("cos", "sin"),
    Op.EQUAL: _equal,
    Op.CHOOSE: _choice,
    **{op: _rising(STEPS[op]) for op in (Op.ADD, Op.SQRT, Op.MINIMUM, Op.MAXIMUM)},
    **{op: _rising(STEPS[op]) for op in (Op.FLOOR, Op.CEIL, Op.TRUNC, Op.SIGN)},
    **{op: _relation(op) for op in (Op.LESS, Op.LESS_EQUAL)},
    **{op: _connective(op) for op in (Op.BOTH, Op.EITHER, Op.NEGATION)},
}
