"""The bounds on the propensities during one leap, as lines in time."""

import math

import numpy as np

from sbml_ssa.expr.intervals import Interval
from sbml_ssa.jit.struct import Struct, inline, jitable
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.steppers.exact_leaping.box import Box
from sbml_ssa.steppers.exact_leaping.reach import FALL, RISE, TYPICAL

#: The two parts of a line.
_DISTANCE, _SPEED = range(2)


class Band(Struct):
    """At a time t into the leap, channel j has a propensity of at least `least[j] + t trend[j]`,
    and of at most `gap[j] + t widening[j]` more.

    A *centred* channel's lines start from its propensity at the start of the leap. By the mean
    value theorem, they need only bounds on its slopes, and those hold in the whole box. The other
    channels have the bounds of the box.
    """

    def __init__(self, box: Box) -> None:
        net = box.net
        self.box, self.net, self.table, self.reach = box, net, box.table, box.reach
        self.least, self.trend, self.gap, self.widening = (np.zeros(net.channels) for _ in range(4))
        #: The channels that can fire, with the centred ones first.
        self.listed, self.centred, self.live = np.zeros(net.channels, np.int64), 0, 0
        #: For each of those, the least and greatest distance, and then the same of the speed.
        self.lines = np.zeros(4 * net.channels)
        #: The channels that fire within leaps.
        self.leaping, self.size = np.zeros(net.channels, np.int64), 0
        #: The sums of `gap` and `widening`, and of `gap` over the channels that are not centred.
        self.total_gap = self.total_widening = self.level_gap = 0.0
        #: How much of `level_gap` is from laws whose slopes have no useful bounds.
        self.rough_gap = 0.0

    @inline
    def fit(self) -> float:
        """Take over a new box, and return how many candidates a whole leap would have.

        The firings of the channels that have no room are left out, since no length avoids those.
        """
        box, lines, length = self.box, self.lines, self.reach.length
        worth = self.table.law_cost / self.table.leap_cost / (TYPICAL * length)
        count = size = 0
        for j in range(self.net.channels):
            self.leaping[size] = j
            size += self.reach.room[j] > 0.0
            if not box.may_be_short[j] and box.greatest[j] - box.least[j] > worth:
                self.listed[count], count = j, count + 1
        for part in range(_SPEED + 1 if count else 0):
            self.set_moves(part)
            for k in range(count):
                lines[4 * k + 2 * part], lines[4 * k + 2 * part + 1] = self.move_of(self.listed[k])
        self.size = size
        self.list_channels(count, worth)
        self.centre()
        area = (self.total_gap + 0.5 * self.total_widening * length) * length
        return area - self.reach.ending_rate * length

    @inline
    def set_moves(self, part: int) -> None:
        """Give each slot the range of one part of its lines."""
        ranges, reach = self.box.ranges, self.reach
        for slot in self.table.moving.row(0):
            fall, rise = reach.line(slot, FALL), reach.line(slot, RISE)
            if part == _DISTANCE:
                ranges.set_move(slot, -fall[0], rise[0])
            else:
                ranges.set_move(slot, -fall[1], rise[1])
        if self.table.any_varies:
            self.box.laws.set_moves(ranges, 0.0 if part == _DISTANCE else 1.0)

    @inline
    def move_of(self, j: int) -> Interval:
        """Bounds on how far a law moves as the slots make their moves. The upper one may be NaN."""
        ranges, terms, formula = self.box.ranges, self.net.tables.terms, self.table.formula[j]
        if formula != NONE:
            return ranges.enclose_move(formula)
        constant, first, second = self.net.x[terms[4 * j]], terms[4 * j + 1], terms[4 * j + 2]
        by_first, by_second = self.product_move(first, second), self.product_move(second, first)
        return constant * (by_first[0] + by_second[0]), constant * (by_first[1] + by_second[1])

    @inline
    def product_move(self, slot: int, factor: int) -> Interval:
        """Bounds on one slot's move times another slot, which is not negative."""
        ranges = self.box.ranges
        low, high = ranges.move(slot)
        small, large = ranges.low(factor), ranges.high(factor)
        return min(low * small, low * large), max(high * small, high * large)

    @inline
    def list_channels(self, count: int, worth: float) -> None:
        """Keep centred those of the first listed channels that gain by it, and add the rest."""
        box, lines, time = self.box, self.lines, TYPICAL * self.reach.length
        for j in range(self.net.channels):
            low = self.least[j] = box.least[j] if self.reach.room[j] else 0.0
            self.trend[j], self.gap[j], self.widening[j] = 0.0, box.greatest[j] - low, 0.0
        centred = 0
        for k in range(count):
            j, at = self.listed[k], 4 * k
            width = lines[at + 1] - lines[at] + (lines[at + 3] - lines[at + 2]) * time
            if width < box.greatest[j] - box.least[j]:
                for cell in range(4):
                    lines[4 * centred + cell] = lines[at + cell]
                self.listed[centred], self.gap[j], centred = j, 0.0, centred + 1
        live, level_gap, rough_gap = centred, 0.0, 0.0
        for j in range(self.net.channels):
            if self.gap[j] > 0.0:
                self.listed[live], live, level_gap = j, live + 1, level_gap + self.gap[j]
                width = box.greatest[j] - box.least[j]
                rough_gap += width if width > worth else 0.0
        self.centred, self.live = centred, live
        self.level_gap, self.rough_gap = level_gap, rough_gap

    @inline
    def centre(self) -> None:
        """Start the lines from the present state."""
        lines, length, gaps, widenings = self.lines, self.reach.length, self.level_gap, 0.0
        for k in range(self.centred):
            j = self.listed[k]
            a = self.box.laws.propensity(j)
            least, trend = a + lines[4 * k], lines[4 * k + 2]
            if not (self.reach.room[j] and min(least, least + trend * length) > 0.0):
                least = trend = 0.0
            gap, widening = a + lines[4 * k + 1] - least, max(lines[4 * k + 3] - trend, 0.0)
            self.least[j], self.trend[j] = least, trend
            self.gap[j], self.widening[j] = gap, widening
            gaps, widenings = gaps + gap, widenings + widening
        self.total_gap, self.total_widening = gaps, widenings

    @inline
    def wait(self) -> float:
        """Draw the time from the start of the leap to the first candidate."""
        return time_for(self.net.exponential(), self.total_gap, self.total_widening)

    @inline
    def decide(self, wait: float, time: float) -> int:
        """Place a candidate between the bounds of some channel. Return it if it fires, or NONE."""
        height = self.net.uniform() * (self.total_gap + self.total_widening * wait)
        for k in range(self.live):
            j = self.listed[k]
            gap = self.gap[j] + self.widening[j] * wait
            if height < gap:
                self.box.laws.move_to(time)
                level = self.least[j] + self.trend[j] * wait + height
                return j if level < self.box.laws.propensity(j) else NONE
            height -= gap
        return NONE


@jitable
@inline
def time_for(area: float, height: float, slope: float) -> float:
    """When the area under a line reaches an amount."""
    if slope == 0.0:
        return area / height
    return 2.0 * area / (height + math.sqrt(max(height * height + 2.0 * slope * area, 0.0)))
