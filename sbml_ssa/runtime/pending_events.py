"""The executions of events that have been triggered and are waiting for their time."""

import math

import numpy as np

from sbml_ssa.jit.struct import Struct, inline

#: The columns of a row: when it is due, its order among those due together, its event, and from
#: VALUES on what it assigns.
DUE, ORDER, EVENT, VALUES = range(4)
#: Added to the order of an execution that has no priority, so that it follows all that have one.
UNRANKED = 2.0**52


class PendingEvents(Struct):
    """A binary heap in rows 1 to `size` of one array. Row 0 is where a new execution is written."""

    def __init__(self, events: int, widest: int) -> None:
        self.size, self.capacity, self.width = 0, 2 * events, VALUES + widest
        self.rows = np.zeros((self.capacity + 1, self.width))
        #: The executions that have been added in this run.
        self.added = 0
        #: The row of each event's execution, or 0. It holds only for events that never have two.
        self.row_of = np.zeros(events, np.int64)

    def _grow(self, room: int) -> None:
        while self.size + room > self.capacity:
            self.capacity *= 2
            self.rows = np.concatenate([self.rows, self.rows[1:]])

    @inline
    def get(self, row: int, column: int) -> float:
        """One cell."""
        return self.rows[row * self.width + column]

    @inline
    def event(self, row: int) -> int:
        """The event of a row."""
        return int(self.get(row, EVENT))

    @inline
    def first_time(self) -> float:
        """When the first is due."""
        return self.get(1, DUE) if self.size else math.inf

    def clear(self) -> None:
        """Drop all."""
        for row in range(1, self.size + 1):
            self.row_of[self.event(row)] = 0
        self.size = self.added = 0

    def add(self, time: float, event: int, has_priority: bool) -> None:
        """Add an execution, with the values that are in row 0. There must be room."""
        self.rows[DUE], self.rows[EVENT] = time, event
        self.rows[ORDER] = self.added + (0.0 if has_priority else UNRANKED)
        self.size, self.added = self.size + 1, self.added + 1
        self.fill(self.size, 0)

    def remove(self, row: int) -> None:
        """Take an execution out."""
        self.row_of[self.event(row)] = 0
        self.size -= 1
        if row <= self.size:
            self.fill(row, self.size + 1)

    def fill(self, hole: int, source: int) -> None:
        """Move a hole up or down to where a row from outside the heap belongs, and put it there."""
        while hole > 1 and self.precedes(source, hole >> 1):
            self.copy(hole >> 1, hole)
            hole >>= 1
        while 2 * hole <= self.size:
            child = 2 * hole + (2 * hole < self.size and self.precedes(2 * hole + 1, 2 * hole))
            if not self.precedes(child, source):
                break
            self.copy(child, hole)
            hole = child
        self.copy(source, hole)

    def precedes(self, row: int, other: int) -> bool:
        """Whether one row comes before another."""
        if self.get(row, DUE) != self.get(other, DUE):
            return self.get(row, DUE) < self.get(other, DUE)
        return self.get(row, ORDER) < self.get(other, ORDER)

    def copy(self, source: int, target: int) -> None:
        """Write one row over another."""
        for column in range(self.width):
            self.rows[target * self.width + column] = self.get(source, column)
        self.row_of[self.event(target)] = target

    def next_ranked(self, row: int, now: float) -> int:
        """The row after this one that is due and has a priority. It starts and ends with 0."""
        row = max(2 * row, 1)
        while row > self.size or self.get(row, DUE) > now or self.get(row, ORDER) >= UNRANKED:
            while row & 1:
                row >>= 1
            if not row:
                return 0
            row += 1
        return row
