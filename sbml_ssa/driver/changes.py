"""The parts of a firing's change that are not in the table of changes."""

import math

import numpy as np

from sbml_ssa.codegen.effects import Store
from sbml_ssa.jit.rows import WeightedRows, starts
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.jumps import Burst
from sbml_ssa.lowering.scale import LARGEST_COUNT
from sbml_ssa.runtime import status
from sbml_ssa.runtime.jumps import JumpState
from sbml_ssa.runtime.stream import Stream


class BurstSizes(Struct):
    """Draws by inversion, from where a guide table points (Chen and Asau 1974)."""

    def __init__(self, bursts: list[Burst | None]) -> None:
        none = np.zeros(0)
        self.start = starts([it.sizes if it else none for it in bursts])
        sums = [np.append(np.cumsum(it.chances[:-1]), math.inf) for it in bursts if it]
        guides = (np.searchsorted(it, np.arange(len(it)) / len(it)) for it in sums)
        self.sizes = np.concatenate([none, *(it.sizes for it in bursts if it)])
        self.sums = np.concatenate([none, *sums])
        self.guide = np.concatenate([none, *guides]).astype(np.int32)

    @inline
    def draw(self, stream: Stream, row: int) -> float:
        """The size of one burst."""
        u, first = stream.uniform(), self.start[row]
        k = first + self.guide[first + int(u * (self.start[row + 1] - first))]
        while self.sums[k] < u:
            k += 1
        return self.sizes[k]


class OtherChanges(Struct):
    """Stoichiometries that vary, steps of continuous species, and bursts."""

    def __init__(self, jumps: JumpState, store: Store) -> None:
        process = jumps.net._process
        self.net, self.jumps, self.store = jumps.net, jumps, store
        channels, delayed = process.jumps, [it for it in process.jumps if it.completion is not None]
        #: Each amount is the index of a formula.
        self.varying = WeightedRows([it.varying_change for it in channels] + [()] * len(delayed))
        self.steps = WeightedRows([it.steps for it in channels] + [it.late_steps for it in delayed])
        bursts = [it.burst if it.completion is None else None for it in channels]
        bursts += [it.burst for it in delayed]
        self.gains = WeightedRows([it.gains if it else () for it in bursts])
        self.burst_sizes = BurstSizes(bursts)
        self.end_of_counts, self.after = process.counts.stop, np.zeros(len(self.varying.slot))

    def make(self, row: int) -> int:
        """Make them, just before the row's change in the table is made."""
        x, steps = self.net.x, self.steps
        if row >= self.jumps.channels and not self.jumps.can_complete(row):
            return status.GO
        if self.varying.start[row] < self.varying.start[row + 1]:
            outcome = self.change_by_formulas(row)
            if outcome != status.GO:
                return outcome
        for entry in steps.entries(row):
            self.store.set(steps.slot[entry], x[steps.slot[entry]] + steps.amount[entry])
        if self.gains.start[row] < self.gains.start[row + 1]:
            self.add_burst(row)
        return status.GO

    @inline
    def change_by_formulas(self, row: int) -> int:
        """All formulas are read before any species changes."""
        net, varying, after = self.net, self.varying, self.after
        for entry in varying.entries(row):
            slot, step = varying.slot[entry], net.value(int(varying.amount[entry]))
            value, is_count = net.x[slot] + step, slot < self.end_of_counts
            if not math.isfinite(value) or (is_count and value <= -1e-9):
                net.fault, net.fault_value = row, step
                return status.BAD_STOICHIOMETRY
            after[entry] = max(value, 0.0) if is_count else value
        for entry in varying.entries(row):
            self.store.set(varying.slot[entry], after[entry])
        self.jumps.recheck_limits()
        return status.GO

    @inline
    def add_burst(self, row: int) -> None:
        """The row's change has each gain once, so the solver hears of those counts anyway."""
        x, gains = self.net.x, self.gains
        more = self.burst_sizes.draw(self.net.stream, row) - 1.0
        for entry in gains.entries(row):
            slot = gains.slot[entry]
            if slot >= self.end_of_counts:
                self.store.set(slot, x[slot] + more * gains.amount[entry])
            else:
                x[slot] += more * gains.amount[entry]
                if x[slot] > 0.5 * LARGEST_COUNT:
                    self.jumps.recheck_limits()
