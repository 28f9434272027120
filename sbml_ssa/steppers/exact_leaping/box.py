"""A box of states that a run cannot leave unnoticed, and bounds on the propensities in it."""

import math

import numpy as np

from sbml_ssa.codegen.ranges import Ranges
from sbml_ssa.codegen.tables import LARGEST_PROPENSITY, PLAIN
from sbml_ssa.expr.intervals import Interval
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.steppers.exact_leaping.sizing import Sizing

#: A count that changes by fractions is rounded after each firing, by less than these.
_ABSOLUTE_ROUNDING, _RELATIVE_ROUNDING = 2e-9, 1e-12


class Box(Struct):
    """The states that a run can reach in some time, with at most `room[j]` firings of each j."""

    def __init__(self, sizing: Sizing, ranges: Ranges) -> None:
        net = self.net = sizing.net
        self.laws, self.table, self.ranges = sizing.laws, sizing.table, ranges
        self.reach = sizing.reach
        self.variables, self.slots = net._process.layout.end_of_variables, len(net.x)
        #: The propensities when the box is made, and their sum.
        self.rate, self.total = np.zeros(net.channels), 0.0
        #: The firings that the box still covers. One more ends it.
        self.room = sizing.reach.room
        #: Each channel's lower bound, and the running sum of the gaps up to the upper bounds.
        self.least, self.gaps = np.zeros(net.channels), np.zeros(net.channels)
        self.candidate_rate = 0.0
        #: The channels whose lower bound is not zero, and the effects of all that have room.
        self.leaping, self.size, self.flags = np.zeros(net.channels, np.int64), 0, 0

    def restart(self) -> None:
        """Take over a run's constants."""
        for slot in range(self.slots):
            self.ranges.pin(slot)

    @inline
    def measure(self, time: float) -> None:
        """Set `rate` and `total`, and close the ranges on the state."""
        self.laws.move_to(time)
        for slot in range(self.variables):
            self.ranges.pin(slot)
        total = 0.0
        for j in range(self.net.channels):
            a = self.rate[j] = self.laws.propensity(j)
            total += a
        self.total = total

    @inline
    def fit(self, start: float, length: float) -> float:
        """Make the box for a length of time, and return how many candidates its width causes.

        That is infinite if it may hold a state whose propensity is a fault, which no leap may pass.
        """
        self.widen(start, length)
        gaps, size = 0.0, 0
        for j in range(self.net.channels):
            low, high = self.bounds(j)
            if not 0.0 <= low <= high <= LARGEST_PROPENSITY:
                return math.inf
            if not self.room[j]:  # so all its firings are candidates, and none is inside a leap
                low = 0.0
            self.leaping[size] = j
            size += low > 0.0
            gaps += high - low
            self.least[j], self.gaps[j] = low, gaps
        self.size, self.candidate_rate = size, gaps
        return (gaps - self.reach.ending_rate) * length

    @inline
    def widen(self, start: float, length: float) -> None:
        """Give each channel its room, and each slot its range."""
        ranges, reach, x = self.ranges, self.reach, self.net.x
        reach.find(self.rate, length)
        for slot in self.table.changed.row(0):
            fall, rise = reach.of(slot, length)
            ranges.set(slot, x[slot] - fall, x[slot] + rise)
        if self.table.any_varies:
            self.laws.spread(ranges, start, start + length)
        self.flags = reach.flags
        self.trim(ranges)

    @inline
    def trim(self, ranges: Ranges) -> None:
        """Allow for the rounding of fractions, and for counts never being negative."""
        for slot in self.table.fractional.row(0):
            low, high = ranges.low(slot), ranges.high(slot)
            if low < high:
                slack = _ABSOLUTE_ROUNDING + _RELATIVE_ROUNDING * high
                ranges.set(slot, low - slack, high + slack)
        for slot in self.table.moving.row(0):
            ranges.set(slot, max(ranges.low(slot), 0.0), ranges.high(slot))

    @inline
    def bounds(self, j: int) -> Interval:
        """Bounds on a channel's propensity."""
        ranges, terms, guards = self.ranges, self.net.tables.terms, self.table.guards
        constant, first, second = self.net.x[terms[4 * j]], terms[4 * j + 1], terms[4 * j + 2]
        low = constant * ranges.low(first) * ranges.low(second)
        high = constant * ranges.high(first) * ranges.high(second)
        if terms[4 * j + 3] == PLAIN:
            return low, high
        formula, may_be_short = self.table.formula[j], False
        for entry in guards.entries(j):
            if ranges.high(guards.slot[entry]) < guards.amount[entry]:
                return 0.0, 0.0
            may_be_short |= ranges.low(guards.slot[entry]) < guards.amount[entry]
        if formula != NONE:
            if not may_be_short and self.is_fixed(formula):  # its value may be a limit, as of 0/0
                return self.rate[j], self.rate[j]
            low, high = ranges.enclose(formula)
        return min(low, 0.0) if may_be_short else low, high

    @inline
    def is_fixed(self, formula: int) -> bool:
        """Whether nothing that a formula reads can change in the box."""
        ranges, is_fixed = self.ranges, True
        for slot in ranges.slots.row(formula):
            is_fixed &= ranges.low(slot) == ranges.high(slot)
        return is_fixed

    @inline
    def decide(self, time: float) -> int:
        """Place a candidate between the bounds of some channel. Return it if it fires, or NONE."""
        net, j = self.net, 0
        target = net.uniform() * self.candidate_rate
        while self.gaps[j] <= target and j < net.channels - 1:
            j += 1
        level = self.least[j] + (target - (self.gaps[j - 1] if j else 0.0))
        self.laws.move_to(time)
        return j if level < self.laws.propensity(j) else NONE
