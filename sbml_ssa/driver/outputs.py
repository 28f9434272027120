"""Where a batch of runs starts from, and where its samples and jumps go."""

import math

import numpy as np

from sbml_ssa.expr.ties import ROUNDING
from sbml_ssa.jit.rows import integers
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.process import Process
from sbml_ssa.runtime.state import RunState


class Readings(Struct):
    """What is observed."""

    def __init__(self, process: Process) -> None:
        readings = process.readings
        self.size = len(readings)
        self.slot = integers([reading.slot for reading in readings])
        self.divisor = np.array([reading.divisor for reading in readings], dtype=float)
        self.formula = integers([reading.formula for reading in readings])

    @inline
    def read(self, k: int, net: RunState) -> float:
        """One observed value."""
        if self.slot[k] == NONE:
            return net.value(self.formula[k])
        return net.x[self.slot[k]] / self.divisor[k]


class Items(Struct):
    """The runs of one call, which the kernel takes in order."""

    def __init__(self, readings: Readings) -> None:
        self.readings = readings
        self.count = self.taken = self.finished = self.fired = 0
        #: For each item: the number of its run, its row of `starts`, and its place in the output.
        self.run, self.start_row, self.place = (np.zeros(0, np.int64) for _ in range(3))
        self.starts, self.start_size = np.zeros(0), 0
        self.points, self.times, self.due = 0, np.zeros(0), np.zeros(0)
        self.out, self.reading_stride, self.item_stride = np.zeros(0), 0, 0
        self.firings, self.stop_time = np.zeros(0, np.int64), np.zeros(0)

    def _aim(
        self, times: np.ndarray, out: np.ndarray, firings: np.ndarray, stop_time: np.ndarray
    ) -> None:
        self.points, self.times = len(times), np.ascontiguousarray(times, dtype=float)
        # An event that differs from an output time by rounding, as 0.1 + 0.2 from 0.3, is at it.
        self.due = np.append(self.times + ROUNDING * np.abs(self.times), math.inf)
        self.out, self.firings, self.stop_time = out, firings, stop_time
        self.reading_stride, self.item_stride = (
            stride // out.itemsize for stride in out.strides[:2]
        )

    def _load(
        self, run: np.ndarray, start_row: np.ndarray, place: np.ndarray, starts: np.ndarray
    ) -> None:
        self.count, self.taken, self.finished, self.fired = len(run), 0, 0, 0
        self.run, self.start_row, self.place = (
            np.array(a, np.int64) for a in (run, start_row, place)
        )
        self.starts, self.start_size = np.ascontiguousarray(starts), starts.shape[1]

    def _release(self) -> None:
        self.out = self.starts = self.stop_time = np.zeros(0)
        self.run = self.start_row = self.place = self.firings = np.zeros(0, np.int64)

    @inline
    def record(self, at: int, net: RunState) -> None:
        """Write one sample to an offset in the output."""
        for k in range(self.readings.size):
            self.out[at + k * self.reading_stride] = self.readings.read(k, net)


class Log(Struct):
    """Every jump of the present run, if they are kept: its time, its cause and what is observed."""

    def __init__(self, readings: Readings) -> None:
        self.readings = readings
        self.kept, self.size, self.capacity = False, 0, 16
        self.rows = np.zeros((self.capacity, 2 + readings.size))

    def _grow(self) -> None:
        if self.size >= self.capacity:
            self.capacity *= 2
            self.rows = np.concatenate([self.rows, self.rows])

    def _take(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows, self.size = self.rows[: self.size], 0
        return rows[:, 0].copy(), rows[:, 1].astype(np.int32), rows[:, 2:].copy()

    def note(self, cause: int, net: RunState) -> None:
        """Add a row. There must be room."""
        if self.kept:
            at = self.size * (2 + self.readings.size)
            self.rows[at], self.rows[at + 1] = net.x[TIME], cause
            for k in range(self.readings.size):
                self.rows[at + 2 + k] = self.readings.read(k, net)
            self.size += 1
