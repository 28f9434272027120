"""The search of a `Root` as LLVM instructions, at any vector width.

It narrows by the Illinois method (Dowell and Jarratt 1971). A lane that has finished keeps its
values, so all widths give the same bits.
"""

import math
from collections.abc import Callable

from sbml_ssa.expr.roots import FIRST_AT_ZERO, FIRST_SHARE, GROWTH
from sbml_ssa.jit.values import Value, loop_while

_TOLERANCE = 2.0**-51
_MOST_STEPS = 400.0
#: Every so many steps is a bisection, which bounds the work on a steep residual.
_BISECTION = 8.0

Residual = Callable[[Value], Value]


def emit_root(residual: Residual, guess: Value, is_amount: bool) -> Value:
    """The zero of the residual that is nearest to the guess, or NaN."""
    at_guess = residual(guess)
    end, at_end = _widened(residual, guess, at_guess, is_amount)
    root, at_root = _narrowed(residual, end, at_end, guess, at_guess)
    is_root = _size(at_root).compare("<=", _size(at_guess - at_end) * 1e-6)  # and not a pole
    return (_brackets(at_guess, at_end) & is_root).select(root, math.nan)


def _size(value: Value) -> Value:
    return value.intrinsic("fabs")


def _any(bit: Value) -> Value:
    return bit.mask().compare("!=", 0)


def _brackets(first: Value, second: Value) -> Value:
    rises = first.compare("<=", 0.0) & second.compare(">=", 0.0)
    return rises | (first.compare(">=", 0.0) & second.compare("<=", 0.0))


def _widened(
    residual: Residual, guess: Value, at_guess: Value, is_amount: bool
) -> tuple[Value, Value]:
    """A point with the other sign than the guess, and the residual there. Sides take turns."""

    def is_open(offset: Value, end: Value, at_end: Value) -> Value:
        is_number = at_guess.compare("==", at_guess) & _size(offset).compare("<", math.inf)
        return is_number & ~_brackets(at_guess, at_end)

    def widen(offset: Value, end: Value, at_end: Value) -> list[Value]:
        active, point = is_open(offset, end, at_end), guess + offset
        if is_amount:
            point = point.compare("<", 0.0).select(0.0, point)
        further = offset.compare(">", 0.0).select(-offset, offset * -GROWTH)
        new = (further, point, residual(point))
        return [active.select(*pair) for pair in zip(new, (offset, end, at_end), strict=True)]

    first = guess.compare("==", 0.0).select(FIRST_AT_ZERO, _size(guess) * FIRST_SHARE)
    _, end, at_end = loop_while(lambda *v: _any(is_open(*v)), widen, first, guess, at_guess)
    return end, at_end


def _narrowed(residual: Residual, a: Value, fa: Value, b: Value, fb: Value) -> tuple[Value, Value]:
    """The root between a and b, and the residual there. b is always the latest point."""

    def is_open(a: Value, fa: Value, b: Value, fb: Value, steps: Value) -> Value:
        is_wide = _size(a - b).compare(">", _size(b) * _TOLERANCE)
        return is_wide & _brackets(fa, fb) & fb.compare("!=", 0.0) & steps.compare("<", _MOST_STEPS)

    def narrow(a: Value, fa: Value, b: Value, fb: Value, steps: Value) -> list[Value]:
        active, share = is_open(a, fa, b, fb, steps), steps / _BISECTION
        c = a * (fb / (fb - fa)) + b * (fa / (fa - fb))
        least = _size(b) * (0.5 * _TOLERANCE)  # a step that ends just beyond a root that is found
        c = _size(c - b).compare("<", least).select(b + a.compare(">", b).select(least, -least), c)
        is_due = share.intrinsic("floor").compare("==", share) & fa.compare("!=", 0.0)
        c = (is_due | c.compare("!=", c)).select((a + b) * 0.5, c)
        fc = residual(c)
        crossed = _brackets(fb, fc)
        new = (crossed.select(b, a), crossed.select(fb, fa * 0.5), c, fc, steps + 1.0)
        return [active.select(*pair) for pair in zip(new, (a, fa, b, fb, steps), strict=True)]

    found = loop_while(lambda *v: _any(is_open(*v)), narrow, a, fa, b, fb, a.alike(1.0))
    return found[2], found[3]
