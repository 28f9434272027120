"""Keeping vector lanes busy. Each has a `Run`, which does all but fire and record samples."""

from collections.abc import Sequence

import numpy as np

from sbml_ssa.codegen.lanes import block
from sbml_ssa.driver.limits import UNLIMITED
from sbml_ssa.driver.run import Run
from sbml_ssa.jit.hook import compiled
from sbml_ssa.jit.machine_code import MachineCode
from sbml_ssa.jit.pointers import call_for_integer, like, lowest_bit, shifted
from sbml_ssa.jit.struct import Struct, address_of
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.runtime import status


class Lanes(Struct):
    """Does the items of a call with the function of `compiler.lanes`."""

    def __init__(self, runs: Sequence[Run], code: MachineCode) -> None:
        process, width = runs[0].net.tables._process, len(runs)
        for run in runs:
            run.yields = True
        self._runs, self._code, self.step = runs, code, code.address("step")
        self.example, self.items, self.width = runs[0], runs[0].items, width
        self.runs = np.array([address_of(run) for run in runs], np.int64)
        self.proceed = compiled(runs[0].work).code
        self.slots, self.variables = process.layout.size, process.layout.end_of_variables
        cells = (block.STATE + self.slots) * width
        self.floats = block.allocate(cells + len(process.jumps))
        self.integers, self.words = self.floats.view(np.int64), self.floats.view(np.uint64)
        self._blocked = self.integers[cells:][: len(process.jumps)]
        self.out = 0
        #: Masks of the lanes that hold a run, and of those whose `Run` has work to do.
        self.active = self.handed_over = 0
        #: The lane whose `Run` has returned to Python.
        self.current = 0

    def _reset(self) -> None:
        items, shared = self.items, self.integers[:: self.width]
        shared[block.TIMES], shared[block.DUE] = items.times.ctypes.data, items.due.ctypes.data
        shared[block.READING_STRIDE], self.out = items.reading_stride, items.out.ctypes.data
        self.active, self.handed_over = 0, 2**self.width - 1
        self._blocked[:] = 0

    def work(self, steps: int) -> int:
        """Do the items that are left, but pause after about this many steps."""
        self.integers[block.STEPS * self.width] = steps
        while True:
            while self.handed_over:
                self.current = lowest_bit(self.handed_over)
                outcome = self.hand_back(self.current)
                if outcome != status.GO:
                    return outcome
                self.handed_over &= self.handed_over - 1
            if not self.active:
                return status.FINISHED
            if self.integers[block.STEPS * self.width] <= 0:
                return status.PAUSED
            waiting = self.handed_over = call_for_integer(self.step, self.integers, self.active)
            while waiting:
                self.hand_over(lowest_bit(waiting))
                waiting &= waiting - 1

    def hand_over(self, lane: int) -> None:
        """Copy a lane to its `Run`."""
        run, w = like(self.example, self.runs[lane]), self.width
        jumps, stream = run.jumps, run.net.stream
        floats, integers = shifted(self.floats, lane), shifted(self.integers, lane)
        for slot in range(self.variables):
            run.net.x[slot] = floats[(block.STATE + slot) * w]
        words = shifted(self.words, block.GENERATOR * w + lane)
        stream.s0, stream.s1, stream.s2, stream.s3 = words[0], words[w], words[2 * w], words[3 * w]
        jumps.time, jumps.channel = floats[block.NEXT_TIME * w], integers[block.NEXT_CHANNEL * w]
        jumps.firings = jumps.allowance - integers[block.LEFT * w]
        jumps.fresh, jumps.drawn = True, jumps.channel >= 0
        run.sample, run.settled = integers[block.SAMPLE * w], jumps.channel != block.UNDRAWN

    def hand_back(self, lane: int) -> int:
        """Let a lane's `Run` go on, with new items if need be, until it has a firing to make."""
        run, w, items = like(self.example, self.runs[lane]), self.width, self.items
        net, jumps, stream = run.net, run.jumps, run.net.stream
        effort = net.effort = 4 * max(self.integers[block.STEPS * w], 16)
        outcome = call_for_integer(self.proceed, self.runs[lane], 0)
        self.integers[block.STEPS * w] -= (effort - net.effort) >> 2
        self.active &= ~(1 << lane)
        self.integers[block.LEFT * w + lane] = UNLIMITED
        if outcome != status.YIELDED:
            return status.GO if outcome == status.FINISHED else outcome
        self.active |= 1 << lane
        floats, integers = shifted(self.floats, lane), shifted(self.integers, lane)
        for slot in range(self.slots):
            floats[(block.STATE + slot) * w] = net.x[slot]
        words = shifted(self.words, block.GENERATOR * w + lane)
        words[0], words[w], words[2 * w], words[3 * w] = stream.s0, stream.s1, stream.s2, stream.s3
        floats[block.NEXT_TIME * w], integers[block.NEXT_CHANNEL * w] = jumps.time, jumps.channel
        floats[block.LIMIT * w] = jumps.limit
        integers[block.LEFT * w] = jumps.allowance - jumps.firings
        floats[block.STOP * w] = min(run.stop_time(), items.due[items.points - 1])
        integers[block.SAMPLE * w] = run.sample
        integers[block.OUTPUT * w] = self.out + 8 * items.place[run.item] * items.item_stride
        return status.GO

    def _progress(self) -> list[tuple[float, int]]:
        """The time and firings of each run in hand."""
        times = self.floats[(block.STATE + TIME) * self.width :]
        left = self.integers[block.LEFT * self.width :]
        return [
            (times[lane], run.jumps.allowance - left[lane])
            for lane, run in enumerate(self._runs)
            if run.item != NONE and self.active >> lane & 1
        ]
