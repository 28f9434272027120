"""Keeping vector lanes busy: they record their own samples, and leave all else to a `Run` each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sbml_ssa.compiler.formulas import Formulas
from sbml_ssa.compiler.lanes import (
    FAULTY, GENERATOR, LEFT, LIMIT, NEXT_CHANNEL, NEXT_TIME, SHARED, STATE, UNDRAWN,
)  # fmt: skip
from sbml_ssa.engine.driver import status
from sbml_ssa.engine.driver.run import Run
from sbml_ssa.model.process.layout import NONE, TIME
from sbml_ssa.native.hook import compiled
from sbml_ssa.native.pointers import call_for_integer, like, shifted, lowest_bit
from sbml_ssa.native.struct import Struct, address_of, inline

_CACHE_LINE = 8  # doubles


class Lanes(Struct):
    """Does the items of a call with the function of `compiler.lanes`."""

    def __init__(
        self, runs: Sequence[Run], width: int, step: tuple[Any, int], formulas: Formulas
    ) -> None:
        process = runs[0].net.tables._process
        self._runs, (self._engine, self.step) = runs, step
        self.example, self.items = runs[0], runs[0].items
        self.runs = np.array([address_of(run) for run in runs], np.int64)
        self.proceed = compiled(runs[0].work).code
        self.formulas, self.width, self.used = formulas, width, len(runs)
        self.slots = process.layout.size
        self.variables = max(process.layout.slots.values()) + 1
        cells = (STATE + self.slots) * width
        memory = np.zeros(cells + len(process.jumps) + 2 * _CACHE_LINE)
        self.floats = memory[-memory.ctypes.data // 8 % _CACHE_LINE :]
        self.integers, self.words = self.floats.view(np.int64), self.floats.view(np.uint64)
        self._blocked = self.integers[cells:][: len(process.jumps)]
        #: For each lane: its next sample, that sample's place in the output, and its next stop.
        self.sample, self.offset = np.zeros(width, np.int64), np.zeros(width, np.int64)
        self.stop = np.zeros(width)
        #: Masks of the lanes that hold a run, and of those whose `Run` has work to do.
        self.active = self.handed_over = 0
        #: The lane whose `Run` has returned to Python.
        self.current = 0

    def _reset(self) -> None:
        self.active, self.handed_over = 0, 2**self.used - 1

    def work(self, steps: int) -> int:
        """Do the items that are left, but pause after about this many steps."""
        countdown = SHARED * self.width
        self.integers[countdown] = steps
        while True:
            while self.handed_over:
                lane = self.current = lowest_bit(self.handed_over)
                outcome = self.hand_back(lane)
                if outcome != status.GO:
                    return outcome
                self.handed_over &= self.handed_over - 1
            if not self.active:
                return status.FINISHED
            while not self.handed_over:
                if self.integers[countdown] <= 0:
                    return status.PAUSED
                attention = call_for_integer(self.step, self.integers, self.active)
                while attention:
                    lane = lowest_bit(attention)
                    attention &= attention - 1
                    if not self.take_samples(lane):
                        self.hand_over(lane)

    @inline
    def take_samples(self, lane: int) -> bool:
        """Record the samples before a lane's next firing, and say whether it may then fire."""
        items, width = self.items, self.width
        if (
            self.integers[NEXT_CHANNEL * width + lane] < 0
            or self.integers[LEFT * width + lane] <= 0
        ):
            return False
        time, stop, sample = (
            self.floats[NEXT_TIME * width + lane],
            self.stop[lane],
            self.sample[lane],
        )
        x, end, last = shifted(self.floats, STATE * width + lane), min(time, stop), items.points - 1
        while items.due[sample] < end and sample < last:
            x[TIME] = items.times[sample]
            items.record(self.offset[lane] + sample, x, width, self.formulas)
            sample += 1
        limit = self.floats[LIMIT * width + lane] = min(items.due[sample], stop)
        self.sample[lane] = sample
        return time <= limit

    def hand_over(self, lane: int) -> None:
        """Copy a lane to its `Run`."""
        run, width = like(self.example, self.runs[lane]), self.width
        net, jumps, stream = run.net, run.jumps, run.net.stream
        for slot in range(self.variables):
            net.x[slot] = self.floats[(STATE + slot) * width + lane]
        words = shifted(self.words, GENERATOR * width + lane)
        stream.s0, stream.s1, stream.s2, stream.s3 = (
            words[0],
            words[width],
            words[2 * width],
            words[3 * width],
        )
        jumps.time = self.floats[NEXT_TIME * width + lane]
        jumps.channel = self.integers[NEXT_CHANNEL * width + lane]
        jumps.firings = jumps.allowance - self.integers[LEFT * width + lane]
        jumps.fresh, jumps.drawn = True, jumps.channel != FAULTY and jumps.channel != UNDRAWN
        run.sample, run.settled = self.sample[lane], jumps.channel != UNDRAWN
        self.handed_over |= 1 << lane

    def hand_back(self, lane: int) -> int:
        """Let a lane's `Run` go on, with new items if need be, until it has a firing to make."""
        run, width, items = like(self.example, self.runs[lane]), self.width, self.items
        net, jumps, stream = run.net, run.jumps, run.net.stream
        effort = net.effort = 16 * max(self.integers[SHARED * width], 1)
        outcome = call_for_integer(self.proceed, self.runs[lane], 0)
        self.integers[SHARED * width] -= (effort - net.effort) >> 2
        self.active &= ~(1 << lane)
        if outcome != status.YIELDED:
            return status.GO if outcome == status.FINISHED else outcome
        self.active |= 1 << lane
        for slot in range(self.slots):
            self.floats[(STATE + slot) * width + lane] = net.x[slot]
        words = shifted(self.words, GENERATOR * width + lane)
        words[0], words[width], words[2 * width], words[3 * width] = (
            stream.s0,
            stream.s1,
            stream.s2,
            stream.s3,
        )
        self.floats[NEXT_TIME * width + lane] = jumps.time
        self.floats[LIMIT * width + lane] = jumps.limit
        self.integers[NEXT_CHANNEL * width + lane] = jumps.channel
        self.integers[LEFT * width + lane] = jumps.allowance - jumps.firings
        self.sample[lane], self.stop[lane] = run.sample, run.next_stop()
        self.offset[lane] = items.place[run.item] * items.item_stride
        return status.GO

    def _progress(self) -> list[tuple[float, int]]:
        """The time and firings of each run in hand."""
        width, rows = self.width, range(self.used)
        return [
            (
                self.floats[(STATE + TIME) * width + lane],
                run.jumps.allowance - self.integers[LEFT * width + lane],
            )
            for lane, run in zip(rows, self._runs, strict=True)
            if run.item != NONE and self.active >> lane & 1
        ]
