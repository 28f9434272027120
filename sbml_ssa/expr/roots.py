"""The node for the solution of an equation that has no closed form.

The search has no memory, so that a formula stays a function of its arguments: it widens an interval
around the guess until the sign changes, and then narrows that.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy

from sbml_ssa.expr.operations import Expr

#: The first half-width, as a share of the guess and for a guess of zero, and its growth.
FIRST_SHARE, FIRST_AT_ZERO, GROWTH = 2.0**-4, 2.0**-30, 4.0


class Root(Expr):
    """The value of `$0` nearest to the first argument at which `residual` is zero, or NaN.

    `residual` is a shape whose other placeholders are the other arguments. It is not among `args`,
    so that nothing which rewrites expressions takes a part of it out of the search.
    """

    is_commutative = True
    __slots__ = ("is_amount", "residual")
    residual: Expr
    #: Whether the search keeps to numbers that are not negative.
    is_amount: bool

    def __new__(cls, residual: Expr, is_amount: bool, *args: Expr) -> "Root":
        node = super().__new__(cls, *args)
        node.residual, node.is_amount = residual, is_amount
        return node

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.residual, self.is_amount, *self.args)

    @property
    def func(self) -> Callable[..., "Root"]:
        """What builds the same node on other arguments."""
        return partial(Root, self.residual, self.is_amount)

    def _hashable_content(self) -> tuple[Any, ...]:
        return (self.residual, self.is_amount, *self.args)

    def _eval_evalf(self, precision: int) -> None:
        return None

    def _sympystr(self, printer: Any) -> str:
        shown = [
            sympy.Symbol("?"),
            *(sympy.Symbol(f"({printer._print(a)})") for a in self.args[1:]),
        ]
        names = {sympy.Symbol(f"${index}"): each for index, each in enumerate(shown)}
        return f"solution({printer._print(self.residual.xreplace(names))} == 0)"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        inside = ", ".join(map(printer._print, self.args[1:]))
        return rf"\operatorname{{solution}}\left({inside}\right)" + (f"^{{{exp}}}" if exp else "")


def nearest_root(residual: Callable[[float], float], guess: float, is_amount: bool) -> float:
    """Where the residual changes sign nearest to the guess, or NaN if it does not or has a pole."""
    from scipy.optimize import brentq

    at_guess = residual(guess)
    if at_guess == 0:
        return guess
    width = abs(guess) * FIRST_SHARE or FIRST_AT_ZERO
    while width < math.inf and not math.isnan(at_guess):
        for end in (guess + width, max(guess - width, 0.0) if is_amount else guess - width):
            if np.sign(at_end := residual(end)) * np.sign(at_guess) <= 0:
                try:
                    root = brentq(
                        lambda z: np.clip(residual(z), -1e150, 1e150),
                        guess, end, xtol=1e-300, maxiter=2000, disp=False,
                    )  # fmt: skip
                except ValueError:  # it is NaN in between
                    return math.nan
                is_root = abs(residual(root)) <= 1e-6 * abs(at_guess - at_end)
                return root if is_root else math.nan
        width *= GROWTH
    return math.nan
