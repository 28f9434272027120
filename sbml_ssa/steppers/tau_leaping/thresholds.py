"""Keeping a leap clear of triggers, of steps and poles in laws, and of narrow pulses."""

import math

import numpy as np

from sbml_ssa.codegen.bounds import Bounds
from sbml_ssa.expr.tapes import Op
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.steppers.tau_leaping.mean_course import MeanCourse
from sbml_ssa.steppers.tau_leaping.partition import Partition
from sbml_ssa.steppers.tau_leaping.table import is_step

#: A variable stays within this many sds of its mean course, and this many of its largest steps.
_SDS, _STEPS = 7.0, 3.0
#: A law is smooth enough if it has no fine detail over this share of that.
_SHARE_FOR_PULSES = 0.2
#: A floor or ceiling that passes more levels than this is as good as smooth.
_FEW_LEVELS = 16.0
_HUGE = 1e30
#: A law is tried in a box that goes so many widths further, and if in vain, not for so many leaps.
_MARGIN, _PAUSE = 1.0, 8
#: In place of a factor to shorten a leap by: some count has become discrete.
SORT_AGAIN = 2.0


class Thresholds(Struct):
    """Bounds formulas over the *box* that holds all that the variables may do in a leap."""

    def __init__(self, partition: Partition, course: MeanCourse) -> None:
        table, net = partition.table, partition.linear.net
        self.partition, self.course, self.table, self.net = partition, course, table, net
        watched = table.pulsing, table.stepping, table.dividing
        self.is_needed = table.conditions + sum(len(it.items) for it in watched) > 0
        self.bounds = Bounds(net.tables.formulas, net.x, [TIME, *table.slot], self.is_needed)
        #: How far the box goes beyond each variable's mean course.
        self.reach = np.zeros(table.variables)
        #: Whether a single firing may ring the alarm in this leap.
        self.is_near = False
        #: The laws with a pole at some counts, as X/(K + 1 - X) has, and their number if known.
        self.with_poles, self.poles = np.zeros(len(table.dividing.items), np.int64), NONE
        #: By formula: whether it is sure to be smooth in the box, and the leaps until that is next
        #: tried. By its arguments: the ranges in which it was last shown so.
        formulas = net.tables.formulas
        self.is_clear, self.pause = (np.zeros(len(formulas.tape), np.int64) for _ in range(2))
        self.cleared_low = np.full(len(formulas.slots.items), math.nan)
        self.cleared_high = self.cleared_low.copy()

    def forget(self) -> None:
        """Parameters may have changed."""
        for law in self.table.uneven.row(0):
            self.cleared_low[self.net.tables.formulas.slots.start[law]] = math.nan
            self.pause[law] = 0
        self.poles = NONE

    def find_poles(self) -> None:
        """List the laws in which some denominator may change its sign."""
        table, low, high = self.table, self.bounds.low, self.bounds.high
        low[TIME] = high[TIME] = self.partition.linear.now
        for k in range(table.variables):
            low[table.slot[k]], high[table.slot[k]] = 0.0 if table.step[k] else -_HUGE, _HUGE
        self.poles = 0
        for formula in table.dividing.row(0):
            if self.has_pole(formula):
                self.with_poles[self.poles] = formula
                self.poles += 1

    def has_pole(self, formula: int) -> bool:
        """Whether a denominator of a formula may have either sign in the box."""
        self.bounds.enclose(formula)
        found, tape = self.bounds.of, self.net.tables.formulas.tape[formula]
        for step in range(found.start[tape], found.start[tape + 1]):
            if found.op[step] == Op.DIVIDE:
                least, greatest = found.operand(step, 1)
                if least < 0.0 < greatest:
                    return True
        return False

    def has_passed_pole(self) -> bool:
        """Whether the state vector has left the box, and a pole may lie on its way there."""
        table, x, has_left = self.table, self.net.x, False
        low, high = self.bounds.low, self.bounds.high
        for k in range(table.variables if self.poles > 0 else 0):
            slot = table.slot[k]
            if not (self.partition.is_discrete[k] or low[slot] <= x[slot] <= high[slot]):
                low[slot], high[slot] = min(low[slot], x[slot]), max(high[slot], x[slot])
                has_left = True
        has_passed = False
        for place in range(self.poles if has_left else 0):
            has_passed |= self.has_pole(self.with_poles[place])
        return has_passed

    def judge(self, tau: float) -> float:
        """1 if the leap is clear, SORT_AGAIN, or a factor to shorten it by."""
        self.is_near, factor = False, 1.0
        if self.is_needed:
            if self.poles == NONE:
                self.find_poles()
            factor = self.judge_conditions(tau)
            factor = self.judge_laws(tau) if factor == 1.0 else factor
        return factor

    def judge_conditions(self, tau: float) -> float:
        """As `judge`, for the switches and the alarm."""
        table = self.table
        self.make_box(tau, 1.0, True)
        for c in range(table.conditions):
            slot = table.condition_slot[c]
            least, greatest = self.bounds.enclose(table.condition[c])
            if slot != NONE and not least == greatest == self.net.x[slot]:
                return 0.5
            self.is_near = slot == NONE and greatest > 0.0
        return self.resolve(table.alarm) if self.is_near else 1.0

    def judge_laws(self, tau: float) -> float:
        """As `judge`, for pulses, steps and poles in the rates."""
        self.make_box(tau, 1.0, False)
        if self.clear_laws():
            return 1.0
        self.make_box(tau, _SHARE_FOR_PULSES, False)
        for pulsing in self.table.pulsing.row(0):
            if not self.is_clear[pulsing] and not self.bounds.roughness(pulsing) <= 1.0:
                factor = 0.5 if self.reads_time(pulsing) else self.resolve(pulsing)
                if factor != 1.0:
                    return factor
        self.make_box(tau, 1.0, False)
        for stepping in self.table.stepping.row(0):
            has_step = not self.is_clear[stepping] and self.has_step(stepping)
            factor = self.resolve(stepping) if has_step else 1.0
            if factor != 1.0:
                return factor
        for place in range(self.poles):
            law = self.with_poles[place]
            shorter = self.resolve(law) if not self.is_clear[law] and self.has_pole(law) else 1.0
            if shorter != 1.0:
                return shorter
        return 1.0

    def clear_laws(self) -> bool:
        """Set `is_clear` for the box, and say whether all laws are."""
        are_clear = True
        for law in self.table.uneven.row(0):
            self.is_clear[law] = self.is_within(law) or self.clear(law)
            are_clear &= self.is_clear[law] != 0
        return are_clear

    @inline
    def is_within(self, law: int) -> bool:
        """Whether the box lies in the ranges over which a law was last found to be smooth."""
        slots, is_within = self.net.tables.formulas.slots, True
        for entry in range(slots.start[law], slots.start[law + 1]):
            low, high = self.range_of(slots.items[entry])
            is_within &= (self.cleared_low[entry] <= low) & (high <= self.cleared_high[entry])
        return is_within

    @inline
    def range_of(self, slot: int) -> tuple[float, float]:
        """The least and greatest value of a slot in the box."""
        of = self.bounds.of
        return (of.low[slot], of.high[slot]) if of.ranged[slot] else (of.x[slot], of.x[slot])

    def clear(self, law: int) -> bool:
        """Try to show a law smooth in a wider box, which may then serve for several leaps."""
        slots = self.net.tables.formulas.slots
        if self.pause[law]:
            self.pause[law] -= 1
            return False
        for entry in range(slots.start[law], slots.start[law + 1]):
            low, high = self.range_of(slots.items[entry])
            k = self.table.variable[slots.items[entry]]
            margin = _MARGIN * (high - low)
            is_count = k != NONE and self.table.step[k] > 0.0
            self.cleared_low[entry] = max(low - margin, 0.0) if is_count else low - margin
            self.cleared_high[entry] = high + margin
        self.swap_ranges(law)
        is_clear = self.bounds.roughness(law) <= 1.0 and not self.may_break(law)
        self.swap_ranges(law)
        if not is_clear:
            self.cleared_low[slots.start[law]], self.pause[law] = math.nan, _PAUSE
        return is_clear

    def swap_ranges(self, law: int) -> None:
        """Exchange the box, in what a law reads, for the law's own ranges."""
        slots, of = self.net.tables.formulas.slots, self.bounds.of
        for entry in range(slots.start[law], slots.start[law + 1]):
            slot = slots.items[entry]
            if of.ranged[slot]:
                of.low[slot], self.cleared_low[entry] = self.cleared_low[entry], of.low[slot]
                of.high[slot], self.cleared_high[entry] = self.cleared_high[entry], of.high[slot]

    def may_break(self, law: int) -> bool:
        """Whether the law that was last bounded has any step or pole."""
        found, tape, may_break = self.bounds.of, self.net.tables.formulas.tape[law], False
        first = found.start[tape]
        for k in range(found.start[tape + 1] - first):
            if is_step(found.op[first + k]):
                may_break |= found.results[2 * k + 1] != found.results[2 * k]
            elif found.op[first + k] == Op.DIVIDE:
                least, greatest = found.operand(first + k, 1)
                may_break |= least <= 0.0 <= greatest
        return may_break

    def make_box(self, tau: float, share: float, with_discrete: bool) -> None:
        """With a share of the reach. Laws follow discrete counts exactly, so those may stay put."""
        partition, linear, table = self.partition, self.partition.linear, self.table
        low, high = self.bounds.low, self.bounds.high
        low[TIME], high[TIME] = linear.now, linear.now + tau
        for k in range(table.variables):
            slot, first, last = table.slot[k], linear.start[k], self.course.at(k, 1.0)
            middle = self.course.at(k, 0.5)
            sd = math.sqrt(partition.fluctuations.variance[k])
            self.reach[k] = _SDS * sd + _STEPS * table.step[k]
            margin = share * self.reach[k] + 0.0625 * abs(self.course.bulge[k])
            low[slot] = min(first, middle, last) - margin
            high[slot] = max(first, middle, last) + margin
            if table.step[k] > 0.0:
                low[slot] = max(low[slot], 0.0)
                if partition.is_discrete[k] and not with_discrete:
                    low[slot] = high[slot] = first

    def reads_time(self, formula: int) -> bool:
        """Whether a formula reads the time."""
        found = False
        for slot in self.net.tables.formulas.slots.row(formula):
            found |= slot == TIME
        return found

    def resolve(self, formula: int) -> float:
        """Make what a formula reads discrete. As `judge`, and 1 if all of that already was."""
        partition, factor, has_changed = self.partition, 1.0, False
        for slot in self.net.tables.formulas.slots.row(formula):
            k = self.table.variable[slot]
            if k != NONE and not partition.is_discrete[k]:
                factor, has_changed = min(factor, partition.resolve(k)), True
        return max(factor, 0.25) if factor < 1.0 or not has_changed else SORT_AGAIN

    def has_step(self, formula: int) -> bool:
        """Whether a condition or a rounding of a formula is undecided in the box."""
        self.bounds.enclose(formula)
        found, tape = self.bounds.of, self.net.tables.formulas.tape[formula]
        first = found.start[tape]
        for k in range(found.start[tape + 1] - first):
            levels = found.results[2 * k + 1] - found.results[2 * k]
            if is_step(found.op[first + k]) and 0.0 < levels <= _FEW_LEVELS:
                return True
        return False

    def is_crossed(self) -> bool:
        """Whether the alarm rings, or a switch has flipped, at the state vector."""
        for c in range(self.table.conditions):
            slot = self.table.condition_slot[c]
            held = 0.0 if slot == NONE else self.net.x[slot]
            if self.net.value(self.table.condition[c]) != held:
                return True
        return False
