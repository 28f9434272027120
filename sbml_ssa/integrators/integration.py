"""Integrating the continuous variables and the varying propensities between jumps.

The varying channels together are one Poisson process in internal time, as in Anderson (2007): one
of them fires when the integral of their total propensity reaches a unit exponential.
"""

import math
from functools import partial

import numpy as np

from sbml_ssa.integrators.integrator import CONTINUED, NEW_RUN, RESTARTED, Problem
from sbml_ssa.integrators.right_hand_side import RightHandSide
from sbml_ssa.jit.hook import Hook, compiled, deferred
from sbml_ssa.jit.struct import Struct
from sbml_ssa.locks import PREPARING
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.runtime import status

#: So many steps may be forced, each within a millionth of the time from the last.
_MOST_FORCED_STEPS = 100
#: Past this product of varying propensity and time, a double cannot tell its firings apart.
_MOST_FIRINGS_PER_AGE = 1e13
#: The stiff method outlasts a jump if its steps were this much longer than the explicit one's.
_STIFF_GAIN = 10.0
#: Without jumps, a step in mid-course does not need the derivatives at its start.
_CHECK_EVERY = 4


def _explicit_method(problem: Problem) -> Hook:
    from sbml_ssa.integrators.dop853 import Dop853
    from sbml_ssa.integrators.dormand_prince import DormandPrince

    method = Dop853 if problem.rhs.table._is_forcing else DormandPrince
    return compiled(method(problem).advance)


def _stiff_method(problem: Problem) -> Hook:
    with PREPARING:
        from sbml_ssa.integrators.bdf import Bdf

        return compiled(Bdf(problem).advance)


class Integration(Struct):
    """Keeps `dense` ahead of the run, with the method that suits, and finds the firings in it.

    Without jumps the stiff method takes every step. Otherwise the explicit one does, because it
    restarts at no cost, until it finds the rules stiff.
    """

    def __init__(self, rhs: RightHandSide, errors: list[BaseException]) -> None:
        self.rhs, self.net, self.dense = rhs, rhs.net, rhs.dense
        self.tolerance, self.atol = rhs.tolerance, rhs.tolerance.atol
        problem = self.problem = Problem(rhs)
        self.sources = np.zeros(problem.size)
        self.explicit = self.stiff = Hook()
        if rhs.table.is_needed and rhs.table.only_flows:
            self.stiff = _stiff_method(problem)
        elif rhs.table.is_needed:
            self.explicit = _explicit_method(problem)
            self.stiff = deferred(partial(_stiff_method, problem), errors)
        #: Whether a jump has voided the rest of the step, and the latest end of the next.
        self.stale, self.limit = False, math.inf
        self.is_stiff, self.explicit_reason, self.stiff_reason = False, NEW_RUN, NEW_RUN
        #: The length of the last explicit step.
        self.explicit_h = 0.0
        self.forced, self.forced_at = 0, 0.0
        self.unchecked = 0
        #: The integral, since the step's start, at which a varying channel fires.
        self.threshold = 0.0

    def start(self, _: int) -> int:
        """A run starts, or goes on after leaps."""
        dense, x = self.dense, self.net.x
        dense.start, dense.end = x[TIME], math.inf
        for i in range(dense.size):
            dense.draw_line(i, x[dense.first + i], 0.0)
            dense.undershoot[i] = 0.0
        dense.draw_line(dense.size, 0.0, 0.0)
        self.tolerance.restart(x[TIME])
        self.problem.pulses.restart()
        self.stale, self.forced, self.is_stiff = True, 0, self.rhs.table.only_flows
        self.explicit_reason = self.stiff_reason = NEW_RUN
        self.threshold = self.net.exponential() if self.rhs.table.has_jumping else math.inf
        return status.GO

    def step(self, _: int) -> int:
        """Make `dense` cover some time after the present."""
        dense, now = self.dense, self.net.x[TIME]
        last_h, outcome = dense.end - dense.start, status.GO
        self.pose(now)
        self.unchecked += 1
        if self.stale or not self.rhs.table.only_flows or self.unchecked >= _CHECK_EVERY:
            outcome = self.check(last_h)
            if outcome != status.GO:
                return outcome
        if self.stale:
            self.interrupt()
            self.is_stiff &= self.rhs.table.only_flows or last_h > _STIFF_GAIN * self.explicit_h
        if not self.is_stiff:
            outcome = self.explicit.call(self.explicit_reason)
            self.explicit_reason, self.is_stiff = CONTINUED, outcome == status.STIFF
            self.explicit_h = last_h if self.is_stiff else dense.end - now
        if self.is_stiff:
            outcome = self.stiff.call(self.stiff_reason)
            self.stiff_reason = CONTINUED
        if outcome == status.STUCK:
            outcome = self.check(last_h)
            if outcome != status.GO:
                return outcome
            outcome = self.force()
        self.net.fault, self.net.x[TIME] = NONE, now
        for i in range(dense.size):
            self.net.x[dense.first + i] = dense.reading(i, self.problem.y[i])
        return outcome

    def interrupt(self) -> None:
        """Make each method restart when it is next called."""
        self.explicit_reason = max(self.explicit_reason, RESTARTED)
        self.stiff_reason, self.stale = max(self.stiff_reason, RESTARTED), False

    def pose(self, now: float) -> None:
        """Start the problem at the present state."""
        dense, x, y, theta = self.dense, self.net.x, self.problem.y, self.dense.fraction(now)
        self.threshold -= dense.at(dense.size, theta)[0]
        for i in range(dense.size):
            y[i] = dense.at(i, theta)[0]
            if dense.reading(i, y[i]) != x[dense.first + i]:
                y[i], self.tolerance.born[i] = x[dense.first + i], now
            if y[i] != 0.0 and self.tolerance.is_unsized(i):
                self.unchecked = _CHECK_EVERY
        dense.start, dense.serial, self.problem.limit = now, dense.serial + 1, self.limit

    def check(self, last_h: float) -> int:
        """Find the derivatives at the start, which must be sound, and revise the tolerances."""
        dense, rhs, x, now = self.dense, self.rhs, self.net.x, self.dense.start
        y, slopes = self.problem.y, self.problem.slopes
        rhs.is_trial, self.unchecked = False, 0
        outcome = rhs.evaluate(now, y, slopes)
        rhs.is_trial = dense.size > 0
        if outcome != status.GO:
            return outcome
        for slot in rhs.table.volumes.row(0):
            if x[slot] < 0.0:
                self.net.fault = slot
                return status.NEGATIVE_SIZE
        if slopes[dense.size] * abs(now) > _MOST_FIRINGS_PER_AGE:
            return status.STUCK
        self.tolerance.follow(y, slopes, now, last_h)
        if self.tolerance.is_fading:
            self.find_levels(now)
        if self.tolerance.is_noisy:
            rhs.measure_noise(now, y)
        for slot in rhs.table.rooted.row(0):
            i = slot - dense.first
            error = 100.0 * min(self.atol[i], self.tolerance.rtol * y[i])
            dense.undershoot[i] = max(dense.undershoot[i], error)
        return status.GO

    def find_levels(self, now: float) -> None:
        """See whether anything would still feed the decaying variables if they were all zero."""
        y, slopes, tolerance = self.problem.y, self.problem.slopes, self.tolerance
        x, first = self.net.x, self.dense.first
        for i in range(self.dense.size):
            x[first + i] = 0.0 if tolerance.is_decaying(i, y[i], slopes[i], now) else y[i]
        if self.rhs.sum_up(self.sources, False) == status.GO:
            for i in range(self.dense.size):
                if x[first + i] != y[i] and self.sources[i] != 0.0:
                    tolerance.expect(i, y[i] * self.sources[i] / (self.sources[i] - slopes[i]))

    def force(self) -> int:
        """Cross a point that no step can resolve, such as the end of a root's domain, by Euler."""
        dense, y = self.dense, self.problem.y
        is_again = abs(dense.start - self.forced_at) <= 1e-6 * abs(dense.start) + 1e-290
        self.forced, self.forced_at = self.forced * is_again + 1, dense.start
        is_harmless = self.forced <= _MOST_FORCED_STEPS
        for i in range(dense.size + 1):
            change = (dense.end - dense.start) * self.problem.slopes[i]
            dense.draw_line(i, y[i], change)
            is_harmless &= i == dense.size or abs(change) <= self.tolerance.margin(i, y[i])
        self.interrupt()
        return status.GO if is_harmless else status.STUCK

    def firing_time(self, before: float) -> float:
        """When a varying channel fires in this step, by Newton's method within a bracket."""
        dense = self.dense
        low, high = 0.0, dense.fraction(min(before, dense.end))
        reached = dense.at(dense.size, high)[0]
        if not reached >= self.threshold:
            return math.inf
        theta = high * self.threshold / reached if self.threshold > 0.0 else 0.0
        for _ in range(60):
            value, slope = dense.at(dense.size, theta)
            if abs(value - self.threshold) <= 1e-4 * self.tolerance.rtol + 1e-14 * value:
                break
            low, high = (theta, high) if value < self.threshold else (low, theta)
            theta -= (value - self.threshold) / slope
            if not low < theta < high:
                theta = 0.5 * (low + high)
        return min(dense.start + theta * (dense.end - dense.start), before, dense.end)

    def choose(self, _: int) -> int:
        """Pick the varying channel that fires now, if any can, and draw the next threshold."""
        net, channels = self.net, self.rhs.table.jumping.row(0)
        total, chosen = 0.0, NONE
        for j in channels:
            a = self.rhs.rate(j, True)
            total += a if a > 0.0 else 0.0
        target = net.uniform() * total
        for j in channels:
            a = self.rhs.rate(j, True)
            if a > 0.0 and target > 0.0:
                target, chosen = target - a, j
        self.threshold += net.exponential()
        return chosen
