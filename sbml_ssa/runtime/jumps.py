"""The jump that is coming, and how it changes the state."""

import numpy as np

from sbml_ssa.codegen.effects import DELAYED, FLOW, FRACTIONAL, SWITCH, VARYING, Effects
from sbml_ssa.expr.ties import ROUNDING
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.jumps import NEAR_A_PART
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.runtime.delays import Delays, PendingDelays
from sbml_ssa.runtime.state import RunState


class JumpState(Struct):
    """What the driver and the inner loop tell each other."""

    def __init__(self, net: RunState, effects: Effects, delays: Delays) -> None:
        process = net.tables._process
        self.net, self.effects, self.delays = net, effects, delays
        self.completions = PendingDelays()
        #: Each channel's next delay is drawn one firing early, so that nothing waits for its table.
        self.durations = np.zeros(len(process.jumps) if process.delays else 0)
        #: Rows from here on are completions.
        self.channels = len(process.jumps)
        self.alarm = process.alarm
        #: A row with any of these flags is left to the driver.
        self.special = FLOW | SWITCH | VARYING
        #: The solver's last answer, if it is still good. It outlives outputs and pauses.
        self.drawn, self.time, self.channel = False, 0.0, 0
        #: What the solver has yet to hear of: a new run, a row, and any other change.
        self.fresh, self.unreported, self.disturbed = False, NONE, False
        #: The inner loop stops before a jump later than `limit`, or a firing past `allowance`.
        self.limit, self.firings, self.allowance = 0.0, 0, 0

    def restart(self) -> None:
        """A run starts."""
        self.completions.clear()
        for j in self.delays.channels.row(0):
            self.durations[j] = self.delays.draw(self.net, j)
        self.drawn, self.fresh, self.unreported, self.disturbed = False, True, NONE, False
        self.firings = self.allowance = 0

    @inline
    def first(self, time: float, channel: int) -> tuple[float, int]:
        """The solver's firing or the first completion, whichever is earlier."""
        completions = self.completions
        if completions.size and completions.times[1] <= time:
            return completions.times[1], completions.rows[1]
        return time, channel

    @inline
    def commit(self, time: float, row: int) -> None:
        """Make a row's change."""
        x, changes = self.net.x, self.net.tables.changes
        x[TIME] = time
        if row < self.channels:
            self.firings += 1
        elif not self.complete(row):
            return
        for entry in changes.entries(row):
            x[changes.slot[entry]] += changes.amount[entry]
        flags = self.effects.of_row[row]
        if flags & (DELAYED | FRACTIONAL):
            if flags & DELAYED:
                self.postpone(time, row)
            if flags & FRACTIONAL:
                self.round_to_parts(row)

    def round_to_parts(self, row: int) -> None:
        """Take the rounding error out of the counts that a row has changed by fractions."""
        x, changes = self.net.x, self.net.tables.changes
        for entry in changes.entries(row):
            slot = changes.slot[entry]
            parts = self.effects.parts[slot]
            whole = np.floor(x[slot] * parts + 0.5)
            if parts and abs(x[slot] * parts - whole) <= NEAR_A_PART + ROUNDING * whole:
                x[slot] = whole / parts

    def postpone(self, time: float, j: int) -> None:
        """Schedule the completion of a firing."""
        duration, self.durations[j] = self.durations[j], self.delays.draw(self.net, j)
        self.completions.push(time + duration, self.delays.row[j])
        if self.completions.size == self.completions.capacity:
            self.net.effort = 0  # so that Python makes room

    def complete(self, row: int) -> bool:
        """Take the first completion from the heap, and say whether it is still possible."""
        self.completions.pop()
        x, changes = self.net.x, self.net.tables.changes
        for entry in changes.entries(row):
            slot = changes.slot[entry]
            if x[slot] + changes.amount[entry] < (-ROUNDING if self.effects.parts[slot] else 0.0):
                return False
        return True
