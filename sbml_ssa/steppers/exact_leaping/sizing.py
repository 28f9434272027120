"""How long a leap may be at the present state, and whether leaps then pay."""

import math

import numpy as np

from sbml_ssa.codegen.tables import LARGEST_PROPENSITY
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.runtime import status
from sbml_ssa.runtime.state import SMALLEST_TOTAL
from sbml_ssa.steppers.exact_leaping.laws import Laws
from sbml_ssa.steppers.exact_leaping.reach import FALL, RISE, TYPICAL, Reach
from sbml_ssa.steppers.exact_leaping.table import Tuning

#: Leaps begin if they promise to be this many times as fast as single firings.
_LEAST_GAIN = 2.0
#: A box is kept closed on a smaller count that a formula reads, since a difference tells little.
_RARE, _UNKNOWN = 10.0, 1e100
#: A leap holds at most as many firings as the run has made, between these limits. Otherwise one
#: with no candidates would reach far past the end, and take long to halve.
_FEW_FIRINGS, _MOST_FIRINGS = 2.0**16, 2.0**48
#: Lengths are tried in steps of this factor.
_STEP, _STEPS = 3.0, 16


class Sizing(Struct):
    """Weighs the cost of ending leaps early against that of candidates, which long ones breed.

    It only estimates, from differences of the laws. It draws nothing and changes nothing.
    """

    def __init__(self, laws: Laws, tuning: Tuning) -> None:
        net, table = laws.net, laws.table
        self.net, self.jumps, self.table, self.laws = net, laws.jumps, table, laws
        self.reach = Reach(laws.jumps, table, tuning)
        self.firing_cost, self.caution = table.firing_cost * tuning.eagerness, tuning.caution
        self.rate, self.total = np.zeros(net.channels), 0.0
        #: How much the rate of candidates grows with each slot's range.
        self.of_slot = np.zeros(len(table.is_intricate))
        self.length = 0.0

    def update(self, _: int) -> int:
        """Set `length`. Return GO if leaps would pay, and else REACHED."""
        net, total = self.net, 0.0
        for j in range(net.channels):
            a = self.laws.estimate(j)
            self.rate[j] = a if 0.0 < a <= LARGEST_PROPENSITY else 0.0
            total += self.rate[j]
        self.total = total
        if not total > SMALLEST_TOTAL:
            return status.REACHED
        firings = min(max(float(self.jumps.firings), _FEW_FIRINGS), _MOST_FIRINGS)
        longest = min(firings / total, 1e300)
        length, least = min(1.0 / math.sqrt(self.find_influences() * total), longest), math.inf
        length = min(max(length, 1.0 / total), longest)
        for _ in range(_STEPS):
            renewals = self.table.leap_cost / length
            cost = renewals + self.table.leap_cost * self.candidates(length)
            if cost < least:
                self.length, least = length, cost
            if length == longest or renewals < 0.2 * least:
                break
            length = min(length * _STEP, longest)
        return status.GO if total * self.firing_cost >= _LEAST_GAIN * least else status.REACHED

    @inline
    def find_influences(self) -> float:
        """Set `influence`, and return its mean over the firings that can have room."""
        net, table, x, changes = self.net, self.table, self.net.x, self.net.tables.changes
        for slot in table.moving.row(0):
            count, change = x[slot], 0.0
            x[slot] = count + 1.0
            for k in net.tables.readers.row(slot):
                change += abs(self.laws.estimate(k) - self.rate[k])
            x[slot] = count
            is_known = change < _UNKNOWN and not (count < _RARE and table.is_intricate[slot])
            self.of_slot[slot] = self.caution * (change if is_known else _UNKNOWN)
        mean = 0.0
        for j in range(net.channels):
            influence = math.inf if table.is_single[j] else 0.0
            for entry in changes.entries(j):
                influence += abs(changes.amount[entry]) * self.of_slot[changes.slot[entry]]
            self.reach.influence[j] = influence
            if influence < table.ending_cost * self.rate[j]:
                mean += influence * self.rate[j] / self.total
        return mean

    @inline
    def candidates(self, length: float) -> float:
        """The rate of candidates in leaps of a length. One that ends a box counts for more."""
        self.reach.estimate(self.rate, length)
        rate = self.table.ending_cost * self.reach.ending_rate
        for slot in self.table.moving.row(0):
            fall, rise = self.reach.line(slot, FALL), self.reach.line(slot, RISE)
            width = fall[0] + rise[0] + (fall[1] + rise[1]) * TYPICAL * length
            rate += width * self.of_slot[slot]
        return rate
