"""The inner loop of `tau-leaping`: leaps where they pay, and an exact method's steps elsewhere."""

import math

from sbml_ssa.codegen.effects import ALARM, FLOW
from sbml_ssa.jit.hook import compiled
from sbml_ssa.jit.struct import inline
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.runtime import status
from sbml_ssa.steppers.exact import ExactStepper
from sbml_ssa.steppers.leap import REJECTED, Leap
from sbml_ssa.steppers.leap_size import LeapSize
from sbml_ssa.steppers.stepper import Setup, Stepper


class LeapingStepper(Stepper):
    """Leaps, and hands the exact steps to an `ExactStepper`."""

    def __init__(self, setup: Setup) -> None:
        jumps, epsilon = setup.jumps, setup.options["epsilon"]
        net = self.net = jumps.net
        self.jumps, self.store = jumps, setup.store
        self.exact = compiled(ExactStepper(setup).advance)
        self.leap = Leap(LeapSize(net, jumps.effects, epsilon), jumps.effects)
        #: A leap costs as much as about this many exact steps.
        self.cost = 10 + net.channels
        #: Steps are exact until the run has made this many firings. NONE while it leaps.
        self.exact_until = NONE

    def advance(self, _: int) -> int:
        if self.jumps.fresh:
            self.exact_until = 0
        outcome = status.GO
        while outcome == status.GO:
            outcome = self.try_leap() if self.exact_until == NONE else self.step_exactly()
        return outcome

    @inline
    def step_exactly(self) -> int:
        """Let the exact method fire until it is time to think of leaping again."""
        jumps, allowance = self.jumps, self.jumps.allowance
        jumps.allow(min(allowance, self.exact_until) - jumps.firings)
        outcome = self.exact.call(0)
        jumps.allow(allowance - jumps.firings)
        if outcome != status.EXHAUSTED or jumps.firings >= allowance:
            return outcome
        # The next firing is known to come before the limit, so dropping it would be a bias.
        self.exact_until = NONE
        return self.fire_one(jumps.time, jumps.channel)

    @inline
    def try_leap(self) -> int:
        """Leap once, or turn to exact steps."""
        jumps, net, leap = self.jumps, self.net, self.leap
        remaining, left = jumps.limit - net.x[TIME], jumps.allowance - jumps.firings
        if remaining <= 0.0:
            return status.REACHED
        if left <= 0:
            return self.fall_back(0)
        if net.effort <= 0:
            return status.PAUSED
        net.effort -= self.cost
        tau = min(leap.plan(), remaining)
        if net.fault != NONE:
            return status.BAD_RATE
        if leap.total * tau > 0.5 * left:  # so that a limit on firings or counts is met exactly
            tau = 0.5 * left / leap.total
        if not (leap.total * tau >= self.cost and leap.total >= self.cost * leap.critical_total):
            return self.fall_back(min(left, 10 * self.cost))
        if tau < remaining < 2.0 * tau:  # so that no sliver is left before the limit
            tau = 0.5 * remaining
        return self.leap_by(tau, remaining, left)

    @inline
    def leap_by(self, tau: float, remaining: float, left: int) -> int:
        """Leap for a time, or up to a critical firing if that comes sooner."""
        jumps, net, leap = self.jumps, self.net, self.leap
        wait = net.exponential() / leap.critical_total if leap.critical_total else math.inf
        tau = min(tau, wait)
        firings = leap.take(tau, left - 1.0)
        while firings == REJECTED:
            tau *= 0.5
            firings = leap.take(tau, left - 1.0)
        jumps.firings += int(firings)
        net.x[TIME] = jumps.limit if tau == remaining else min(net.x[TIME] + tau, jumps.limit)
        jumps.note_leap(tau)
        self.store.touched |= leap.flags & FLOW
        j = leap.critical_firing() if tau == wait else NONE
        outcome = status.GO if j == NONE else self.fire_one(net.x[TIME], j)
        if outcome != status.GO:
            return outcome
        if net.fault != NONE:
            return status.BAD_RATE
        if leap.flags & FLOW or self.alarm_rings(leap.flags):
            return status.ALARMED
        return status.REACHED if tau == remaining else status.GO

    def fire_one(self, time: float, j: int) -> int:
        """Make a single firing, or leave it to the driver."""
        jumps, flags = self.jumps, self.jumps.effects.of_row[j]
        if flags & jumps.special:
            jumps.hold(time, j)
            return status.SPECIAL
        jumps.commit(time, j)
        return status.ALARMED if self.alarm_rings(flags) else status.GO

    @inline
    def alarm_rings(self, flags: int) -> bool:
        """Whether firings with these effects have flipped a trigger, or made `until` hold."""
        return flags & ALARM > 0 and self.net.value(self.jumps.alarm) != 0.0

    @inline
    def fall_back(self, steps: int) -> int:
        """Start the exact method afresh, for a number of firings."""
        self.exact_until = self.jumps.firings + steps
        self.jumps.restart_solver()
        return self.step_exactly()
