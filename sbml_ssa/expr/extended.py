"""Arithmetic with an unlimited exponent, and a running bound on its rounding error.

A number is (m, e, error). Its value is m 2^e, and it is wrong by about 2^error at the most (Higham,
Accuracy and Stability of Numerical Algorithms, section 3.3). Kernels call these functions.
"""

import math

import numpy as np

from sbml_ssa.expr import intervals
from sbml_ssa.expr.tapes import Op

Extended = tuple[float, float, float]
EXACT = -math.inf
#: Lost to rounding. Any other NaN lies outside a function's domain.
UNKNOWN = (math.nan, 0.0, math.inf)
_BITS = 53.0
_LN2 = math.log(2.0)
#: Below 2 to this power, the functions that pass through the origin equal their argument.
_LINEAR = -100.0


def extended(value: float, exponent: float, error: float) -> Extended:
    """value 2^exponent, in normal form."""
    if value == 0.0 or not math.isfinite(value):
        return value, 0.0, error
    m, e = math.frexp(value)
    return m, e + exponent, error


def double(a: Extended) -> float:
    """The nearest double, which may be zero or infinite."""
    return math.ldexp(a[0], int(min(max(a[1], -1100.0), 1100.0)))


def size(a: Extended) -> float:
    """About log2 of the absolute value."""
    return a[1] if a[0] != 0.0 else -math.inf


def is_noise(a: Extended) -> bool:
    """Whether cancellation has left no digit of it."""
    return a[2] > size(a) - 3.0


def rounded(value: float, exponent: float, error: float) -> Extended:
    """The result of an operation, which adds a rounding to the error of its operands."""
    m, e, _ = extended(value, exponent, error)
    return m, e, max(error, size((m, e, error)) - _BITS)


def operate(op: int, a: Extended, b: Extended, c: Extended) -> Extended:
    """The result of one step of a tape."""
    if op == Op.ADD:
        return add(a, b)
    if op == Op.NEGATE or op == Op.FABS:
        return (-a[0] if op == Op.NEGATE else abs(a[0])), a[1], a[2]
    if op == Op.MULTIPLY or op == Op.SQUARE:
        return multiply(a, b if op == Op.MULTIPLY else a)
    if op == Op.DIVIDE:
        error = max(a[2], b[2] + size(a) - b[1]) - b[1]
        return UNKNOWN if is_noise(b) else rounded(a[0] / b[0], a[1] - b[1], error)
    if op == Op.POWER or op == Op.SQRT:
        return power(a, b if op == Op.POWER else (0.5, 0.0, EXACT))
    if op == Op.CHOOSE:
        return b if a[0] != 0.0 else c
    if op == Op.FMOD:
        return rounded(np.fmod(double(a), double(b)), 0.0, max(a[2], b[2]))
    if op >= Op.ROOT:
        return UNKNOWN
    return compare(op, a, b) if op >= Op.MINIMUM else function(op, a)


def add(a: Extended, b: Extended) -> Extended:
    """a + b."""
    e = max(size(a), size(b)) if a[0] != 0.0 or b[0] != 0.0 else 0.0
    total = double((a[0], a[1] - e, EXACT)) + double((b[0], b[1] - e, EXACT))
    return rounded(total, e, max(a[2], b[2]))


def multiply(a: Extended, b: Extended) -> Extended:
    """a b."""
    return rounded(a[0] * b[0], a[1] + b[1], max(a[2] + size(b), b[2] + size(a), a[2] + b[2]))


def from_logarithm(sign: float, log2: float, error: float) -> Extended:
    """sign 2^log2, where log2 is wrong by 2^error."""
    whole = np.floor(log2) if math.isfinite(log2) else 0.0
    lost = max(error, math.log2(abs(whole) + 1.0) - _BITS)
    return rounded(sign * 2.0 ** (log2 - whole), whole, whole + lost)


def power(a: Extended, b: Extended) -> Extended:
    """a^b."""
    exponent = double(b)
    if is_noise(a) and not exponent > 0.0:
        return UNKNOWN
    if a[0] == 0.0 or not math.isfinite(a[0]):
        return extended(a[0] ** exponent, 0.0, a[2] * exponent if exponent > 0.0 else EXACT)
    log2 = a[1] + math.log2(abs(a[0]))
    error = max(a[2] - a[1] + size(b), b[2] + math.log2(abs(log2) + 1.0))
    return from_logarithm(np.sign(a[0]) ** exponent, exponent * log2, error)


def compare(op: int, a: Extended, b: Extended) -> Extended:
    """A minimum, a maximum, a relation or a connective."""
    gap = 0.0 if a[0] == b[0] and a[1] == b[1] else add(a, (-b[0], b[1], b[2]))[0]
    if op == Op.MINIMUM or op == Op.MAXIMUM:
        return a if a[0] != a[0] or (gap < 0.0 if op == Op.MINIMUM else gap > 0.0) else b
    if op <= Op.EQUAL:
        holds = (gap < 0.0 and op != Op.EQUAL) or (gap == 0.0 and op != Op.LESS)
    elif op == Op.NEGATION:
        holds = a[0] == 0.0
    else:
        holds = (a[0] != 0.0) + (b[0] != 0.0) > (op == Op.BOTH)
    return extended(1.0 * holds, 0.0, EXACT)


def function(op: int, a: Extended) -> Extended:
    """A function of one argument."""
    v = double(a)
    if op == Op.LOG or op == Op.LOG10:
        log = (np.log(a[0]) + a[1] * _LN2) / (1.0 if op == Op.LOG else math.log(10.0))
        return UNKNOWN if is_noise(a) else rounded(log, 0.0, a[2] - a[1])
    if op == Op.EXP:
        return from_logarithm(1.0, v / _LN2, a[2])
    if (op == Op.SINH or op == Op.COSH) and abs(v) > 700.0:
        return from_logarithm(np.sign(v) if op == Op.SINH else 1.0, abs(v) / _LN2 - 1.0, a[2])
    if op == Op.FACTORIAL and v >= 170.0:
        return from_logarithm(1.0, math.lgamma(v + 1.0) / _LN2, a[2] + 4.0)
    if Op.FLOOR <= op <= Op.SIGN:
        tiny_or_not = 0.5 * a[0] if a[1] < _LINEAR else v
        return extended(plain(op, tiny_or_not), 0.0, EXACT)
    if a[1] < _LINEAR and plain(op, 0.0) == 0.0:
        return a
    result = plain(op, v)
    return rounded(result, 0.0, np.log2(abs(plain(op, v + 2.0 ** a[2]) - result)))


def plain(op: int, v: float) -> float:
    """A function of one double, which is NaN outside its domain."""
    least, greatest = intervals.domain(op, (0.0, 0.0))
    return intervals.value(op, v) if least <= v <= greatest else math.nan
