"""Builders of expressions that keep floating-point meaning.

Build with these, never with sympy's operators: they fold literals as doubles, and stop sympy from
multiplying out brackets or cancelling `x/x`.
"""

import math
import sys
from collections.abc import Callable
from functools import reduce
from itertools import pairwise

import sympy

from sbml_ssa.expr.operations import (
    OPERATIONS,
    Expr,
    NonFinite,
    chain,
    is_number,
    number,
)

ZERO, ONE, MINUS_ONE = number(0), number(1), number(-1)
NAN = number(math.nan)
_LARGEST_EXPANDED_POWER = 16
#: Above this, the factors of (amount/size/K)^n could overflow one by one, so they stay together.
_LARGEST_DISTRIBUTED_POWER = 4


def apply(name: str, *args: Expr) -> Expr:
    """One of `operations.OPERATIONS`, applied to its arguments."""
    return OPERATIONS[name](*args)


def add(*terms: Expr) -> Expr:
    """The sum of the terms."""
    literal = sum(float(term) for term in terms if is_number(term))
    return sympy.Add(number(literal), *(term for term in terms if not is_number(term)))


def negate(term: Expr) -> Expr:
    """Minus the term."""
    return product(MINUS_ONE, term)


def subtract(left: Expr, right: Expr) -> Expr:
    """The difference."""
    return add(left, negate(right))


def product(*factors: Expr) -> Expr:
    """The product, in which `x/x` may cancel, as a compartment's size should."""
    if all(map(is_number, factors)):
        return number(math.prod(map(float, factors)))
    parts = [factor.as_coeff_Mul() for factor in factors]
    coefficient = sympy.Mul(*(part[0] for part in parts))
    rest = sympy.Mul(*(part[1] for part in parts))
    if coefficient.is_Float or not _fits_double(coefficient):
        coefficient = number(float(coefficient))
    if rest.is_Add and coefficient not in (ONE, MINUS_ONE):
        rest = apply("group", rest)
    return sympy.Mul(coefficient, rest)


def multiply(*factors: Expr) -> Expr:
    """The product as written: `x/x` stays, because it is NaN at zero."""
    powers = [part.as_base_exp() for factor in factors for part in sympy.Mul.make_args(factor)]
    above = {base for base, exponent in powers if not exponent.could_extract_minus_sign()}
    cancelling = [
        not base.is_Number and exponent.could_extract_minus_sign() and base in above
        for base, exponent in powers
    ]
    if not any(cancelling):
        return product(*factors)
    return product(
        *(
            apply("power", *pair) if cancels else sympy.Pow(*pair)
            for pair, cancels in zip(powers, cancelling, strict=True)
        )
    )


def divide(top: Expr, bottom: Expr) -> Expr:
    """The quotient as written."""
    if is_number(top) and is_number(bottom) and float(bottom) != 0:
        return number(float(top) / float(bottom))
    if bottom.is_Integer and bottom != 0:
        return product(top, sympy.Rational(1, bottom))
    return multiply(top, power(bottom, MINUS_ONE))


def power(base: Expr, exponent: Expr) -> Expr:
    """The power, as the C function `pow` defines it."""
    if base.is_Integer and base != 0 and exponent == -1:
        return sympy.Rational(1, base)  # so that a division by it stays one
    if is_number(base) or isinstance(exponent, NonFinite):
        return apply("power", base, exponent)
    if base.is_Mul and exponent.is_Integer and abs(exponent) > _LARGEST_DISTRIBUTED_POWER:
        base = apply("group", base)
    coefficient = base.as_coeff_Mul()[0]
    if exponent.is_Integer and abs(exponent) <= _LARGEST_EXPANDED_POWER:
        safe = _fits_double(coefficient**exponent)
    else:
        safe = base.is_Symbol or (base.is_Mul and coefficient == 1 and not exponent.is_Number)
    return sympy.Pow(base, exponent) if safe else apply("power", base, exponent)


def _fits_double(literal: Expr) -> bool:
    if literal.is_Rational:
        return max(abs(literal.p), literal.q) < 2**53
    return sys.float_info.min < abs(float(literal)) < sys.float_info.max


def piecewise(*args: Expr) -> Expr:
    """Value, condition, value, condition, ..., and a default if their number is odd."""
    result = args[-1] if len(args) % 2 else NAN
    for index in reversed(range(0, len(args) - 1, 2)):
        result = apply("choose", args[index + 1], args[index], result)
    return result


def _truth(value: Expr) -> Expr:
    return apply("negation", apply("negation", value))


def _logic(name: str, empty: Expr) -> Callable[..., Expr]:
    def build(*args: Expr) -> Expr:
        return chain(name, list(args)) if len(args) > 1 else _truth(args[0] if args else empty)

    return build


_all = _logic("both", ONE)


def _relation(pair: Callable[[Expr, Expr], Expr]) -> Callable[..., Expr]:
    def build(*args: Expr) -> Expr:
        pairs = [pair(left, right) for left, right in pairwise(args)]
        return pairs[0] if len(pairs) == 1 else _all(*pairs)

    return build


def _differ(left: Expr, right: Expr) -> Expr:
    return apply("negation", apply("equal", left, right))


def _logarithm(base: Expr, value: Expr) -> Expr:
    if base == 10:
        return apply("log10", value)
    return divide(apply("log", value), apply("log", base))


def _root(degree: Expr, value: Expr) -> Expr:
    exponent = divide(ONE, degree)
    if degree.is_Integer and degree % 2 == 0:
        return power(value, exponent)
    real = product(apply("sign", value), power(apply("fabs", value), exponent))
    odd = apply("equal", apply("fabs", apply("fmod", degree, number(2))), ONE)
    return apply("choose", odd, real, power(value, exponent))


def _one_over(name: str) -> Callable[[Expr], Expr]:
    return lambda value: divide(ONE, apply(name, value))


def _of_inverse(name: str) -> Callable[[Expr], Expr]:
    return lambda value: apply(name, divide(ONE, value))


_UNARY: dict[str, Callable[[Expr], Expr]] = {
    **{name: OPERATIONS[name] for name in ("exp", "floor", "factorial", "log10")},
    **{name: OPERATIONS[name] for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{n}": OPERATIONS[f"a{n}"] for n in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ln": OPERATIONS["log"],
    "abs": OPERATIONS["fabs"],
    "ceiling": OPERATIONS["ceil"],
    "not": OPERATIONS["negation"],
    "sec": _one_over("cos"),
    "csc": _one_over("sin"),
    "cot": _one_over("tan"),
    "sech": _one_over("cosh"),
    "csch": _one_over("sinh"),
    "coth": _one_over("tanh"),
    "arcsec": _of_inverse("acos"),
    "arccsc": _of_inverse("asin"),
    "arccot": _of_inverse("atan"),
    "arcsech": _of_inverse("acosh"),
    "arccsch": _of_inverse("asinh"),
    "arccoth": _of_inverse("atanh"),
}

#: MathML's functions by name: the builder, and the least and most arguments (None for any).
FUNCTIONS: dict[str, tuple[Callable[..., Expr], int, int | None]] = {
    **{name: (build, 1, 1) for name, build in _UNARY.items()},
    "plus": (add, 0, None),
    "minus": (lambda *args: subtract(*args) if len(args) == 2 else negate(*args), 1, 2),
    "times": (multiply, 0, None),
    "divide": (divide, 2, 2),
    "power": (power, 2, 2),
    "root": (_root, 2, 2),
    "log": (_logarithm, 2, 2),
    "quotient": (lambda top, bottom: apply("trunc", divide(top, bottom)), 2, 2),
    "rem": (OPERATIONS["fmod"], 2, 2),
    "min": (lambda *args: chain("minimum", list(args)), 1, None),
    "max": (lambda *args: chain("maximum", list(args)), 1, None),
    "piecewise": (piecewise, 0, None),
    "and": (_all, 0, None),
    "or": (_logic("either", ZERO), 0, None),
    "xor": (lambda *args: reduce(_differ, map(_truth, args), ZERO), 0, None),
    "implies": (lambda left, right: apply("either", apply("negation", left), right), 2, 2),
    "lt": (_relation(OPERATIONS["less"]), 1, None),
    "leq": (_relation(OPERATIONS["less_equal"]), 1, None),
    "gt": (_relation(lambda left, right: apply("less", right, left)), 1, None),
    "geq": (_relation(lambda left, right: apply("less_equal", right, left)), 1, None),
    "eq": (_relation(OPERATIONS["equal"]), 1, None),
    "neq": (_differ, 2, 2),
}
