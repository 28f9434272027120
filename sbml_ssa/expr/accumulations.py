"""`peak` and `integral`, the nodes whose value depends on the whole run so far."""

import sympy
from sympy.core.symbol import Str

from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import Expr

ACCUMULATIONS = ("peak", "integral")


class Accumulation(sympy.Function):
    """`Accumulation(text, argument)`.

    The text is the call as it was parsed. It outlasts any rewriting of the argument, so that a
    later stage knows the value as its own, at any scale and under any method.
    """

    is_commutative = True

    @property
    def text(self) -> str:
        """Such as `peak(X)`."""
        return self.args[0].name

    @property
    def is_peak(self) -> bool:
        """Whether it is a peak, and not an integral."""
        return self.text.startswith("peak")

    def _eval_evalf(self, precision: int) -> None:
        return None

    def _sympystr(self, printer: object) -> str:
        return self.text


def accumulation(function: str, argument: Expr) -> Expr:
    """One of the `ACCUMULATIONS` of an expression, or a `ValueError`."""
    if accumulations_in(argument):
        raise ValueError(f"{function} cannot be taken of a peak or an integral.")
    return Accumulation(Str(f"{function}({argument})"), argument)


def accumulations_in(*roots: Expr) -> list[Accumulation]:
    """The distinct peaks and integrals in some expressions."""
    return [node for node in trees.nodes(*roots) if isinstance(node, Accumulation)]
