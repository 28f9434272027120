"""Delayed changes that have begun and not yet completed (Anderson 2007, section 6)."""

import math
from numbers import Real

import numpy as np

from sbml_ssa.jit.rows import Rows
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.lowering.process import Process
from sbml_ssa.runtime.hazards import age_at, hazard_table, joined
from sbml_ssa.runtime.stream import Stream


class Delays(Struct):
    """For each channel that has a delay, the row of its completion and the delay's distribution."""

    def __init__(self, process: Process) -> None:
        delayed = [j for j, jump in enumerate(process.jumps) if jump.completion is not None]
        durations = [process.delays[process.jumps[j].channel].duration for j in delayed]
        is_fixed = [isinstance(duration, Real) for duration in durations]
        tables = [
            np.array([float(d)]) if fixed else hazard_table(d)
            for d, fixed in zip(durations, is_fixed, strict=True)
        ]
        self.table, offsets = joined(tables)
        self.channels = Rows([delayed])
        self.row, self.offset, self.fixed = (np.full(len(process.jumps), NONE) for _ in range(3))
        self.row[delayed] = len(process.jumps) + np.arange(len(delayed))
        self.offset[delayed], self.fixed[delayed] = offsets, is_fixed

    @inline
    def draw(self, stream: Stream, j: int) -> float:
        """The duration of one delay of a channel."""
        if self.fixed[j]:
            return self.table[self.offset[j]]
        return age_at(self.table, self.offset[j], stream.exponential())


class PendingDelays(Struct):
    """A binary heap of times and rows, because random delays finish out of order."""

    def __init__(self) -> None:
        self.size, self.capacity = 0, 64
        # The root is node 1, and all nodes past the last are infinite.
        self.times = np.full(2 * self.capacity + 2, math.inf)
        self.rows = np.zeros(2 * self.capacity + 2, np.int64)

    def _grow(self, room: int = 1) -> None:
        while self.size + room > self.capacity:
            self.capacity *= 2
            self.times = np.append(self.times, np.full(self.capacity, math.inf))
            self.rows = np.append(self.rows, np.zeros(self.capacity, np.int64))

    def clear(self) -> None:
        """Drop all."""
        for node in range(1, self.size + 1):
            self.times[node] = math.inf
        self.size = 0

    @inline
    def push(self, time: float, row: int) -> None:
        """Add one. There must be room."""
        self.size += 1
        self.raise_from(self.size, time, row)

    @inline
    def pop(self) -> None:
        """Remove the first. As in Floyd's heapsort, the hole sinks with no branch to guess."""
        times, rows, last = self.times, self.rows, self.size
        time, row = times[last], rows[last]
        times[last], self.size = math.inf, last - 1
        node = 1
        while 2 * node < last:
            child = 2 * node + (times[2 * node + 1] < times[2 * node])
            times[node], rows[node] = times[child], rows[child]
            node = child
        if last > 1:
            self.raise_from(node, time, row)

    @inline
    def raise_from(self, node: int, time: float, row: int) -> None:
        """Put an entry in a hole, or as far above it as it belongs."""
        times, rows = self.times, self.rows
        while node > 1 and time < times[node >> 1]:
            times[node], rows[node] = times[node >> 1], rows[node >> 1]
            node >>= 1
        times[node], rows[node] = time, row


class NoDelays(Delays):
    """For a model that has none, whose kernels are then quicker to compile."""

    @inline
    def draw(self, stream: Stream, j: int) -> float:
        """It is never called."""
        return math.nan


class NoPendingDelays(PendingDelays):
    """A heap that stays empty, likewise."""

    @inline
    def push(self, time: float, row: int) -> None:
        """It is never called."""

    @inline
    def pop(self) -> None:
        """It is never called."""


def delays_of(process: Process) -> Delays:
    """A process's delays."""
    return (Delays if process.delays else NoDelays)(process)
