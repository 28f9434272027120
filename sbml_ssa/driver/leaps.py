"""The driver's side of `tau-leaping`. A leap moves time, counts and continuous variables."""

import math

from sbml_ssa.driver.root_finder import TIMED
from sbml_ssa.driver.run import SETTLING, Run
from sbml_ssa.jit.hook import compiled
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.switches import RELEASED
from sbml_ssa.runtime import status
from sbml_ssa.steppers.stepper import Setup
from sbml_ssa.steppers.tau_leaping.leap import TauLeap
from sbml_ssa.steppers.tau_leaping.table import TauLeapTable


def add_leaps(run: Run, setup: Setup) -> None:
    """Let a run leap from its start on, if its model can."""
    if setup.model.table(TauLeapTable).can_leap:
        run.has_leaps, run.jumps.first_review = True, -1
        run.leaps._become(compiled(Leaps(run, TauLeap(setup)).advance))


class Leaps(Struct):
    """Takes a run from a settled instant to the next sample, event or flip that time alone brings.

    Leaps keep clear of the switches that read a variable, so exact steps cross those. The
    integrator and the solver start afresh afterwards.
    """

    def __init__(self, run: Run, leap: TauLeap) -> None:
        self.run, self.leap, self.table, self.jumps, self.net = (
            run,
            leap,
            leap.table,
            run.jumps,
            run.net,
        )
        self.switches, self.dense = run.next_stop.switches, run.integration.dense
        #: Whether nothing needs settling at a sample.
        self.is_uneventful = not (run.has_events or run.has_stops or run.until != NONE)
        #: Whether a pause has cut the leaps short; when they began, and the next stop.
        self.is_under_way, self.began, self.stop = False, 0.0, math.inf

    def advance(self, _: int) -> int:
        """As `Stepper.advance`, but REACHED only at a sample, and GO if the run must settle."""
        run, jumps, x = self.run, self.jumps, self.net.x
        if not (jumps.is_leaping or jumps.firings):
            self.restart()
        if not self.is_under_way:
            outcome = self.begin()
            if not self.is_under_way:
                return outcome
        outcome = status.GO
        while outcome == status.GO and x[TIME] < jumps.limit:
            if self.net.effort <= 0:
                return status.PAUSED
            outcome = run.limits.renew()
            if outcome != status.GO:
                return outcome
            outcome = self.leap.advance()
            if self.leap.span > 0.0:
                self.note_leap()
        if outcome == status.GO and self.is_uneventful and x[TIME] < self.stop:
            self.is_under_way, run.moved_to = False, x[TIME]
            return status.REACHED
        self.end(outcome)
        if outcome == status.SPECIAL:
            return outcome
        return run.limits.note_stop(x[TIME]) if x[TIME] == self.stop else status.GO

    def restart(self) -> None:
        """A run starts."""
        self.is_under_way = False
        self.leap.restart()
        for i in range(self.dense.size):
            k = self.table.variable[self.dense.first + i]
            self.leap.linear.floor[k] = max(1e6 * self.run.integration.tolerance.atol[i], 1e-300)

    def begin(self) -> int:
        """Find how far the leaps may go, and get under way unless the run is already there."""
        run, jumps, switches, now = self.run, self.jumps, self.switches, self.net.x[TIME]
        self.stop = run.event_queue.next_time
        if switches.table.size:
            run.next_stop.search.call(TIMED)
        for s in range(switches.table.size):
            if self.table.is_timed[s] or switches.tied[s]:
                self.stop = min(self.stop, switches.due[s])
        jumps.begin_leaps()
        is_sample = self.stop > run.items.due[run.sample]
        jumps.limit = run.items.times[run.sample] if is_sample else self.stop
        if jumps.limit <= now:
            if is_sample:
                return status.REACHED
            run.phase = SETTLING
            return run.limits.note_stop(now)
        for slot in self.table.kinks.row(0):
            self.net.x[slot] = RELEASED
        self.is_under_way, self.began = True, now
        return status.GO

    def note_leap(self) -> None:
        """Show a leap to the peaks, integrals and constraints."""
        dense, x, linear = self.dense, self.net.x, self.leap.linear
        if self.jumps.accumulates:
            dense.start, dense.end = linear.now, linear.now + self.leap.span
            for i in range(dense.size):
                first = linear.start[self.table.variable[dense.first + i]]
                dense.draw_line(i, first, x[dense.first + i] - first)
            self.jumps.note_leap(self.leap.span)
        if self.run.has_constraints:
            self.run.check.call(self.run.item)

    def end(self, outcome: int) -> None:
        """Hand the run back to the rest of the driver."""
        run, now = self.run, self.net.x[TIME]
        for s in self.table.state_switches.row(0):
            if now > self.began or self.switches.table.is_kink[s]:
                self.switches.forget(s)
        if run.next_stop.flows:
            run.start_flows.call(0)
        if now == self.stop or outcome != status.GO:
            self.leap.forget()
        self.jumps.restart_solver()
        self.is_under_way, run.moved_to, run.phase = False, now, SETTLING
