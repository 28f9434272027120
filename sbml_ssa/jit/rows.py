"""Lists of lists, for kernels."""

from collections.abc import Iterable, Sequence, Sized
from itertools import accumulate, chain

import numpy as np

from sbml_ssa.jit.span import span
from sbml_ssa.jit.struct import Struct, inline


def integers(values: Sequence[int]) -> np.ndarray:
    """An array of indices."""
    return np.array(values, dtype=np.int32)


def starts(rows: Sequence[Sized]) -> np.ndarray:
    """Where each row starts when all are joined, and where the last one ends."""
    return integers([0, *accumulate(map(len, rows))])


class Rows(Struct):
    """Rows of indices, in compressed sparse form."""

    def __init__(self, rows: Sequence[Sequence[int]]) -> None:
        self.start = starts(rows)
        self.items = integers(list(chain.from_iterable(rows)))

    @inline
    def row(self, index: int) -> Iterable[int]:
        """One row."""
        return span(self.items, self.start[index], self.start[index + 1])


class WeightedRows(Struct):
    """Rows of slots, each with an amount."""

    def __init__(self, rows: Sequence[Sequence[tuple[int, float]]]) -> None:
        self.start = starts(rows)
        self.slot = integers([slot for row in rows for slot, _ in row])
        self.amount = np.array([amount for row in rows for _, amount in row], dtype=float)

    @inline
    def entries(self, index: int) -> range:
        """The positions of one row's entries in `slot` and `amount`."""
        return range(self.start[index], self.start[index + 1])
