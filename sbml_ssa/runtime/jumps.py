"""The jump that is coming, and how it changes the state."""

import numpy as np

from sbml_ssa.codegen.effects import (
    ACCUMULATED,
    DELAYED,
    FLOW,
    FRACTIONAL,
    SWITCH,
    VARYING,
    Effects,
)
from sbml_ssa.expr.ties import ROUNDING
from sbml_ssa.jit.hook import Hook
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.jumps import NEAR_A_PART
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.runtime.delays import Delays
from sbml_ssa.runtime.state import RunState

#: Why `accumulate` is called: a stepper has changed counts and left the continuous variables
#: behind; the whole state is up to date; a run starts.
FIRED, CURRENT, STARTED = range(3)
#: A number of firings that no run reaches.
NEVER = 2**63 - 1


class JumpState(Struct):
    """What the driver and a stepper tell each other. Only its methods change its flags."""

    def __init__(self, net: RunState, effects: Effects, delays: Delays) -> None:
        process = net._process
        self.net, self.effects, self.delays = net, effects, delays
        self.pending_delays = net.pending_delays
        #: Each channel's next delay is drawn one firing early, so that nothing waits for its table.
        self.durations = np.zeros(len(process.jumps) if process.delays else 0)
        #: Rows from here on are completions.
        self.channels = len(process.jumps)
        self.alarm = process.watch
        #: A row with any of these flags is left to the driver.
        self.special = FLOW | SWITCH | VARYING
        #: The solver's last answer, if it is still good. It outlives outputs and pauses.
        self.drawn, self.time, self.channel = False, 0.0, 0
        #: What the solver has yet to hear of: a new run, a row, and any other change.
        self.fresh, self.unreported, self.disturbed = False, NONE, False
        #: The inner loop stops before a jump later than `limit`, or a firing past `allowance`.
        self.limit, self.firings, self.allowance = 0.0, 0, 0
        #: A stepper that can leap gets a run back from the vector lanes after so many firings, to
        #: review it. While it leaps, the run stays out of them.
        self.first_review = self.next_review = NEVER
        self.is_leaping = False
        #: Updates the peaks and integrals. It must be called after each change of what they read,
        #: and before the integrator's next step. During a call after a leap, this is its length.
        self.accumulates, self.accumulate, self.leap_span = bool(process.accumulators), Hook(), 0.0

    def restart(self) -> None:
        """A run starts."""
        self.pending_delays.clear()
        for j in self.delays.channels.row(0):
            self.durations[j] = self.delays.draw(self.net.stream, j)
        self.firings = 0
        self.fire_singly(self.first_review)
        self.restart_solver()

    @inline
    def restart_solver(self) -> None:
        """The solver must forget all, and start from the present state."""
        self.drawn, self.fresh, self.unreported, self.disturbed = False, True, NONE, False

    @inline
    def hold(self, time: float, channel: int) -> None:
        """Keep a firing that is drawn, and not yet made."""
        self.drawn, self.time, self.channel = True, time, channel

    @inline
    def note_jump(self, row: int) -> None:
        """A row's change was made, and the solver has yet to hear of it."""
        self.drawn, self.unreported = False, row

    @inline
    def note_disturbance(self) -> None:
        """Anything that the solver reads may have changed."""
        self.disturbed = True

    @inline
    def note_reported(self) -> None:
        """The solver has heard of all changes."""
        self.fresh, self.unreported, self.disturbed = False, NONE, False

    @inline
    def note_leap(self, span: float) -> None:
        """The counts have changed over this much time, in jumps that are not known one by one."""
        if self.accumulates:
            self.leap_span = span
            self.accumulate.call(FIRED)
            self.leap_span = 0.0

    @inline
    def note_state(self, occasion: int) -> None:
        """The driver has changed the state."""
        if self.accumulates:
            self.accumulate.call(occasion)

    @inline
    def fire_singly(self, firings: int) -> None:
        """Leave the run to the solver or a lane for so many firings."""
        self.is_leaping, self.next_review = False, self.firings + firings
        self.recheck_limits()

    @inline
    def begin_leaps(self) -> None:
        """Keep the run with the stepper."""
        self.is_leaping, self.next_review = True, NEVER

    @inline
    def allow(self, firings: int) -> None:
        """Let the stepper make so many more firings."""
        self.allowance = self.firings + firings

    @inline
    def recheck_limits(self) -> None:
        """A count may have grown by any amount, so the limits must be checked before a firing."""
        self.allow(0)

    @inline
    def first(self, time: float, channel: int) -> tuple[float, int]:
        """The solver's firing or the first completion, whichever is earlier."""
        pending_delays = self.pending_delays
        if pending_delays.size and pending_delays.times[1] <= time:
            return pending_delays.times[1], pending_delays.rows[1]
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
        if flags & (DELAYED | FRACTIONAL | ACCUMULATED):
            if flags & DELAYED:
                self.postpone(time, row)
            if flags & FRACTIONAL:
                self.round_to_parts(row)
            if flags & ACCUMULATED:
                self.accumulate.call(CURRENT if flags & FLOW else FIRED)

    def round_to_parts(self, row: int) -> None:
        """Take the rounding error out of the counts that a row has changed by fractions."""
        x, changes = self.net.x, self.net.tables.changes
        for entry in changes.entries(row):
            slot = changes.slot[entry]
            parts = self.effects.parts[slot]
            whole = np.floor(x[slot] * parts + 0.5)
            if parts and abs(x[slot] * parts - whole) <= NEAR_A_PART + ROUNDING * whole:
                x[slot] = whole / parts

    @inline
    def postpone(self, time: float, j: int) -> None:
        """Schedule the completion of a firing."""
        duration, self.durations[j] = self.durations[j], self.delays.draw(self.net.stream, j)
        self.pending_delays.push(time + duration, self.delays.row[j])
        if self.pending_delays.size == self.pending_delays.capacity:
            self.net.effort = 0  # so that Python makes room

    @inline
    def complete(self, row: int) -> bool:
        """Take the first completion from the heap, and say whether it is still possible."""
        self.pending_delays.pop()
        return self.can_complete(row)

    @inline
    def can_complete(self, row: int) -> bool:
        """Whether a completion would leave no count negative."""
        x, changes = self.net.x, self.net.tables.changes
        for entry in changes.entries(row):
            slot = changes.slot[entry]
            if x[slot] + changes.amount[entry] < (-ROUNDING if self.effects.parts[slot] else 0.0):
                return False
        return True
