"""Expressions as text that the formula parser reads back."""

import re
from functools import lru_cache

from sympy.printing.str import StrPrinter

from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import TIME_KEY, Expr, name_of
from sbml_ssa.expr.shapes import Argument, Shaped, position, shaped

#: How the text starts that stands in for a formula with more nodes than `_MOST_NODES`.
TOO_LONG = "(a formula of"
_MOST_NODES = 5000
_SPELLINGS = {
    "fabs": "abs",
    "fmod": "rem",
    "log": "ln",
    "maximum": "max",
    "minimum": "min",
    "power": "pow",
}


def formula_text(formula: Expr | Shaped) -> str:
    """The formula as a user would type it. A shape is printed once, whatever its arguments."""
    shape, arguments = formula if isinstance(formula, Shaped) else shaped(formula)
    return re.sub(r"\$\d+", lambda it: _argument(arguments[position(it[0])]), _shape_text(shape))


def _argument(argument: Argument) -> str:
    if isinstance(argument, str):
        return "time" if argument == TIME_KEY else argument
    return repr(float(argument)).removesuffix(".0")


@lru_cache(maxsize=1024)
def _shape_text(shape: Expr) -> str:
    if (size := trees.size(shape)) > _MOST_NODES:
        return f"{TOO_LONG} {size:,} parts)"
    return _Printer().doprint(shape).replace("**", "^")


class _Printer(StrPrinter):
    def _print(self, node: Expr, **settings: object) -> str:
        if spelling := _SPELLINGS.get(name_of(node) or ""):
            return f"{spelling}({', '.join(map(self._print, node.args))})"
        return super()._print(node, **settings)
