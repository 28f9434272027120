"""LU factors of a sparse matrix whose pattern never changes.

The pivots are the diagonal, in the order of Markowitz (1957), as in KPP (Sandu et al. 1996). That
suits I - γJ. Where it does not, Newton's method fails, and a shorter step brings it nearer to I.
"""

import heapq
from collections.abc import Iterable

import numpy as np

from sbml_ssa.jit.rows import Rows, integers
from sbml_ssa.jit.struct import Struct


class Pattern(Struct):
    """The entries of both factors, by rows. Rows, and the entries of each, are in pivot order."""

    def __init__(self, size: int, entries: Iterable[tuple[int, int]]) -> None:
        order, rows = _eliminate(size, entries)
        self.size, self.order, self.columns = size, integers(order), Rows(rows)
        self._offsets = [{j: k for k, j in enumerate(row)} for row in rows]
        #: Where each row has its diagonal.
        self.diagonal = integers([self._position(i, i) for i in range(size)])
        self.entries = len(self.columns.items)

    def _position(self, row: int, column: int) -> int:
        return int(self.columns.start[row]) + self._offsets[row][column]


def _eliminate(size: int, entries: Iterable[tuple[int, int]]) -> tuple[list[int], list[list[int]]]:
    """The order of the pivots, and the columns of each row with those that fill in."""
    right: list[set[int]] = [set() for _ in range(size)]
    below: list[set[int]] = [set() for _ in range(size)]
    left: list[list[int]] = [[] for _ in range(size)]
    for i, j in entries:
        if i != j:
            right[i].add(j)
            below[j].add(i)

    def cost(i: int) -> tuple[int, int]:
        return len(right[i]) * len(below[i]), i

    rank: dict[int, int] = {}
    heap = sorted(map(cost, range(size)))
    while heap:
        known, pivot = heapq.heappop(heap)
        if pivot in rank or known != cost(pivot)[0]:
            continue
        rank[pivot] = len(rank)
        for lines, across in ((right, below), (below, right)):
            for i in across[pivot]:
                lines[i] |= lines[pivot]
                lines[i] -= {i, pivot}
        for i in below[pivot]:
            left[i].append(pivot)
        for i in right[pivot] | below[pivot]:
            heapq.heappush(heap, cost(i))
    return list(rank), [[*left[i], i, *sorted(right[i], key=rank.__getitem__)] for i in range(size)]


class SparseLu(Struct):
    """A matrix in `values`, which `factor` replaces by L, the reciprocals of the pivots, and U."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self.values, self.row = np.zeros(pattern.entries), np.zeros(pattern.size)

    def factor(self) -> int:
        """Eliminate row by row, and return the number of multiplications."""
        pattern, values, row, work = self.pattern, self.values, self.row, 0
        start, column, diagonal = pattern.columns.start, pattern.columns.items, pattern.diagonal
        for place in range(pattern.size):
            i = pattern.order[place]
            for entry in range(start[i], start[i + 1]):
                row[column[entry]] = values[entry]
            for entry in range(start[i], diagonal[i]):
                k = column[entry]
                multiplier = row[k] = row[k] * values[diagonal[k]]
                for above in range(diagonal[k] + 1, start[k + 1]):
                    row[column[above]] -= multiplier * values[above]
                work += start[k + 1] - diagonal[k]
            row[i] = 1.0 / row[i]
            for entry in range(start[i], start[i + 1]):
                values[entry] = row[column[entry]]
        return work

    def solve(self, b: np.ndarray) -> None:
        """Replace b by the solution."""
        pattern, values = self.pattern, self.values
        start, column, diagonal = pattern.columns.start, pattern.columns.items, pattern.diagonal
        for place in range(pattern.size):
            i = pattern.order[place]
            total = b[i]
            for entry in range(start[i], diagonal[i]):
                total -= values[entry] * b[column[entry]]
            b[i] = total
        for place in range(pattern.size - 1, -1, -1):
            i = pattern.order[place]
            total = b[i]
            for entry in range(diagonal[i] + 1, start[i + 1]):
                total -= values[entry] * b[column[entry]]
            b[i] = total * values[diagonal[i]]
