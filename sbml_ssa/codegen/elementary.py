"""Elementary functions for whole vectors, where the C library would be called for each lane.

They are right to about 1e-14 but not to the bit, so they only serve to compare a law with a
random number. An argument that they cannot reduce gives NaN, which the scalar kernel deals with.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from sbml_ssa.codegen.random_bits import minus_log
from sbml_ssa.jit.values import Value

#: Adding this leaves the nearest whole number in the lowest bits.
_SHIFTER = 1.5 * 2.0**52
#: π and ln 2 as sums whose first terms have so few bits that their multiples are exact.
_PI = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)
_LN2 = (0.6931471803691238, 1.9082149292705877e-10)
_LARGEST_ANGLE, _LARGEST_EXPONENT = 1e8, 708.0
_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(10)]
_EXPONENTIAL = [1 / math.factorial(k) for k in range(13)]


def approximate(first: Value, name: str, *others: Value) -> Value:
    """A function of the C library, by its name."""
    function = _FUNCTIONS.get(name)
    return function(first, *others) if function else first.library(name, *others)


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    """By Estrin's scheme, whose steps need not wait for one another."""
    terms = [x.alike(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = [x.fma(odd, even) for even, odd in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], x * x
    return terms[0]


def _reduced(x: Value, times: Value, parts: Sequence[float]) -> Value:
    """What is left after so many times a constant (Cody and Waite 1980)."""
    for part in parts:
        x = times.fma(-part, x)
    return x


def _sine(x: Value, half_turns: float = 0.0) -> Value:
    shifted = x.fma(1.0 / math.pi, half_turns) + _SHIFTER
    rest = _reduced(x, shifted - _SHIFTER - half_turns, _PI)
    value = (rest * _polynomial(rest * rest, _SINE)).view(np.uint64)
    value = (value ^ (shifted.view(np.uint64) << 63)).view(np.float64)
    return x.intrinsic("fabs").compare("<", _LARGEST_ANGLE).select(value, math.nan)


def _exp(x: Value) -> Value:
    shifted = x.fma(1.0 / math.log(2.0), _SHIFTER)
    power_of_two = ((shifted.view(np.uint64) + 1023) << 52).view(np.float64)
    value = _polynomial(_reduced(x, shifted - _SHIFTER, _LN2), _EXPONENTIAL) * power_of_two
    value = x.compare(">", _LARGEST_EXPONENT).select(math.inf, value)
    return x.compare("<", -_LARGEST_EXPONENT).select(0.0, value)


def _log(x: Value) -> Value:
    is_normal = x.compare(">", 1e-300) & x.compare("<", 1e300)
    return is_normal.select(-minus_log(x), x.compare("==", 0.0).select(-math.inf, math.nan))


_FUNCTIONS: dict[str, Callable[..., Value]] = {
    "sin": _sine,
    "cos": lambda x: _sine(x, 0.5),
    "exp": _exp,
    "log": _log,
    "pow": lambda base, exponent: _exp(exponent * _log(base)),
    "tanh": lambda x: 1.0 - x.alike(2.0) / (_exp(x + x) + 1.0),
}
