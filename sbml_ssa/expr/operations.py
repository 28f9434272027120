"""The nodes that expressions hold besides sympy's sums, products and powers.

sympy rewrites while it builds: `exp(800.0 - x)` becomes `2.7e347*exp(-x)`, and a comparison with
NaN raises. These nodes are opaque to it, so they keep their floating-point meaning. A condition
is a number, 1 or 0, and a number is true when it is not zero.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, ClassVar

import numpy as np
import sympy
from sympy import Expr as Expr


class Time(sympy.Symbol):
    """Simulation time. Its own class keeps it apart from a model's id `time`."""


TIME = Time("time")
TIME_KEY = "#time"


def symbol(key: str) -> Expr:
    """The symbol for a model id, a local parameter (`R1.k`) or `TIME_KEY`."""
    return TIME if key == TIME_KEY else sympy.Symbol(key)


def key_of(node: Expr) -> str:
    """The inverse of `symbol`."""
    return TIME_KEY if isinstance(node, Time) else node.name


class NonFinite(sympy.AtomicExpr):
    """Infinity or NaN as plain values, without sympy's rules for them."""

    is_commutative = True
    __slots__ = ("text",)

    def __new__(cls, text: str) -> "NonFinite":
        node = super().__new__(cls)
        node.text = text
        return node

    def __getnewargs__(self) -> tuple[str]:
        return (self.text,)

    def _hashable_content(self) -> tuple[str]:
        return (self.text,)

    def __float__(self) -> float:
        return float(self.text)

    def _sympystr(self, printer: Any) -> str:
        return self.text

    def _pythoncode(self, printer: Any) -> str:
        return f"float('{self.text}')"

    _latex = _sympystr
    _numpycode = _pythoncode


def number(value: float) -> Expr:
    """A double as an expression. Whole numbers become integers, so that `X^2.0` is `X*X`."""
    value = float(value)
    if not math.isfinite(value):
        return NonFinite(repr(value))
    if value.is_integer() and abs(value) < 1e9:
        return sympy.Integer(int(value))
    return sympy.Float(value, precision=53)


def is_number(node: Expr) -> bool:
    """Whether the node is a literal, so that `float(node)` works."""
    return bool(node.is_Number) or isinstance(node, NonFinite)


class Operation(sympy.Function):
    """A function of doubles. `_imp_` is its meaning, which `sympy.lambdify` also uses."""

    _imp_: ClassVar[Callable[..., Any]]
    notation: ClassVar[str | None] = None

    @classmethod
    def eval(cls, *args: Expr) -> Expr | None:
        if all(map(is_number, args)):
            with np.errstate(all="ignore"):
                return number(cls._imp_(*(np.float64(float(arg)) for arg in args)))
        if cls.__name__ == "choose" and is_number(args[0]):
            return args[1] if float(args[0]) != 0 else args[2]
        return None

    def _eval_evalf(self, precision: int) -> None:
        return None

    def _pythoncode(self, printer: Any) -> str:
        return f"{type(self).__name__}({', '.join(map(printer._print, self.args))})"

    def _sympystr(self, printer: Any) -> str:
        if self.notation is None:
            return self._pythoncode(printer)
        return self.notation.format(*map(printer._print, self.args))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        inside = ", ".join(map(printer._print, self.args))
        name = "" if type(self).__name__ == "group" else type(self).__name__.replace("_", r"\_")
        return rf"\operatorname{{{name}}}\left({inside}\right)" + (f"^{{{exp}}}" if exp else "")

    _numpycode = _pythoncode


class Past(Operation):
    """SBML's `delay(value, lag)`. Outside a run it is the value itself, as in a steady state."""

    _imp_ = staticmethod(lambda value, lag: value)
    notation = "delay({}, {})"


class Rate(Operation):
    """The formula that a `rateOf` stands for, in a model with `delay`. Before the start it is 0."""

    _imp_ = staticmethod(lambda formula: formula)
    notation = "({})"

    @classmethod
    def eval(cls, *args: Expr) -> Expr | None:
        return args[0] if args[0] == 0 else None


class Draw(sympy.Function):
    """One call of a `distrib` function: `Draw(tag, distribution, *parameters)`.

    The tag is an integer that is unique in the model, or sympy would fold the difference of two
    calls to zero. The distribution is an index into `DISTRIBUTIONS`.
    """

    def _eval_evalf(self, precision: int) -> None:
        return None

    def _sympystr(self, printer: Any) -> str:
        name = DISTRIBUTIONS[int(self.args[1])]
        return f"{name}({', '.join(map(printer._print, self.args[2:]))})"


SBML_DISTRIBUTIONS = (
    "normal", "uniform", "bernoulli", "binomial", "cauchy", "chisquare",
    "exponential", "gamma", "laplace", "lognormal", "poisson", "rayleigh",
)  # fmt: skip
#: `geometric` counts the trials up to and with the first success, as in scipy.
DISTRIBUTIONS = (*SBML_DISTRIBUTIONS, "geometric")


def _factorial(value: Any) -> Any:
    from scipy.special import gamma

    return gamma(value + 1.0)


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: test(*args) * 1.0


_MEANINGS: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "fabs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "trunc": np.trunc,
    "sign": np.sign,
    "factorial": _factorial,
    "fmod": np.fmod,
    "minimum": np.minimum,
    "maximum": np.maximum,
    "power": np.float_power,
    "group": lambda inside: inside,  # brackets that sympy must not multiply out
    "less": _truth(np.less),
    "less_equal": _truth(np.less_equal),
    "equal": _truth(np.equal),
    "both": _truth(np.logical_and),
    "either": _truth(np.logical_or),
    "negation": _truth(np.logical_not),
    "choose": lambda test, yes, no: np.asarray(np.where(test != 0, yes, no))[()],
}

_NOTATIONS = {
    "group": "({})",
    "less": "({} < {})",
    "less_equal": "({} <= {})",
    "equal": "({} == {})",
    "both": "({} and {})",
    "either": "({} or {})",
    "negation": "(not {})",
    "choose": "piecewise({1}, {0}, {2})",
}

OPERATIONS: dict[str, Any] = {
    name: type(
        name,
        (Operation,),
        {"_imp_": staticmethod(meaning), "notation": _NOTATIONS.get(name), "__module__": __name__},
    )
    for name, meaning in _MEANINGS.items()
}
globals().update(OPERATIONS)  # pickle finds a class by its module and name


def name_of(node: Expr) -> str | None:
    """The name of an operation's node, and None for any other node."""
    return type(node).__name__ if isinstance(node, Operation) else None


def ungrouped(node: Expr) -> Expr:
    """What is inside the node, if it is a pair of brackets."""
    return node.args[0] if name_of(node) == "group" else node


def chain(name: str, args: list[Expr]) -> Expr:
    """A binary operation applied from left to right."""
    return reduce(OPERATIONS[name], args)
