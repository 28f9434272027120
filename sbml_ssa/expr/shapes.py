"""Expressions split into a shape and its arguments.

The laws of a large network have a handful of shapes. Whatever sympy or LLVM must do is done once
for each shape, and the rest is a table of arguments.
"""

import math
from functools import cache
from typing import NamedTuple

import sympy

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import Expr, key_of, number, symbol

#: The key of a symbol, or a literal that is not negative.
Argument = str | float


@cache
def placeholder(index: int) -> Expr:
    """The symbol that stands for argument `index` in a shape."""
    return sympy.Symbol(f"${index}")


def position(key: str) -> int:
    """The index of the argument that a placeholder's key stands for."""
    return int(key[1:])


class Shaped(NamedTuple):
    """An expression in placeholders, and what each one stands for. No key is there twice.

    Signs, exponents and small whole numbers stay in the shape, because they say what kind of law
    it is.
    """

    shape: Expr
    arguments: tuple[Argument, ...]

    def expression(self) -> Expr:
        """The expression that was split."""
        return trees.substitute(
            self.shape,
            {
                placeholder(index).name: symbol(arg) if isinstance(arg, str) else number(arg)
                for index, arg in enumerate(self.arguments)
            },
        )

    def keys(self) -> list[str]:
        """The keys of the symbols among the arguments."""
        return [argument for argument in self.arguments if isinstance(argument, str)]


def shaped(expression: Expr, largest_kept: float = math.inf) -> Shaped:
    """Split an expression into its shape and arguments.

    A whole number past `largest_kept` is an argument too, unless it is an exponent or -1.
    """
    arguments: list[Argument] = []

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.is_Pow and node.exp.is_Integer:
            return trees.rebuild(node, [args[0], node.exp])
        is_data = node.is_Float or (node.is_Integer and node.p != -1 and abs(node.p) > largest_kept)
        if not (node.is_Symbol or is_data):
            return trees.rebuild(node, args)
        arguments.append(key_of(node) if node.is_Symbol else abs(float(node)))
        stand_in = placeholder(len(arguments) - 1)
        return algebra.negate(stand_in) if is_data and float(node) < 0 else stand_in

    return Shaped(trees.fold(expression, visit), tuple(arguments))
