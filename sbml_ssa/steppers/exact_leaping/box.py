"""A box of states that serves for many leaps, and bounds on the propensities in it."""

import math

import numpy as np

from sbml_ssa.codegen.ranges import Ranges
from sbml_ssa.codegen.tables import LARGEST_PROPENSITY, PLAIN
from sbml_ssa.expr.intervals import Interval
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.steppers.exact_leaping.reach import FALL, RISE
from sbml_ssa.steppers.exact_leaping.sizing import Sizing

#: A count that changes by fractions is rounded after each firing, by less than these.
_ABSOLUTE_ROUNDING, _RELATIVE_ROUNDING = 2e-9, 1e-12
#: A box goes this many times as far as one leap can, and on for the drift of this many more.
_REACHES, _DRIFTS = 5.0, 8.0
#: It is this much wider in a count that no law reads.
_UNREAD = 16.0


class Box(Struct):
    """Ranges of the counts and of time. A leap may start wherever it cannot reach their ends."""

    def __init__(self, sizing: Sizing, ranges: Ranges) -> None:
        net = self.net = sizing.net
        self.laws, self.table, self.ranges = sizing.laws, sizing.table, ranges
        self.reach = sizing.reach
        self.variables, self.slots = net._process.layout.end_of_variables, len(net.x)
        #: The propensities when the box is made, and their sum.
        self.rate, self.total = np.zeros(net.channels), 0.0
        #: Bounds on each, and whether a guard may set in between them.
        self.least, self.greatest = np.zeros(net.channels), np.zeros(net.channels)
        self.may_be_short = np.zeros(net.channels, np.int8)
        #: For each slot that changes, where a leap may start; and when the box ends.
        self.first, self.last = np.zeros(self.variables), np.zeros(self.variables)
        self.end = -math.inf

    def restart(self) -> None:
        """Take over a run's constants."""
        for slot in range(self.slots):
            self.ranges.pin(slot)

    @inline
    def forget(self) -> None:
        """Something that the box holds fixed may have changed."""
        self.end = -math.inf

    @inline
    def holds(self, time: float) -> bool:
        """Whether a leap may start at the present state."""
        x, holds = self.net.x, time < self.end
        for slot in self.table.changed.row(0):
            holds &= (self.first[slot] <= x[slot]) & (x[slot] <= self.last[slot])
        return holds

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
    def fit(self, start: float, length: float, share: float) -> bool:
        """Make the box for leaps of a length, at a share of its usual size.

        It fails if it may hold a state whose propensity is a fault, which no leap may pass.
        """
        reach = self.reach
        self.widen(start, length, share)
        for j in range(self.net.channels):
            self.may_be_short[j] = 0
            low, high = self.least[j], self.greatest[j] = self.bounds(j)
            if not 0.0 <= low <= high <= LARGEST_PROPENSITY:
                return False
        reach.find(self.least, self.greatest)
        for slot in self.table.changed.row(0):
            self.first[slot] += reach.farthest(slot, FALL)
            self.last[slot] -= reach.farthest(slot, RISE)
        return self.holds(start)

    @inline
    def widen(self, start: float, length: float, share: float) -> None:
        """Give each slot its range."""
        ranges, reach, x = self.ranges, self.reach, self.net.x
        reach.estimate(self.rate, length)
        for slot in self.table.changed.row(0):
            factor = share if self.table.is_read[slot] else _UNREAD
            fall, rise = self.extent(slot, FALL, factor), self.extent(slot, RISE, factor)
            self.first[slot], self.last[slot] = x[slot] - fall, x[slot] + rise
            ranges.set(slot, self.first[slot], self.last[slot])
        self.trim(ranges)
        self.end = math.inf
        if self.table.any_varies:
            self.end = min(start + share * (_REACHES + _DRIFTS) * length, self.laws.horizon())
            self.laws.spread(ranges, start, self.end)

    @inline
    def extent(self, slot: int, way: int, factor: float) -> float:
        """How far the box goes from a count."""
        drift = max(self.reach.drift(slot, way), 0.0) * self.reach.length
        return factor * (_REACHES * self.reach.farthest(slot, way) + _DRIFTS * drift)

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
        self.may_be_short[j] = may_be_short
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
