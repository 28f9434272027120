"""Whether a part of a leap can be made at once, or holds a state that somebody must see."""

import math

import numpy as np

from sbml_ssa.codegen.effects import ACCUMULATED, ALARM
from sbml_ssa.codegen.ranges import Ranges
from sbml_ssa.jit.rows import integers
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.steppers.exact_leaping.leap import Leap

#: The answers of `look`.
UNSEEN, SEEN = 1, 2


class Watch(Struct):
    """Bounds the alarm and the peaks over the earliest part. Each answer only saves time."""

    def __init__(self, leap: Leap, ranges: Ranges) -> None:
        self.leap, self.band, self.net, self.ranges = leap, leap.band, leap.net, ranges
        self.alarm = leap.band.box.laws.jumps.alarm
        accumulators = self.net._process.accumulators
        #: An integral, or a peak of something that also moves with time, needs every firing.
        self.needs_all = any(it.is_smooth or not it.is_peak for it in accumulators)
        self.peaks = len(accumulators)
        self.formula = integers([it.formula for it in accumulators])
        self.slot = integers([it.slot for it in accumulators])
        #: For each peak, a value that the run is sure to reach before the driver next looks.
        self.ahead = np.zeros(self.peaks)

    def restart(self) -> None:
        """Take over a run's constants."""
        for slot in range(self.band.box.slots):
            self.ranges.pin(slot)

    @inline
    def forget(self) -> None:
        """The driver has looked."""
        for k in range(self.peaks):
            self.ahead[k] = -math.inf

    def look(self, watched: int) -> int:
        """Judge the earliest part, which ends before the limit, for some watched effects."""
        band, counts, flags = self.band, self.leap.top_counts(), 0
        for k in range(band.size):
            flags |= band.reach.effects.of_row[band.leaping[k]] & watched if counts[k] else 0
        if flags & ~(ALARM | ACCUMULATED) or (flags & ACCUMULATED and self.needs_all):
            return SEEN
        if flags:
            self.span_part()
        if flags & ALARM and not self.ranges.is_zero(self.alarm):
            return SEEN
        if flags & ACCUMULATED and self.may_top_a_peak():
            self.look_ahead()
            return SEEN
        return UNSEEN

    def span_part(self) -> None:
        """Make the ranges hold every state of the part."""
        band, ranges, changes = self.band, self.ranges, self.net.tables.changes
        counts = self.leap.top_counts()
        for slot in range(band.box.variables):
            ranges.pin(slot)
        for k in range(band.size):
            for entry in changes.entries(band.leaping[k]):
                ranges.stretch(changes.slot[entry], counts[k] * changes.amount[entry])
        band.box.trim(ranges)

    def may_top_a_peak(self) -> bool:
        """Whether the part may hold a new peak that no later state is known to pass."""
        for k in range(self.peaks):
            high = self.ranges.enclose(self.formula[k])[1]
            if not (high <= self.net.x[self.slot[k]] or high < self.ahead[k]):
                return True
        return False

    def look_ahead(self) -> None:
        """Note the values at the part's end. While they rise, that rules out most of the part."""
        ranges, x = self.ranges, self.net.x
        for k in range(self.peaks):
            for slot in ranges.slots.row(self.formula[k]):
                ranges.pin(slot)
        changes, counts, band = self.net.tables.changes, self.leap.top_counts(), self.band
        for k in range(band.size):
            for entry in changes.entries(band.leaping[k]):
                slot = changes.slot[entry]
                end = ranges.low(slot) + counts[k] * changes.amount[entry]
                ranges.set(slot, end, end)
        for k in range(self.peaks):
            low, high = ranges.enclose(self.formula[k])
            if low <= high and low > max(self.ahead[k], x[self.slot[k]]):
                self.ahead[k] = low
