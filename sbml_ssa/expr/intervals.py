"""Interval arithmetic (Moore 1966): bounds on a step's result from bounds on its operands.

Rounding is monotonic, so bounds computed in doubles hold for values computed in doubles. Operands
are clipped to a function's domain. These functions run both in Python and in kernels.
"""

import math

import numpy as np

from sbml_ssa.expr.tapes import Op

Interval = tuple[float, float]
INF = math.inf


def enclose(op: int, a: Interval, b: Interval, c: Interval) -> Interval:
    """Bounds on the result of one step."""
    if op <= Op.MULTIPLY:
        return arithmetic(op, a, b)
    if op == Op.DIVIDE:
        low, high = quotient(a, b)
    elif op == Op.POWER:
        low, high = power(a, b)
    elif op == Op.MINIMUM:
        low, high = min(a[0], b[0]), min(a[1], b[1])
    elif op == Op.MAXIMUM:
        low, high = max(a[0], b[0]), max(a[1], b[1])
    elif op == Op.FMOD:
        low, high = remainder(a, b)
    elif op >= Op.ROOT:
        low, high = (0.0 if op == Op.AMOUNT_ROOT else -INF), INF
    elif op >= Op.LESS:
        low, high = logic(op, a, b, c)
    else:
        low, high = function(op, a)
    return (low if low == low else -INF), (high if high == high else INF)


def arithmetic(op: int, a: Interval, b: Interval) -> Interval:
    """Bounds on a sum, a negation or a product."""
    if op == Op.MULTIPLY:
        return product(a, b)
    low, high = (a[0] + b[0], a[1] + b[1]) if op == Op.ADD else (-a[1], -a[0])
    return (low if low == low else -INF), (high if high == high else INF)


def domain(op: int, b: Interval) -> Interval:
    """Where a step's first operand must be for its result to be a number."""
    if op in (Op.SQRT.value, Op.LOG.value, Op.LOG10.value) or (
        op == Op.POWER and b[0] % 1.0 != 0.0
    ):
        return 0.0, INF
    if op in (Op.ASIN.value, Op.ACOS.value, Op.ATANH.value):
        return -1.0, 1.0
    return (1.0 if op == Op.ACOSH else -INF), INF


def magnitude(a: Interval) -> Interval:
    """Bounds on the absolute value."""
    return abs(max(a[0], -a[1], 0.0)), abs(max(-a[0], a[1]))  # never -0.0


def hull(p: float, q: float, r: float, s: float) -> Interval:
    """The least and greatest of four corners. Zero times infinity counts as zero."""
    p, q = (p if p == p else 0.0), (q if q == q else 0.0)
    r, s = (r if r == r else 0.0), (s if s == s else 0.0)
    return min(p, q, r, s), max(p, q, r, s)


def product(a: Interval, b: Interval) -> Interval:
    """Bounds on a*b."""
    return hull(a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1])


def quotient(a: Interval, b: Interval) -> Interval:
    """Bounds on a/b."""
    if b[0] < 0.0 < b[1] or (b[0] == b[1] == 0.0 and a[0] <= 0.0 <= a[1]):
        return -INF, INF
    if magnitude(a)[0] > 1e280 and magnitude(b)[0] == INF:  # both may only have overflowed
        return -INF, INF
    near, far = (abs(b[0]), b[1]) if b[0] >= 0.0 else (-abs(b[1]), b[0])  # zero gets a sign
    return hull(a[0] / near, a[0] / far, a[1] / near, a[1] / far)


def power(a: Interval, b: Interval) -> Interval:
    """Bounds on a**b."""
    small, large = magnitude(a)
    near = small ** b[0]
    far = near if large == small else large ** b[0]
    if b[0] == b[1]:
        low, high = hull(near, near, far, far)
    else:
        low, high = hull(near, small ** b[1], far, large ** b[1])
    if a[0] >= 0.0 or (b[0] == b[1] and b[0] % 2.0 != 1.0):
        return low, high
    if b[0] == b[1] and (b[0] > 0.0 or a[1] < 0.0):  # an odd power is monotonic
        first, last = a[0] ** b[0], a[1] ** b[0]
        return min(first, last), max(first, last)
    return -high, high


def remainder(a: Interval, b: Interval) -> Interval:
    """Bounds on C's fmod(a, b)."""
    if b[0] == b[1] and np.trunc(a[0] / b[0]) == np.trunc(a[1] / b[0]):
        first, last = np.fmod(a[0], b[0]), np.fmod(a[1], b[0])
        if first <= last and a[1] - a[0] < abs(b[0]):
            return first, last
    large = magnitude(b)[1]
    return max(min(a[0], 0.0), -large), min(max(a[1], 0.0), large)


def truth(a: Interval) -> Interval:
    """Bounds on whether a is not zero."""
    small, large = magnitude(a)
    return 1.0 * (small > 0.0), 1.0 * (large > 0.0)


def logic(op: int, a: Interval, b: Interval, c: Interval) -> Interval:
    """Bounds on a relation, a connective or a choice."""
    if op == Op.LESS:
        return 1.0 * (a[1] < b[0]), 1.0 * (a[0] < b[1])
    if op == Op.LESS_EQUAL:
        return 1.0 * (a[1] <= b[0]), 1.0 * (a[0] <= b[1])
    if op == Op.EQUAL:
        return 1.0 * (a[1] <= b[0] and b[1] <= a[0]), 1.0 * (a[0] <= b[1] and b[0] <= a[1])
    surely, maybe = truth(a)
    if op == Op.NEGATION:
        return 1.0 - maybe, 1.0 - surely
    if op == Op.CHOOSE:
        if surely == maybe:
            return b if surely else c
        return min(b[0], c[0]), max(b[1], c[1])
    other = truth(b)
    if op == Op.BOTH:
        return min(surely, other[0]), min(maybe, other[1])
    return max(surely, other[0]), max(maybe, other[1])


def function(op: int, a: Interval) -> Interval:
    """Bounds on a function of one argument."""
    if op in (Op.SIN.value, Op.COS.value):
        crest = math.pi / 2 if op == Op.SIN else 0.0
        first, last = value(op, a[0]), value(op, a[1])
        low = -1.0 if passes(a, crest + math.pi, 2 * math.pi) else min(first, last)
        return low, (1.0 if passes(a, crest, 2 * math.pi) else max(first, last))
    has_pole = op == Op.TAN and a[0] < a[1] and passes(a, math.pi / 2, math.pi)
    if has_pole or (op == Op.FACTORIAL and a[0] <= -1.0):
        return -INF, INF
    if op in (Op.SQUARE.value, Op.FABS.value, Op.COSH.value):
        a = magnitude(a)
    first, last = value(op, a[0]), value(op, a[1])
    if op == Op.FACTORIAL and a[0] < 0.47 and a[0] < a[1]:  # its least value is 0.8856, at 0.4616
        return 0.88, max(first, last)
    return (last, first) if op == Op.ACOS else (first, last)


def passes(a: Interval, point: float, period: float) -> bool:
    """Whether the interval holds the point, or a repeat of it."""
    return not np.ceil((a[0] - point) / period) > (a[1] - point) / period


def value(op: int, v: float) -> float:
    """A function of one argument, at the nearest point of its domain."""
    if op == Op.SQUARE:
        return v * v
    if op == Op.EXP:
        return np.exp(v)
    if op == Op.FABS:
        return v
    if op == Op.SQRT:
        return np.sqrt(max(v, 0.0))
    if op == Op.LOG:
        return np.log(max(v, 0.0))
    if op == Op.LOG10:
        return np.log10(max(v, 0.0))
    if op == Op.FACTORIAL:
        return math.gamma(v + 1.0) if v < 170.0 else INF
    if op == Op.ACOSH:
        return np.arccosh(max(v, 1.0))
    if op in (Op.ASIN.value, Op.ACOS.value, Op.ATANH.value):
        v = min(max(v, -1.0), 1.0)
        return np.arcsin(v) if op == Op.ASIN else np.arccos(v) if op == Op.ACOS else np.arctanh(v)
    if Op.FLOOR <= op <= Op.SIGN:
        whole = np.floor(v) if op == Op.FLOOR else np.ceil(v) if op == Op.CEIL else np.trunc(v)
        return np.sign(v) if op == Op.SIGN else whole
    if Op.SIN <= op <= Op.TAN:
        return np.sin(v) if op == Op.SIN else np.cos(v) if op == Op.COS else np.tan(v)
    if op in (Op.ATAN.value, Op.ASINH.value):
        return np.arctan(v) if op == Op.ATAN else np.arcsinh(v)
    return np.sinh(v) if op == Op.SINH else np.cosh(v) if op == Op.COSH else np.tanh(v)
