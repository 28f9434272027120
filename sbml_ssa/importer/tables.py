"""The function in which `to_sbml` writes a table of points, read back as that table."""

import numpy as np

from sbml_ssa.expr.lookup import Table
from sbml_ssa.importer.syntax import Tree


def table_of(body: Tree, parameter: str) -> Table | None:
    """The table that a function's body computes, or None if it has been changed into another."""
    times: list[float] = []
    pieces: list[Tree] = []

    def visit(node: Tree) -> None:
        match node:
            case ("piecewise", before, ("lt", name, float(time)), *rest) if name == parameter:
                visit(before)
                times.append(time)
                visit(rest[0] if len(rest) == 1 else ("piecewise", *rest))
            case _:
                pieces.append(node)

    visit(body)
    values, slopes = [], []
    for time, piece in zip(times, pieces[1:], strict=True):
        match piece:
            case ("plus", float(value), ("times", float(slope), ("plus", name, ("minus", start)))):
                if (name, start) != (parameter, time):
                    return None
            case float(value):
                slope = 0.0
            case _:
                return None
        values.append(value)
        slopes.append(slope)
    if not (times and np.all(np.diff(times) > 0) and pieces[0] == values[0]):
        return None
    table = Table(times, values, hold=not any(slopes))
    return table if np.array_equal(table.slopes, slopes) else None
