"""The channels' own laws, also where single firings thin an upper bound on them."""

import math

import numpy as np

from sbml_ssa.codegen.effects import differ
from sbml_ssa.codegen.ranges import Ranges
from sbml_ssa.codegen.tables import LARGEST_PROPENSITY
from sbml_ssa.integrators.dense_output import DenseOutput
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.runtime.jumps import JumpState
from sbml_ssa.steppers.exact_leaping.table import LeapTable


class Laws(Struct):
    """A law that varies is bounded over a box's own span of time, so leaps need no windows."""

    def __init__(self, jumps: JumpState, table: LeapTable, dense: DenseOutput) -> None:
        self.net, self.jumps, self.table, self.dense = jumps.net, jumps, table, dense
        #: The inputs of such laws, and the integrator's step, when they were last looked at.
        self.seen, self.serial = np.zeros(len(table.inputs.items)), 0

    @inline
    def move_to(self, time: float) -> None:
        """Bring what the laws read to a time."""
        self.net.x[TIME] = time
        if self.table.reads_path:
            self.dense.move_to(time)

    @inline
    def propensity(self, j: int) -> float:
        """A channel's propensity. One that is not a number is noted as a fault."""
        return self.varying(j) if self.table.varies[j] else self.net.propensity(j)

    def varying(self, j: int) -> float:
        """The propensity of a channel whose law varies."""
        net, guards, formula = self.net, self.table.guards, self.table.formula[j]
        a = net.or_limit(formula, net.value(formula))
        for entry in guards.entries(j):
            if net.x[guards.slot[entry]] < guards.amount[entry]:
                net.blocked[j] |= a > 0.0
                return 0.0
        if not a <= LARGEST_PROPENSITY:
            net.fault, net.fault_value = j, a
            return 0.0
        return max(a, 0.0)

    def estimate(self, j: int) -> float:
        """A channel's guarded law, with nothing noted.

        Between single firings the time is that of the last sample, so an upper bound stands in.
        """
        net, guards = self.net, self.table.guards
        for entry in guards.entries(j):
            if net.x[guards.slot[entry]] < guards.amount[entry]:
                return 0.0
        if self.table.varies[j] and self.jumps.is_leaping:
            return net.value(self.table.formula[j])
        return net.law(j)

    @inline
    def horizon(self) -> float:
        """The time up to which the laws are known."""
        return self.dense.end if self.table.reads_path else math.inf

    def spread(self, ranges: Ranges, early: float, late: float) -> None:
        """Let time and the continuous variables range between two times."""
        dense = self.dense
        ranges.set(TIME, early, late)
        for i in range(dense.size if self.table.reads_path else 0):
            low, high = dense.range_of(i, early, late)
            ranges.set(dense.first + i, dense.reading(i, low), dense.reading(i, high))

    def set_moves(self, ranges: Ranges, duration: float) -> None:
        """Bound how far they move in a duration, within the times that they range over."""
        dense = self.dense
        ranges.set_move(TIME, duration, duration)
        for i in range(dense.size if self.table.reads_path else 0):
            low, high = dense.slopes_of(i, ranges.low(TIME), ranges.high(TIME))
            if dense.undershoot[i] and ranges.low(dense.first + i) <= 0.0:  # so it may have a step
                high = math.inf
            ranges.set_move(dense.first + i, duration * low, duration * high)

    def have_changed(self) -> bool:
        """Whether a law that varies has had a change, of which a solver would not be told."""
        x, inputs = self.net.x, self.table.inputs
        has_changed = self.table.reads_path != 0 and self.serial != self.dense.serial
        for k in range(inputs.start[1]):
            has_changed |= differ(self.seen[k], x[inputs.items[k]])
            self.seen[k] = x[inputs.items[k]]
        self.serial = self.dense.serial
        return has_changed
