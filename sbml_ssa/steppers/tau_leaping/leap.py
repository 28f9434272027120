"""One leap: how long it is, and whether it is worth making."""

import math

import numpy as np

from sbml_ssa.codegen.effects import ACCUMULATED
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.runtime import status
from sbml_ssa.steppers.stepper import Setup
from sbml_ssa.steppers.tau_leaping.critical import MOST_PIECES, CriticalFirings
from sbml_ssa.steppers.tau_leaping.explicit import ExplicitLeap
from sbml_ssa.steppers.tau_leaping.firings import LeapFirings
from sbml_ssa.steppers.tau_leaping.linearisation import LEAPING, Linearisation
from sbml_ssa.steppers.tau_leaping.mean_course import MeanCourse
from sbml_ssa.steppers.tau_leaping.partition import Partition
from sbml_ssa.steppers.tau_leaping.spectrum import Spectrum
from sbml_ssa.steppers.tau_leaping.table import TauLeapTable
from sbml_ssa.steppers.tau_leaping.thresholds import SORT_AGAIN, Thresholds

#: In place of a length: single firings would be faster.
DECLINED = 0.0
#: A factor that hardly shortens a leap, but has it planned again.
_ONCE_MORE = 0.99
#: Past this many relaxation times, rounding spoils the slow part of the state.
_STIFFEST = 1e10
#: A single firing that the driver must make costs as much as this many others.
_COST_OF_THE_DRIVER = 20.0
#: Leaps stop once they have cost this many leaps more than they saved. Exact steps then go on for
#: the cost of one, and twice as long each time, up to that of this many.
_MOST_DEBT, _LONGEST_PAUSE = 12.0, 512.0
#: After single firings that cost this many leaps, the next is shorter, so that fewer are critical.
_MOST_CRITICAL = 8.0
_MOST_ATTEMPTS, _MOST_GROWTH, _CAUTIOUS_GROWTH, _CAUTIOUS_LEAPS = 100, 4.0, 1.3, 3


class TauLeap(Struct):
    """Makes leaps up to `jumps.limit`.

    A long leap damps the fluctuations of all that relaxes within it. So as the limit nears, each
    leap covers only a share of what is left, until the last is short beside every relaxation. That
    is the down-shifting of Rathinam et al. (J. Chem. Phys. 119, 12784, 2003).
    """

    def __init__(self, setup: Setup) -> None:
        jumps, epsilon, model = setup.jumps, setup.options["epsilon"], setup.model
        self.jumps, self.net, self.epsilon = jumps, jumps.net, epsilon
        table = self.table = model.table(TauLeapTable)
        self.linear = Linearisation(self.net, table)
        self.partition = Partition(self.linear, jumps.effects, epsilon)
        self.fluctuations, self.course = self.partition.fluctuations, MeanCourse(self.linear)
        self.spectrum = Spectrum(self.fluctuations)
        self.thresholds = Thresholds(self.partition, self.course)
        self.critical = CriticalFirings(self.thresholds)
        self.firings = LeapFirings(self.critical, jumps)
        self.explicit = ExplicitLeap(jumps, self.linear, epsilon)
        #: The share of the time left that a leap may cover, and the relaxations in the last leap.
        self.share, self.resolved = min(3.0 * math.sqrt(epsilon), 0.75), 6.0 * epsilon
        #: What a firing costs as an exact step, and as a critical firing in a leap it is 1.
        self.exact_cost = _COST_OF_THE_DRIVER if model.flows else 0.7
        #: The length to try next, and the leaps for which it may grow only slowly.
        self.wanted, self.cautious = math.inf, 0
        #: What the last leaps have saved, in firings; and the length of the next pause, in leaps.
        self.savings, self.pause = 0.0, 1.0
        #: The greatest rate of relaxation in the last leap.
        self.fastest = 0.0
        #: The estimated error of the leap in hand, over what is allowed; and its length.
        self.error = self.span = 0.0
        self.is_accumulated = (jumps.effects.of_slot[table.slot] & ACCUMULATED > 0).astype(np.int8)

    def restart(self) -> None:
        """A run starts."""
        self.wanted, self.cautious, self.savings, self.pause = math.inf, 0, 0.0, 1.0
        self.fastest = 0.0
        self.partition.restart()
        self.critical.followed.restart()
        self.forget()

    def forget(self) -> None:
        """An event may change anything."""
        self.spectrum.forget()
        self.thresholds.forget()

    @inline
    def advance(self) -> int:
        """Make one leap, of length `span`, and return GO, ALARMED, or SPECIAL with a firing held.

        Or else turn the run over to exact steps, and return EXHAUSTED.
        """
        x, limit = self.net.x, self.jumps.limit
        remaining = limit - x[TIME]
        self.span = (
            self.explicit.take(remaining, self.resolved) if self.explicit.is_possible else 0.0
        )
        if not self.span:
            return self.advance_implicitly()
        x[TIME] = limit if self.span == remaining else min(x[TIME] + self.span, limit)
        return status.GO

    def advance_implicitly(self) -> int:
        """As `advance`, with the leap that suits any model."""
        linear, table, x, jumps = self.linear, self.table, self.net.x, self.jumps
        linear.now, self.span = x[TIME], 0.0
        for k in range(table.variables):
            linear.start[k] = x[table.slot[k]]
            if table.step[k] == 0.0:
                linear.floor[k] = max(linear.floor[k], 1e-3 * abs(linear.start[k]))
        remaining = jumps.limit - linear.now
        while self.savings > -_MOST_DEBT * table.cost:
            tau = self.plan(remaining)
            if tau == DECLINED:
                break
            if self.take(tau):
                x[TIME] = min(linear.now + self.span, jumps.limit)
                x[TIME] = jumps.limit if self.span == remaining else x[TIME]
                return self.outcome()
            self.wanted, self.savings = 0.5 * tau, self.savings - 2.0 * table.cost
        linear.load(linear.start, linear.now)
        jumps.fire_singly(int(self.pause * table.cost / self.exact_cost) + 1)
        pause = min(2.0 * self.pause, _LONGEST_PAUSE)
        self.restart()
        self.pause, self.span = pause, 0.0
        return status.EXHAUSTED

    def outcome(self) -> int:
        """What the driver must do after a leap."""
        if self.critical.special != NONE:
            self.jumps.hold(self.net.x[TIME], self.critical.special)
            return status.SPECIAL
        return status.ALARMED if self.thresholds.is_crossed() else status.GO

    def plan(self, remaining: float) -> float:
        """Find a length for which all is ready to `take` it, or DECLINED."""
        tau, table = min(self.wanted, remaining), self.table
        if tau < remaining < 2.0 * tau:  # so that no sliver is left before the limit
            tau = 0.5 * remaining
        if self.fastest * tau > self.resolved:
            tau = min(tau, self.share * remaining)
        for _ in range(_MOST_ATTEMPTS):
            self.net.effort -= int(table.cost)
            if not (tau > 1e-13 * abs(self.linear.now) or tau == remaining):
                break
            if not self.partition.begin(tau):
                break
            longest = self.longest(tau, remaining)
            if longest >= tau:
                longest = tau * self.attempt(tau, remaining)
            if longest >= tau:
                return tau
            if longest == DECLINED:
                break
            tau = longest
            if not self.may_pay(tau, remaining):
                break
        return DECLINED

    def may_pay(self, tau: float, remaining: float) -> bool:
        """Whether a leap has enough firings to pay, or else is one of the last before the limit."""
        total = 0.0
        for j in range(self.table.channels):
            total += self.linear.pace(j)
        is_last = self.savings > 0.0 and tau > 0.2 * remaining
        return is_last or total * tau * self.exact_cost > self.table.cost

    def longest(self, tau: float, remaining: float) -> float:
        """A limit that does not depend on which channels leap."""
        linear, table, total, fastest = self.linear, self.table, 0.0, 0.0
        if not self.may_pay(tau, remaining):
            return DECLINED
        for j in range(table.channels):
            total += linear.pace(j)
        for k in range(table.variables):
            fastest = max(fastest, self.fluctuations.forgetting[k])
        longest = min(
            _STIFFEST / fastest, 0.5 * (self.jumps.allowance - self.jumps.firings) / total
        )
        if longest < tau:
            return 0.9 * longest
        longest = self.spectrum.longest(tau)
        if longest < tau:
            self.wanted = longest
        return longest

    def attempt(self, tau: float, remaining: float) -> float:
        """Prepare a leap, and return 1, or a factor to shorten it by, or DECLINED."""
        partition, factor = self.partition, SORT_AGAIN
        while factor == SORT_AGAIN:
            factor = partition.settle()
            if factor < 1.0:
                return self.be_cautious(tau, factor)
            if partition.equilibria.are_overruled(partition.is_discrete):
                return _ONCE_MORE
            self.fastest = partition.fastest_decay()
            relaxations = self.fastest * tau
            if relaxations > self.resolved and tau > 1.01 * self.share * remaining:
                return self.share * remaining / tau
            self.error = self.error_of(tau) if self.course.take(tau) else math.inf
            if not self.error <= 1.0:
                factor = max(0.8 * self.error ** (-1 / 3), 0.1) if self.error < math.inf else 0.1
                return self.be_cautious(tau, factor)
            factor = self.thresholds.judge(tau)
        if factor == 1.0 and self.thresholds.is_near and relaxations > self.resolved:
            factor = 0.8 * self.resolved / relaxations  # an event must find all fluctuations there
        if factor == 1.0:
            if partition.has_frequent:
                self.linear.factor(tau, LEAPING)
            pieces = self.critical.prepare(tau)
            factor = 1.0 if pieces <= MOST_PIECES else max(0.5 * MOST_PIECES / pieces, 0.01)
        return 1.0 if factor == 1.0 else self.be_cautious(tau, factor)

    def be_cautious(self, tau: float, factor: float) -> float:
        """Note that a leap was too long, so that the next few do not grow back at once."""
        self.wanted, self.cautious = factor * tau, _CAUTIOUS_LEAPS
        return factor

    def error_of(self, tau: float) -> float:
        """The largest error of the mean course, as a share of what is allowed.

        That is 2ε³ of a variable, and a little of its noise. An error that soon relaxes may be
        larger. Runs differ in their leaps, so an error above a count's sd would add to that sd.
        """
        linear, table, course = self.linear, self.table, self.course
        epsilon, worst = self.epsilon, 0.0
        for k in range(table.variables):
            first, last, step = linear.y[k], course.at(k, 1.0), table.step[k]
            size = max(abs(first), abs(last), 0.0 if step else linear.floor[k])
            noise = math.sqrt(self.fluctuations.variance[k]) * 1.5
            poisson_sd = math.sqrt(size * step) if step else math.inf
            allowed = epsilon * (
                min(2.0 * epsilon**2 * size, 10.0 * poisson_sd) + noise + 0.02 * step
            )
            if self.partition.is_discrete[k]:
                allowed += epsilon * (size + 4.0 * step)
            elif step and last < -allowed - 0.1 * epsilon * size:
                worst = max(worst, 8.0)
            elif self.is_accumulated[k]:  # a peak or an integral sees only the ends of leaps
                swing = abs(course.bulge[k]) / (epsilon**2 * size + noise * epsilon)
                worst = max(worst, swing**1.5, (self.partition.decay[k] * tau / self.resolved) ** 3)
            if step and table.matters[k] and not self.partition.is_rare(k):
                left = 1.0 / (1.0 + 0.5 * tau * max(self.partition.decay[k], 0.0))
                spread = self.fluctuations.noise[k] * tau * (left / size) ** 2
                worst = max(worst, (spread / epsilon) ** 3)  # or noise might carry it to zero
            if self.partition.equilibria.is_averaged[k]:  # its laws are lines about its mean
                worst = max(worst, (abs(last - first) / (math.sqrt(epsilon) * first)) ** 3)
            worst = max(worst, abs(course.lasting_error[k]) / allowed)
            worst = max(worst, abs(course.error[k]) / (allowed + 0.5 * epsilon * size))
        for j in range(table.channels):
            if linear.role[j] == LEAPING and table.partner[j] == NONE:  # no drift shows their noise
                extent = abs(course.extent[j])
                worst = max(worst, (abs(course.last[j] * tau - extent) / (0.5 * extent + 5.0)) ** 3)
        return worst

    def take(self, tau: float) -> bool:
        """Make the leap that was planned, unless its noise makes it impossible."""
        critical, jumps, cost, self.span = self.critical, self.jumps, self.table.cost, tau
        self.firings.draw()
        if critical.followed.size:
            self.firings.foresee()
            expected = min(self.partition.critical_rate * tau, 4.0 * _MOST_CRITICAL * cost)
            self.span = critical.fire(4.0 * expected + 16 * cost)
            self.net.effort -= int(critical.work)
            if critical.followed.has_failed:
                self.savings = -math.inf
                return False
        if self.span < tau:
            if not self.course.take(self.span):
                return False
            self.linear.factor(self.span, LEAPING)
            self.firings.shorten(self.span / tau)
        firings = self.firings.apply(self.span)
        if not firings < jumps.allowance - jumps.firings or self.thresholds.has_passed_pole():
            return False
        jumps.firings += int(firings)
        saved = firings * self.exact_cost - critical.work - cost
        self.savings = min(self.savings + saved, 8.0 * _MOST_DEBT * cost)
        if self.savings > _MOST_DEBT * cost:
            self.pause = 1.0
        growth = _CAUTIOUS_GROWTH if self.cautious else _MOST_GROWTH
        following = tau * min(growth, 0.8 * self.error ** (-1 / 3))
        if critical.work > _MOST_CRITICAL * cost:
            following = min(following, 0.7 * tau)
        if tau >= 0.5 * self.wanted or following < tau:  # and so not cut short by the limit
            self.wanted, self.cautious = following, max(self.cautious - 1, 0)
        return True
