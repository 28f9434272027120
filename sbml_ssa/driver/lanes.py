"""Keeping vector lanes busy. Each has a `Run`, which does all but fire and record samples."""

from collections.abc import Sequence

import numpy as np

from sbml_ssa.codegen.compiled_model import CompiledModel
from sbml_ssa.codegen.effects import DELAYED, FLOW, SWITCH, VARYING
from sbml_ssa.codegen.lanes import block
from sbml_ssa.codegen.lanes.step import blueprint_of, step_function
from sbml_ssa.driver.items import UNLIMITED
from sbml_ssa.driver.run import MOVING, SETTLING, Run
from sbml_ssa.integrators.dense_output import TERMS
from sbml_ssa.jit.hook import Hook, compiled
from sbml_ssa.jit.machine_code import register_width
from sbml_ssa.jit.pointers import call_for_integer, like, lowest_bit, shifted
from sbml_ssa.jit.rows import Rows
from sbml_ssa.jit.struct import Struct, address_of, assign, data_address
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.process import Process
from sbml_ssa.runtime import status

#: Lanes compute every law at every step, so they pay only up to about this many operations.
_MOST_OPERATIONS, _OPERATIONS_PER_RUN = 2500, 500


def lane_width(model: CompiledModel, items: int) -> int:
    """How many runs to step at once, or 0 if the scalar kernel is the better.

    Several registers' worth hide the latency of a step, until the state no longer fits in them.
    """
    if not model.table(_suits_lanes, model) or model.operations > _OPERATIONS_PER_RUN * items:
        return 0
    if items <= 2:
        return 2
    registers = 4 if model.operations <= 35 else 2 if model.operations <= 100 else 1
    registers = min(registers, register_width() // 2)  # narrower registers are also fewer
    is_small = items > 8 and model.operations <= 250
    return max(register_width() * registers, 8) if is_small else max(register_width(), 4)


def _suits_lanes(process: Process, model: CompiledModel) -> bool:
    """Whether firings need nothing but the direct method and thinning, and there are few laws."""
    is_plain = not (model.effects.of_row & (FLOW | SWITCH | DELAYED)).any()
    is_plain &= not any(jump.varying_change for jump in process.jumps)
    is_plain &= not process.lagged
    is_small = 0 < model.operations <= _MOST_OPERATIONS
    is_stepwise = not any(accumulator.is_smooth for accumulator in process.accumulators)
    is_steady = not model.flows or (bool(process.thinned) and process.steady == len(process.jumps))
    return is_plain and is_small and is_stepwise and is_steady


def _path_of(run: Run) -> block.Path:
    process = run.net._process
    laws = [process.layout.formulas[it.envelope.law] for it in process.jumps if it.envelope]
    read = {slot for law in laws for slot in law.slots}.intersection(process.continuous)
    rooted = frozenset(run.integration.rhs.table.rooted.items.tolist())
    return block.Path(tuple(sorted(read)), TERMS, rooted)


class _Bursts(Struct):
    """Makes the firings that lanes cannot. It is compiled only for a model that has them."""

    def __init__(self, example: Run) -> None:
        self.example = example

    def make(self, address: int) -> int:
        """Make the firing with which the `Run` at an address has yielded."""
        run = like(self.example, address)
        run.move_to(run.jumps.time)
        return run.jump(run.jumps.channel)


class Lanes(Struct):
    """Does the items of a call with the function of `codegen.lanes`."""

    def __init__(self, runs: Sequence[Run]) -> None:
        plan, width = blueprint_of(runs[0].net._process, _path_of(runs[0])), len(runs)
        code = step_function(plan, width)
        for run in runs:
            run.yields = True
        self._runs, self._code, self.step = runs, code, code.address("step")
        self.example, self.items, self.width = runs[0], runs[0].items, width
        self.runs = np.array([address_of(run) for run in runs], np.int64)
        self.proceed = compiled(runs[0].work).code
        has_bursts = any(jump.burst for jump in plan.jumps)
        self.burst = compiled(_Bursts(runs[0]).make) if has_bursts else Hook()
        self.used = Rows([sorted(plan.used_slots())])
        self.changed, self.rejections = Rows([sorted(plan.changed_slots())]), plan.rejections
        self.path, self.path_row = Rows([plan.path.slots]), block.STATE + plan.slots
        cells = plan.rows * width
        self.floats = block.allocate(cells + len(plan.jumps))
        self.integers, self.words = self.floats.view(np.int64), self.floats.view(np.uint64)
        self._blocked = self.integers[cells:][: len(plan.jumps)]
        self._shared = self.integers[::width]
        self.out, self.records_samples = 0, plan.readings is not None
        #: Masks of the lanes that hold a run, and of those whose `Run` has work to do.
        self.active = self.handed_over = 0
        #: The lane whose `Run` has returned to Python.
        self.current = 0

    def _reset(self) -> None:
        items, shared = self.items, self._shared
        shared[block.TIMES], shared[block.DUE] = data_address(items.times), data_address(items.due)
        shared[block.READING_STRIDE] = items.out.strides[0] // 8
        assign(self, out=data_address(items.out), active=0, handed_over=2 ** len(self._runs) - 1)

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
        jumps.firings = jumps.allowance - integers[block.LEFT * w]
        if self.rejections != NONE:  # a lane counts candidates
            left = floats[(block.STATE + self.rejections) * w]
            jumps.firings -= int(run.net.x[self.rejections] - left)
        for slot in self.changed.row(0):
            run.net.x[slot] = floats[(block.STATE + slot) * w]
        words = shifted(self.words, block.GENERATOR * w + lane)
        stream.s0, stream.s1, stream.s2, stream.s3 = words[0], words[w], words[2 * w], words[3 * w]
        jumps.restart_solver()
        run.sample, run.phase = integers[block.SAMPLE * w], SETTLING
        channel = integers[block.NEXT_CHANNEL * w]
        if channel == block.UNDRAWN:
            run.move_to(run.net.x[TIME])
        else:
            channel -= jumps.channels if channel >= jumps.channels else 0
            jumps.hold(floats[block.NEXT_TIME * w], channel)
            run.phase = MOVING

    def hand_back(self, lane: int) -> int:
        """Let a lane's `Run` go on, with new items if need be, until it has a firing to make."""
        run, w, items = like(self.example, self.runs[lane]), self.width, self.items
        net, jumps, stream = run.net, run.jumps, run.net.stream
        effort = net.effort = 4 * max(self.integers[block.STEPS * w], 16)
        outcome = call_for_integer(self.proceed, self.runs[lane], 0)
        while outcome == status.YIELDED and jumps.effects.of_row[jumps.channel] & VARYING:
            outcome = self.burst.call(self.runs[lane])
            if outcome == status.GO:
                outcome = call_for_integer(self.proceed, self.runs[lane], 0)
        self.integers[block.STEPS * w] -= (effort - net.effort) >> 2
        self.active &= ~(1 << lane)
        self.integers[block.LEFT * w + lane] = UNLIMITED
        if outcome != status.YIELDED:
            return status.GO if outcome == status.FINISHED else outcome
        self.active |= 1 << lane
        floats, integers = shifted(self.floats, lane), shifted(self.integers, lane)
        for slot in self.used.row(0):
            floats[(block.STATE + slot) * w] = net.x[slot]
        dense, row = run.integration.dense, self.path_row + 2
        for slot in self.path.row(0):
            floats[self.path_row * w] = dense.start
            floats[(self.path_row + 1) * w] = dense.end - dense.start
            for k in range(TERMS):
                floats[(row + k) * w] = dense.coefficients[(slot - dense.first) * TERMS + k]
            row += TERMS
        words = shifted(self.words, block.GENERATOR * w + lane)
        words[0], words[w], words[2 * w], words[3 * w] = stream.s0, stream.s1, stream.s2, stream.s3
        floats[block.NEXT_TIME * w], integers[block.NEXT_CHANNEL * w] = jumps.time, jumps.channel
        floats[block.LIMIT * w] = jumps.limit
        integers[block.LEFT * w] = jumps.allowance - jumps.firings
        first_left = items.points - 1 if self.records_samples else run.sample
        floats[block.STOP * w] = min(run.stop_time(), items.due[first_left])
        integers[block.SAMPLE * w] = run.sample
        integers[block.OUTPUT * w] = self.out + 8 * items.place[run.item] * items.item_stride
        return status.GO

    def _progress(self) -> list[tuple[float, int]]:
        """The time and firings of each run in hand."""
        times = self.floats[(block.STATE + TIME) * self.width :]
        left = self.integers[block.LEFT * self.width :]
        return [
            (times[lane], run.jumps.allowance - left[lane])
            if self.active >> lane & 1
            else (run.net.x[TIME], run.jumps.firings)  # as while it leaps
            for lane, run in enumerate(self._runs)
            if run.item != NONE
        ]
