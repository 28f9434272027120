"""The loop over leaps."""

import math

from sbml_ssa.codegen.effects import ACCUMULATED, ALARM, FRACTIONAL
from sbml_ssa.codegen.ranges import RangeCode, Ranges
from sbml_ssa.jit.hook import compiled, deferred
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.runtime import status
from sbml_ssa.runtime.jumps import FIRED
from sbml_ssa.runtime.state import SMALLEST_TOTAL
from sbml_ssa.steppers.exact_leaping.band import Band
from sbml_ssa.steppers.exact_leaping.box import Box
from sbml_ssa.steppers.exact_leaping.leap import Leap
from sbml_ssa.steppers.exact_leaping.sizing import Sizing
from sbml_ssa.steppers.exact_leaping.watch import UNSEEN, Watch

#: The argument of `advance` when leaps begin after single firings.
BEGIN = 1
#: What ends a leap, if not a channel's firing: its time is up; a candidate; it is over.
_TIME_UP, _CANDIDATE, _OVER = NONE, -2, -3
#: A leap of full length is steered to this many candidates, and may have this many.
_CANDIDATES, _MOST_CANDIDATES = 3.5, 14.0
#: The share of its usual size that a box has while most candidates come from its own width.
_SMALL_BOX = 0.3
#: A box is made anew after this many leaps, and the sizing after this many boxes.
_LEAPS_PER_BOX, _BOXES_PER_SIZING = 128, 32
#: Leaps stop once they have lost the cost of this many boxes. Older gains count up to the second.
_FIRST_CREDIT, _MOST_CREDIT = 16.0, 256.0
#: Stopping inside a leap costs as much as this many leaps.
_HALVINGS = 6.0
#: In a box shorter than this fraction of the time, a double cannot follow a law that varies.
_SHORTEST = 1e-10


class Leaper(Struct):
    """Advances a run as a `Stepper` does, until leaps no longer pay. Then it returns YIELDED.

    Each leap ends at a stopping time, so the Poisson field beyond it is fresh. That also holds for
    an event, after which the rest of a leap is dropped.
    """

    def __init__(self, sizing: Sizing, code: RangeCode, errors: list[BaseException]) -> None:
        net, table = sizing.net, sizing.table
        self.net, self.jumps, self.table, self.sizing = net, sizing.jumps, table, sizing
        self.resize = compiled(sizing.update)
        self.box = Box(sizing, Ranges(code, net.x, errors))
        self.band = Band(self.box)
        self.leap, self.ending = Leap(self.band), _OVER
        self.refine = compiled(self.leap.refine)
        watch = self.watch = Watch(self.leap, Ranges(code, net.x, errors))
        self.look = deferred(lambda: compiled(watch.look), errors)
        #: Where the next leap starts, the leaps that the box has served, and the share of its usual
        #: size that the next box gets.
        self.now, self.leaps, self.share = 0.0, 0, 1.0
        #: The length of a leap over what the sizing proposes, and the boxes since that was updated.
        self.stretch, self.boxes = 1.0, 0
        #: The time saved over single firings, up to the run's `credited` firing.
        self.credit, self.credited = 0.0, 0
        #: Whether the alarm is known to be silent in the whole box, and whether the driver has been
        #: given a jump to make.
        self.is_silent = self.has_handed_over = False

    def advance(self, begins: int) -> int:
        """Go on from where the last call stopped."""
        jumps, net, leap = self.jumps, self.net, self.leap
        if begins:
            self.box.restart()
            self.watch.restart()
            self.stretch, self.boxes, self.credited = 1.0, _BOXES_PER_SIZING, jumps.firings
            self.share = 1.0
            self.credit = (_FIRST_CREDIT + _HALVINGS) * (self.table.box_cost + self.table.leap_cost)
        has_jumped = jumps.unreported != NONE and not self.has_handed_over
        if self.box.laws.have_changed() or begins or jumps.disturbed or has_jumped:
            self.start_afresh(net.x[TIME])
        jumps.note_reported()
        self.watch.forget()
        self.is_silent = self.has_handed_over = False
        outcome = status.GO
        while outcome == status.GO:
            completion = self.first_completion()
            limit = min(jumps.limit, completion)
            if jumps.firings >= jumps.allowance:
                return status.EXHAUSTED
            if net.effort <= 0:
                return status.PAUSED
            if leap.next < leap.listed:
                outcome = self.take_listed(limit)
            elif leap.parts:
                outcome = self.take_part(limit)
            elif self.ending != _OVER:
                outcome = self.end_leap(limit)
            else:
                outcome = status.REACHED if limit <= self.now else self.draw(completion)
            if outcome == status.REACHED and completion <= jumps.limit:
                self.start_afresh(completion)
                outcome = self.jump(completion, jumps.pending_delays.rows[1])
        return outcome

    @inline
    def first_completion(self) -> float:
        """When the first delay ends."""
        pending = self.jumps.pending_delays
        return pending.times[1] if pending.size else math.inf

    @inline
    def start_afresh(self, time: float) -> None:
        """Drop the box and the rest of the leap, because something else changes the state."""
        self.credit -= _HALVINGS * self.table.leap_cost if self.ending != _OVER else 0.0
        self.leap.forget()
        self.box.forget()
        self.now, self.ending = time, _OVER

    @inline
    def draw(self, completion: float) -> int:
        """Draw a leap: up to the first candidate, or as far as the bounds hold."""
        self.leaps += 1
        if self.leaps < _LEAPS_PER_BOX and self.box.holds(self.now):
            self.box.laws.move_to(self.now)
            self.band.centre()
        else:
            outcome = self.renew_box()
            if outcome != status.GO:
                return outcome
        span, ending = self.band.wait(), _CANDIDATE
        if not span < self.band.reach.length:
            span, ending = self.band.reach.length, _TIME_UP
        end, latest = self.now + span, min(completion, self.box.end)
        if latest < end:
            span, ending, end = min(latest - self.now, span), _TIME_UP, latest
        overflowing = self.leap.draw(self.now, span, end)
        self.ending = ending if overflowing == NONE else overflowing
        self.spend(self.table.leap_cost)
        return status.GO

    @inline
    def renew_box(self) -> int:
        """Make a box whose leaps have a few candidates, or give up."""
        box, band = self.box, self.band
        sizing, table, jumps = self.sizing, self.table, self.jumps
        gained = (jumps.firings - self.credited) * sizing.firing_cost
        most = _MOST_CREDIT * (table.box_cost + table.leap_cost)
        self.credit, self.credited = min(self.credit + gained, most), jumps.firings
        box.measure(self.now)
        if table.any_varies:
            box.laws.have_changed()
        if self.net.fault != NONE:
            return status.BAD_RATE
        self.boxes, self.leaps = self.boxes + 1, 0
        if self.boxes > _BOXES_PER_SIZING or not 0.5 * box.total < sizing.total < 2.0 * box.total:
            self.resize.call(0)
            self.spend(2.0 * table.box_cost)
            self.boxes = 0
        while self.credit > 0.0 and box.total > SMALLEST_TOTAL:
            length = self.stretch * sizing.length
            if table.any_varies and length < _SHORTEST * abs(self.now):
                break  # as near a pole, which thinning then reports
            left = box.laws.horizon() - self.now
            is_cut, length = length > left, min(length, left)
            candidates = band.fit() if box.fit(self.now, length, self.share) else math.inf
            self.spend(table.box_cost)
            factor = math.sqrt(_CANDIDATES / max(candidates, 1e-9))
            self.stretch = min(self.stretch * min(max(factor, 0.1), 1.0 if is_cut else 1.5), 3.0)
            self.share = 1.0
            if candidates <= _MOST_CANDIDATES and length > 0.0:
                self.share = _SMALL_BOX if band.rough_gap * length > 0.5 * candidates else 1.0
                self.is_silent = box.reach.flags & ALARM == 0 or box.ranges.is_zero(jumps.alarm)
                return status.GO
            self.boxes += _BOXES_PER_SIZING >> 2
        box.forget()
        return status.YIELDED

    @inline
    def spend(self, cost: float) -> None:
        """Count some work."""
        self.credit -= cost
        self.net.effort -= int(cost) >> 4

    @inline
    def take_part(self, limit: float) -> int:
        """Make all firings of the earliest part at once if nothing lies within it, or halve it."""
        leap, jumps, band, top = self.leap, self.jumps, self.band, self.leap.parts - 1
        total, end = leap.totals[top], leap.time_at(leap.starts[top] + leap.widths[top])
        if end > limit and leap.time_at(leap.starts[top]) > limit:
            return status.REACHED
        if end > limit or total > jumps.allowance - jumps.firings or self.is_watched():
            self.net.effort -= int(self.table.leap_cost) >> 3
            return self.refine.call(0)
        x, changes, counts = self.net.x, self.net.tables.changes, leap.top_counts()
        for k in range(band.size):
            for entry in changes.entries(band.leaping[k]):
                x[changes.slot[entry]] += counts[k] * changes.amount[entry]
        for k in range(band.size if band.reach.flags & FRACTIONAL else 0):
            if counts[k]:
                jumps.round_to_parts(band.leaping[k])
        x[TIME], leap.parts = end, top
        jumps.firings += int(total)
        if band.reach.flags & ACCUMULATED:
            jumps.note_state(FIRED)
        return status.GO

    @inline
    def is_watched(self) -> bool:
        """Whether somebody may need to see a state within the earliest part."""
        watched = self.jumps.special | ACCUMULATED | (0 if self.is_silent else ALARM)
        return self.box.reach.flags & watched != 0 and self.look.call(watched) != UNSEEN

    @inline
    def take_listed(self, limit: float) -> int:
        """Make the firings that have their times."""
        leap, jumps, outcome = self.leap, self.jumps, status.GO
        first = leap.next
        for i in range(first, first + min(leap.listed - first, jumps.allowance - jumps.firings)):
            if leap.times[i] > limit:
                outcome = status.REACHED
                break
            leap.next = i + 1
            outcome = self.jump(leap.times[i], leap.channels[i])
            if outcome != status.GO:
                break
        self.net.effort -= leap.next - first
        return outcome

    @inline
    def end_leap(self, limit: float) -> int:
        """Go to the end of the leap, and make the firing there, if there is one."""
        net, end = self.net, self.leap.end
        if end > limit:
            return status.REACHED
        self.now = net.x[TIME] = end
        j = self.band.decide(self.leap.span, end) if self.ending == _CANDIDATE else self.ending
        self.ending = _OVER
        if j == NONE:
            return status.GO if net.fault == NONE else status.BAD_RATE
        if self.table.is_single[j]:
            self.box.forget()
        return self.jump(end, j)

    @inline
    def jump(self, time: float, row: int) -> int:
        """Make one jump, or leave it to the driver."""
        jumps, flags = self.jumps, self.jumps.effects.of_row[row]
        if flags & jumps.special:
            jumps.hold(time, row)
            self.has_handed_over = True
            return status.SPECIAL
        jumps.commit(time, row)
        rings = flags & ALARM > 0 and self.net.value(jumps.alarm) != 0.0
        return status.ALARMED if rings else status.GO
