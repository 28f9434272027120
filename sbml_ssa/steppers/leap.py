"""One leap: which channels take part, how long it may be, and its Poisson numbers of firings."""

import math

import numpy as np

from sbml_ssa.codegen.effects import SWITCH, VARYING, Effects
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.runtime.poisson import poisson
from sbml_ssa.steppers.leap_size import LeapSize

#: A channel is critical if fewer firings than this would use up one of its reactants.
_CRITICAL_FIRINGS = 10.0
#: In place of a number of firings: the leap was taken back.
REJECTED = -1.0


class Leap(Struct):
    """Sorts the channels into those that leap and the *critical* ones, which fire one at a time."""

    def __init__(self, leap_size: LeapSize, effects: Effects) -> None:
        net = self.net = leap_size.net
        self.leap_size, self.effects = leap_size, effects
        #: The least leaps in a relaxation time. A stationary sd is too large by about ε^1.5/16.
        self.resolution = 1.0 / math.sqrt(leap_size.epsilon)
        #: The channels that leap, with their propensities at its start and their rates in a stage.
        self.size, self.channel = 0, np.zeros(net.channels, np.int64)
        self.a, self.rate = np.zeros(net.channels), np.zeros(net.channels)
        #: For each critical channel a bound on its propensity during the leap, and 0 for the rest.
        self.bound = np.zeros(net.channels)
        self.total = self.critical_total = 0.0
        #: The effects of the channels that leap, together.
        self.flags = 0
        #: For each count: its mean and variance per time, and how much that mean may change.
        self.drift, self.variance, self.feedback = (np.zeros(len(net.x)) for _ in range(3))
        self.moving = np.flatnonzero(leap_size.smallest_change < math.inf)
        self.moves, self.before = len(self.moving), np.zeros(len(self.moving))

    def plan(self) -> float:
        """Sort the channels, and return the longest leap that the present state allows."""
        net, leap_size, changes = self.net, self.leap_size, self.net.tables.changes
        leap_size.measure()
        for k in range(self.moves):
            slot = self.moving[k]
            self.drift[slot] = self.variance[slot] = self.feedback[slot] = 0.0
        size, flags, total, critical_total = 0, 0, 0.0, 0.0
        for j in range(net.channels):
            a, bound = net.propensity(j), 0.0
            if self.is_critical(j):
                bound = max(a, leap_size.ceiling[j])
            elif a > 0.0 or leap_size.spread[j] > 0.0:
                self.channel[size], self.a[size] = j, a
                size, flags, total = size + 1, flags | self.effects.of_row[j], total + a
                for entry in changes.entries(j):
                    slot, v = changes.slot[entry], changes.amount[entry]
                    self.drift[slot] += v * a
                    self.variance[slot] += v * v * a
                    self.feedback[slot] += abs(v) * leap_size.spread[j]
            self.bound[j] = bound
            critical_total += bound
        self.size, self.flags, self.total, self.critical_total = size, flags, total, critical_total
        return self.longest()

    @inline
    def is_critical(self, j: int) -> bool:
        """Whether a firing needs the driver, or matters too much to a count to be one of many."""
        changes, critical = self.net.tables.changes, self.effects.of_row[j] & (SWITCH | VARYING) > 0
        for entry in changes.entries(j):
            slot, v = changes.slot[entry], changes.amount[entry]
            critical |= abs(v) > self.leap_size.b[slot] or self.net.x[slot] < -_CRITICAL_FIRINGS * v
        return critical

    @inline
    def longest(self) -> float:
        """The time in which no count's mean or sd exceeds its leeway, and none relaxes far.

        In a steady state the first two allow leaps of many relaxation times, which inflate the
        variance or are unstable. By Gershgorin's theorem, no rate of relaxation exceeds the
        greatest `feedback`/b.
        """
        leap_size, pace = self.leap_size, 0.0
        for k in range(leap_size.watches):
            slot = leap_size.watched[k]
            if leap_size.b[slot] > 0.0:
                per_b = 1.0 / leap_size.b[slot]
                fastest = max(abs(self.drift[slot]), self.feedback[slot] * self.resolution)
                pace = max(pace, per_b * max(fastest, per_b * self.variance[slot]))
        return 1.0 / pace

    def take(self, tau: float, most: float) -> float:
        """Leap, and return the number of firings. REJECTED if it passes `most` or a count's zero.

        It is the weak trapezoidal rule of Anderson and Mattingly (Commun. Math. Sci. 9, 301,
        2011): half of the leap at the first propensities a, and half at 2a' - a, where a' are those
        in the middle. The error is of order τ², where that of one Poisson number is of order τ.
        """
        net = self.net
        for k in range(self.moves):
            self.before[k] = net.x[self.moving[k]]
        firings = self.stage(self.a, 0.5 * tau)
        if self.is_possible():
            for k in range(self.size):
                self.rate[k] = 2.0 * net.propensity(self.channel[k]) - self.a[k]
            firings += self.stage(self.rate, 0.5 * tau)
            if firings <= most and self.is_possible():
                return firings
        for k in range(self.moves):
            net.x[self.moving[k]] = self.before[k]
        return REJECTED

    @inline
    def stage(self, rates: np.ndarray, duration: float) -> float:
        """Fire each channel a Poisson number of times, and return their sum."""
        x, changes, firings = self.net.x, self.net.tables.changes, 0.0
        for k in range(self.size):
            count = poisson(self.net.stream, rates[k] * duration)
            firings += count
            for entry in changes.entries(self.channel[k]):
                x[changes.slot[entry]] += count * changes.amount[entry]
        return firings

    @inline
    def is_possible(self) -> bool:
        """Whether no count is negative."""
        least = 0.0
        for k in range(self.moves):
            least = min(least, self.net.x[self.moving[k]])
        return least == 0.0

    def critical_firing(self) -> int:
        """The critical channel that fires after the leap, or NONE.

        Candidates come at the rate of their bounds, and are thinned to their present propensities.
        """
        net, target = self.net, self.net.uniform() * self.critical_total
        for j in range(net.channels):
            if target < self.bound[j]:
                return j if target < net.propensity(j) else NONE
            target -= self.bound[j]
        return NONE
