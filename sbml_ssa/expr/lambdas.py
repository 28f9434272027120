"""Expressions as numpy functions, through `sympy.lambdify`.

No id and no fraction reaches the generated source: ids may be Python's keywords, and sympy prints
only 15 digits. Both are arguments of a shape, which is lambdified once for all who share it.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from sbml_ssa.expr import trees
from sbml_ssa.expr.lookup import Lookup
from sbml_ssa.expr.operations import OPERATIONS, Expr, Operation, Past, Rate
from sbml_ssa.expr.roots import Root
from sbml_ssa.expr.shapes import Argument, placeholder, shaped

Floats = NDArray[np.float64]


def vector_function(
    expressions: Sequence[Expr], variables: Sequence[str], constants: Mapping[str, float]
) -> Callable[[Floats], Floats]:
    """The function from the values of the variables to those of the expressions."""
    slots: dict[Argument, int] = {key: slot for slot, key in enumerate(variables)}
    groups: dict[Expr, dict[int, list[int]]] = {}
    for index, (shape, arguments) in enumerate(map(shaped, expressions)):
        row = [slots.setdefault(argument, len(slots)) for argument in arguments]
        groups.setdefault(shape, {})[index] = row
    rest = list(slots)[len(variables) :]
    fixed = np.array([constants[slot] if isinstance(slot, str) else slot for slot in rest])
    parts = []
    for shape, rows in groups.items():
        table = np.array(list(rows.values()), dtype=np.intp).T
        parts.append((np.array(list(rows)), _lambdified(shape, len(table)), table))

    def function(values: Floats) -> Floats:
        known = np.concatenate([values, fixed])
        results = np.empty(len(expressions))
        with np.errstate(all="ignore"):
            for indices, evaluate, table in parts:
                results[indices] = evaluate(*known[table])
        return results

    return function


def _lambdified(shape: Expr, arguments: int) -> Callable[..., Any]:
    if any(isinstance(node, Root | Lookup | Past | Rate) for node in trees.nodes(shape)):
        keys = [placeholder(index).name for index in range(arguments)]
        return lambda *values: trees.evaluate(shape, dict(zip(keys, values, strict=True)))
    renamed = {placeholder(index).name: sympy.Symbol(f"a{index}") for index in range(arguments)}
    meanings = {name: operation._imp_ for name, operation in OPERATIONS.items()}
    steps, result = _in_steps(trees.substitute(shape, renamed))
    return sympy.lambdify(
        list(renamed.values()),
        result,
        modules=[meanings, "numpy"],
        printer=_printer(),
        use_imps=False,
        cse=lambda _: (steps, result),
        docstring_limit=0,
    )


def _in_steps(root: Expr) -> tuple[list[tuple[Expr, Expr]], Expr]:
    """A line for each sum and call, so that what rules share is printed once."""
    steps: list[tuple[Expr, Expr]] = []

    def visit(node: Expr, args: list[Expr]) -> Expr:
        rebuilt = trees.rebuild(node, args)
        if not (node.is_Add or isinstance(node, Operation)):
            return rebuilt
        steps.append((sympy.Symbol(f"s{len(steps)}"), rebuilt))
        return steps[-1][0]

    return steps, trees.fold(root, visit)


def _printer() -> Any:
    from sympy.printing.numpy import NumPyPrinter

    class Printer(NumPyPrinter):
        """Prints `n/49` as one division, because `floor((1/49)*49)` is 0."""

        def _print_Mul(self, node: Expr) -> str:
            above, below = (
                "*".join(f"({self._print(factor)})" for factor in part)
                for part in trees.fraction(node)
            )
            return f"({above or 1})/({below})" if below else above

        def _print_Float(self, node: Expr) -> str:
            return repr(float(node))

    return Printer({"fully_qualified_modules": False})
