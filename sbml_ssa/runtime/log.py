"""Rows that runs append, of which nobody knows the number beforehand."""

import numpy as np

from sbml_ssa.jit.struct import Struct

#: The columns of a log: whose row it is, what causes it, its time, and then its values.
ITEM, CAUSE, WHEN, VALUES = range(4)
_FIRST_CAPACITY = 16


class Log(Struct):
    """A table that grows. Python makes room when a kernel finds too little."""

    def __init__(self, values: int) -> None:
        self.width, self.size = VALUES + values, 0
        self._reserve(_FIRST_CAPACITY)

    def _reserve(self, capacity: int) -> None:
        self.capacity = self.wanted = capacity
        self.rows = np.zeros((capacity, self.width))

    def _grow(self) -> None:
        if self.wanted > self.capacity:
            kept = self.rows[: self.size]
            self._reserve(2 * self.wanted)
            self.rows[: self.size] = kept

    def _take(self) -> np.ndarray:
        rows, self.size = self.rows[: self.size], 0
        self._reserve(_FIRST_CAPACITY)
        return rows

    def has_room(self, rows: int) -> bool:
        """Whether so many more rows fit. If not, the next growth makes them fit."""
        self.wanted = self.size + rows
        return self.wanted <= self.capacity

    def add(self, item: int, cause: int, time: float) -> int:
        """Add a row, and return the index in `rows` of its first value. There must be room."""
        at = self.size * self.width
        self.rows[at + ITEM], self.rows[at + CAUSE], self.rows[at + WHEN] = item, cause, time
        self.size += 1
        return at + VALUES
