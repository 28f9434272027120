"""A function that a table of points gives, at a cost that does not grow with their number.

The points are packed into one array, which machine code reads by its address. A guide table (Chen
and Asau 1974) finds the piece, and a segment tree bounds the values over many pieces.
"""

from collections.abc import Callable
from functools import cached_property, partial
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbml_ssa.expr import algebra
from sbml_ssa.expr.operations import Expr

#: The packed array starts with the number of points, and the guide's cells per unit of time.
SIZE, DENSITY, HEADER = range(3)
#: Then come rows of these, one more than there are points. In a long table each row that is read
#: misses the cache, and with evenly spaced times the guide leads to its own row or the next.
TIMES, VALUES, SLOPES, GUIDE, COLUMNS = range(5)
#: Last come the nodes of the segment tree, each with these.
LEAST, GREATEST = range(2)


class Table:
    """Values at increasing times: linear between them or held, and constant outside."""

    def __init__(self, times: ArrayLike, values: ArrayLike, hold: bool) -> None:
        self.times, self.values = np.array(times, np.float64), np.array(values, np.float64)
        self.hold = hold
        self.digest = sha256(self.times.tobytes() + self.values.tobytes() + bytes([hold])).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.times, self.values, self.hold)

    def __call__(self, time: Any) -> Any:
        """The values at these times, with the same bits as in machine code."""
        within = np.clip(time, self.times[0], self.times[-1])
        k = np.searchsorted(self.times, within, side="right") - 1
        first, last = self.values[k], self.values[np.minimum(k + 1, len(self.times) - 1)]
        value = first + self.slopes[k] * (within - self.times[k])
        return np.clip(value, np.minimum(first, last), np.maximum(first, last))

    @cached_property
    def slopes(self) -> NDArray[np.float64]:
        """The slope after each point."""
        if self.hold:
            return np.zeros(len(self.times))
        return np.append(np.diff(self.values) / np.diff(self.times), 0.0)

    @cached_property
    def packed(self) -> NDArray[np.float64]:
        """All that kernels read."""
        size, span = len(self.times), self.times[-1] - self.times[0]
        density = (size - 1) / span if span else 0.0
        # Evenly spaced times fall in the middle of a cell each, so every search takes one step.
        cells = np.minimum(np.floor((self.times - self.times[0]) * density + 0.5), size - 1)
        guide = np.searchsorted(cells, np.arange(size + 1))
        columns = [np.append(it, it[-1]) for it in (self.times, self.values, self.slopes)]
        trees = [_segment_tree(columns[VALUES], it) for it in (np.minimum, np.maximum)]
        rows, nodes = np.column_stack([*columns, guide]), np.column_stack(trees)
        return np.concatenate([[size, density], rows.ravel(), nodes.ravel()])

    @cached_property
    def by_piece(self) -> "tuple[Table, Table, Table, Table, Table]":
        """The number of the piece at each time, and by that number its start, value, slope and end.

        Piece 0 is before the first point.
        """
        numbers, first = np.arange(len(self.times) + 1), self.times[0]
        before = first - max(abs(first), self.times[-1] - first, 1.0)
        return (
            Table(np.append(before, self.times), numbers, True),
            Table(numbers, np.append(first, self.times), True),
            Table(numbers, np.append(self.values[0], self.values), True),
            Table(numbers, np.append(0.0, self.slopes), True),
            Table(numbers, np.append(self.times, np.inf), True),
        )


def _segment_tree(leaves: NDArray[np.float64], join: np.ufunc) -> NDArray[np.float64]:
    """Node k joins the nodes 2k and 2k + 1, and the leaves are the second half."""
    tree, end = np.concatenate([leaves, leaves]), len(leaves)
    while end > 1:
        start = (end + 1) // 2
        tree[start:end] = join(tree[2 * start : 2 * end : 2], tree[2 * start + 1 : 2 * end : 2])
        end = start
    return tree


class Lookup(Expr):
    """The value of a table at its one argument."""

    is_commutative = True
    __slots__ = ("table",)
    table: Table

    def __new__(cls, table: Table, argument: Expr) -> "Lookup":
        node = super().__new__(cls, argument)
        node.table = table
        return node

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.table, *self.args)

    @property
    def func(self) -> Callable[..., "Lookup"]:
        """What builds the same node on another argument."""
        return partial(Lookup, self.table)

    def _hashable_content(self) -> tuple[Any, ...]:
        return (self.table.digest, *self.args)

    def _eval_evalf(self, precision: int) -> None:
        return None

    def _sympystr(self, printer: Any) -> str:
        return f"table({printer._print(self.args[0])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        power = f"^{{{exp}}}" if exp else ""
        return rf"\operatorname{{table}}\left({printer._print(self.args[0])}\right){power}"


def within_piece(node: Lookup, hold: Callable[[Expr, Table], Expr]) -> Expr:
    """The lookup as a smooth formula of time and the present piece.

    `hold` gives the symbol of the piece, from its formula and the table of the pieces' ends.
    """
    number, start, value, slope, end = node.table.by_piece
    piece = hold(Lookup(number, node.args[0]), end)
    if node.table.hold:
        return Lookup(value, piece)
    elapsed = algebra.subtract(node.args[0], Lookup(start, piece))
    return algebra.add(Lookup(value, piece), algebra.product(Lookup(slope, piece), elapsed))


# ---- These run both in Python and in kernels.


def entry(packed: np.ndarray, column: int, k: int) -> float:
    """One number of a packed table."""
    return packed[HEADER + COLUMNS * k + column]


def piece_at(packed: np.ndarray, time: float) -> int:
    """The last point that is not after a time within the table."""
    cell = min((time - entry(packed, TIMES, 0)) * packed[DENSITY] + 0.5, packed[SIZE] - 1.0)
    low, high = int(entry(packed, GUIDE, int(cell))), int(entry(packed, GUIDE, int(cell) + 1))
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if entry(packed, TIMES, middle) <= time else (low, middle)
    return low - 1


def value_in(packed: np.ndarray, k: int, time: float) -> float:
    """The value at a time within piece k."""
    first, last = entry(packed, VALUES, k), entry(packed, VALUES, k + 1)
    value = first + entry(packed, SLOPES, k) * (time - entry(packed, TIMES, k))
    return min(max(value, min(first, last)), max(first, last))


def bounds_between(packed: np.ndarray, early: float, late: float) -> tuple[float, float]:
    """The least and the greatest value between two times."""
    size, start = int(packed[SIZE]), entry(packed, TIMES, 0)
    end = entry(packed, TIMES, size)
    early = min(early, end) if early > start else start
    late = max(late, start) if late < end else end
    first, last = piece_at(packed, early), piece_at(packed, late)
    a, b = value_in(packed, first, early), value_in(packed, last, late)
    least, greatest = min(a, b), max(a, b)
    low, high = first + size + 2, last + size + 1  # the leaves of the points in between
    tree = HEADER + COLUMNS * (size + 1)
    while low <= high:
        left, right = tree + 2 * low, tree + 2 * high
        least = min(least, packed[left + LEAST], packed[right + LEAST])
        greatest = max(greatest, packed[left + GREATEST], packed[right + GREATEST])
        low, high = (low + 1) >> 1, (high - 1) >> 1
    return least, greatest
