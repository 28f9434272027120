"""The past of the quantities that SBML's `delay` reads, as far back as it can look."""

import math

import numpy as np

from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.lowering.process import Process

#: The columns of a piece. One of a quantity that only jumps has the first two. One of a continuous
#: variable has a polynomial in the fraction of its length, as an integrator's step does, and the
#: order of the first derivative that jumps at its start.
START, VALUE, LENGTH, ORDER, PATH_WIDTH = 0, 1, 7, 8, 9
#: The orders of a jump and of a kink. From `SMOOTH` on, a break is left to the error control.
JUMP, KINK, SMOOTH = 0, 1, 4
#: Where a lag has no known bound, this many pieces are kept however old they are.
_ALWAYS_KEPT = 2**16
_FIRST_CAPACITY = 16


class History(Struct):
    """A ring of pieces for each series, numbered from `first` to `last`."""

    def __init__(self, process: Process) -> None:
        size = self.size = len(process.series)
        widths = [VALUE + 1 if it.flowing_slot == NONE else PATH_WIDTH for it in process.series]
        self.width = np.array(widths, np.int64)
        self.first, self.last, self.wanted = (np.zeros(size, np.int64) for _ in range(3))
        #: How far back each series is read, and whether that is sure.
        self.reach, self.is_bounded = np.zeros(size), np.zeros(size, np.int8)
        #: The item whose run has just begun, until its history is set up.
        self.fresh_item = NONE
        self._reserve(np.full(size, _FIRST_CAPACITY))

    def _reserve(self, capacity: np.ndarray) -> None:
        sizes = capacity * self.width
        self.capacity, self.offset = capacity, np.cumsum(sizes) - sizes
        self.rows = np.zeros(sizes.sum())

    def _ring(self, s: int) -> np.ndarray:
        return self.rows[self.offset[s] :][: self.capacity[s] * self.width[s]].reshape(
            -1, self.width[s]
        )

    def _grow(self) -> None:
        if not self.size or (self.wanted <= self.capacity).all():
            return
        old = [self._ring(s) for s in range(self.size)]
        needed = [1 << int(wanted - 1).bit_length() for wanted in self.wanted]
        self._reserve(np.maximum(self.capacity, needed))
        for s, ring in enumerate(old):
            kept = np.arange(self.first[s], self.last[s] + 1)
            self._ring(s)[kept % self.capacity[s]] = ring[kept % len(ring)]

    def has_room(self) -> bool:
        """Whether each series can take one more piece. If not, the next growth makes room."""
        has_room = True
        for s in range(self.size):
            self.wanted[s] = self.last[s] - self.first[s] + 2
            has_room &= self.wanted[s] <= self.capacity[s]
        return has_room

    def clear(self, s: int) -> None:
        """Leave a series without pieces."""
        self.first[s], self.last[s], self.reach[s], self.is_bounded[s] = 0, -1, 0.0, 0

    @inline
    def row(self, s: int, piece: int) -> int:
        """Where a piece is in `rows`."""
        return self.offset[s] + (piece & (self.capacity[s] - 1)) * self.width[s]

    @inline
    def start(self, s: int, piece: int) -> float:
        """When a piece starts."""
        return self.rows[self.row(s, piece) + START]

    @inline
    def order(self, s: int, piece: int) -> int:
        """The order of the first derivative that jumps where a piece starts."""
        return int(self.rows[self.row(s, piece) + ORDER]) if self.width[s] == PATH_WIDTH else JUMP

    def value(self, s: int, piece: int, time: float, margin: float) -> float:
        """A piece's value at a time, which is moved to within so many lengths of the piece."""
        rows, row = self.rows, self.row(s, piece)
        if self.width[s] != PATH_WIDTH or rows[row + LENGTH] == math.inf:
            return rows[row + VALUE]
        theta = min(max((time - rows[row + START]) / rows[row + LENGTH], -margin), 1.0 + margin)
        value = 0.0
        for column in range(LENGTH - 1, START, -1):
            value = value * theta + rows[row + column]
        return value

    def add(self, s: int, time: float, value: float, order: int) -> int:
        """Add a constant piece, in place of one that is no older, and return its `row`."""
        rows, last = self.rows, self.last[s]
        if last >= self.first[s] and time <= self.start(s, last):
            time, order = self.start(s, last), min(order, self.order(s, last))
        else:
            self.last[s] += 1
        row = self.row(s, self.last[s])
        rows[row + START], rows[row + VALUE] = time, value
        if self.width[s] == PATH_WIDTH:
            rows[row + LENGTH], rows[row + ORDER] = math.inf, order
        return row

    @inline
    def note_lag(self, s: int, lag: float) -> None:
        """Keep what a lag reads. Where it has no known bound, allow for its growth."""
        reach = lag if self.is_bounded[s] else 10.0 * lag
        if reach > self.reach[s]:
            self.reach[s] = reach

    def forget(self, now: float) -> None:
        """Drop the pieces that are out of reach."""
        for s in range(self.size):
            horizon = now - 1.001 * self.reach[s] - 1e-8 * abs(now)
            latest = self.last[s] - (0 if self.is_bounded[s] else _ALWAYS_KEPT)
            while self.first[s] < latest and self.start(s, self.first[s] + 1) < horizon:
                self.first[s] += 1
