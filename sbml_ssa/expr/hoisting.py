"""Taking the constant parts out of a shape, so that they are computed once and passed as data."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import Expr, is_number, key_of
from sbml_ssa.expr.shapes import Argument, placeholder, position


class Hoisted(NamedTuple):
    """A shape whose arguments are each a variable or a whole constant subexpression."""

    shape: Expr
    #: For each argument, the index of an argument of the original, or an expression of those.
    sources: tuple[int | Expr, ...]


@lru_cache(maxsize=4096)
def hoisted(shape: Expr, varies: tuple[bool, ...], one_coefficient: bool = False) -> Hoisted:
    """Hoist what depends only on the arguments that do not vary.

    A division by a constant stays a division, so that 3/10 equals 0.3 in a condition. With
    `one_coefficient`, a product at the top becomes one constant times the rest.
    """
    sources: dict[int | Expr, Expr] = {}
    varying: dict[Expr, Expr] = {}

    def argument(source: int | Expr) -> Expr:
        return sources.setdefault(source, placeholder(len(sources)))

    def constant(node: Expr) -> Expr:
        return node if is_number(node) else argument(node)

    for node in trees.nodes(shape):
        if node.is_Symbol and varies[position(key_of(node))]:
            varying[node] = argument(position(key_of(node)))
        elif any(child in varying for child in node.args):
            fixed = [child for child in node.args if child not in varying]
            free = [varying[child] for child in node.args if child in varying]
            if node.is_Add:
                varying[node] = sympy.Add(constant(sympy.Add(*fixed)), *free)
            elif node.is_Mul:
                above, below = trees.fraction(sympy.Mul(*fixed))
                if below and not above and not (one_coefficient and node is shape):
                    varying[node] = algebra.product(constant(sympy.Mul(*below)) ** -1, *free)
                else:
                    varying[node] = algebra.product(constant(sympy.Mul(*fixed)), *free)
            else:
                args = [
                    varying[child] if child in varying else constant(child) for child in node.args
                ]
                varying[node] = trees.rebuild(node, args)
    result = varying[shape] if shape in varying else argument(shape)
    return Hoisted(result, tuple(sources))


def constant_values(
    constant: Expr,
    members: Sequence[Sequence[Argument]],
    values: Mapping[str, Any],
    points: int = 1,
) -> np.ndarray:
    """A hoisted constant for each member's arguments, as (members, points)."""
    columns = {}
    for key in trees.keys(constant):
        index = position(key)
        column = [values[a] if isinstance(a := args[index], str) else a for args in members]
        if any(isinstance(value, np.ndarray) for value in column):
            column = [np.broadcast_to(value, points) for value in column]
        columns[key] = np.array(column, dtype=float).reshape(len(members), -1)
    return np.broadcast_to(trees.evaluate(constant, columns), (len(members), points))
