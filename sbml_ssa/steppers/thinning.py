"""Keeping or rejecting the candidates of a channel whose law varies (Lewis and Shedler 1979).

The solver fires such a channel at its upper bound. A candidate is kept with the chance law/bound,
and the law itself is evaluated only if the lower bound does not settle that.
"""

import math

import numpy as np

from sbml_ssa.codegen.random_bits import uniform_at
from sbml_ssa.codegen.tables import LARGEST_EXCESS
from sbml_ssa.integrators.right_hand_side import RightHandSide
from sbml_ssa.jit.rows import Rows, WeightedRows, integers
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.process import Process
from sbml_ssa.lowering.thinning import REJECTIONS_KEY
from sbml_ssa.runtime import status
from sbml_ssa.runtime.jumps import JumpState


class ThinningTable(Struct):
    """A process's envelopes by channel, and its forcings."""

    def __init__(self, process: Process) -> None:
        layout, envelopes = process.layout, [jump.envelope for jump in process.jumps]
        self.channels = Rows([process.thinned])
        self.law = integers([it.law if it else NONE for it in envelopes])
        self.lower = integers([it.lower if it else NONE for it in envelopes])
        self.guards = WeightedRows([it.guard if it else () for it in envelopes])
        self.blocked = integers([it.blocked if it else NONE for it in envelopes])
        self.counter = integers([it.counter if it else NONE for it in envelopes])
        self.rejections_left = layout.slots[REJECTIONS_KEY]
        forcings = sorted({forcing for it in envelopes if it for forcing in it.forcings})
        self.forcings = len(forcings)
        self.forcing = integers([it.formula for it in forcings])
        self.slot = integers([it.slot for it in forcings])
        self.is_plus = integers([it.is_plus for it in forcings])
        self.is_divisor = integers([it.is_divisor for it in forcings])
        read = {slot for it in forcings for slot in layout.formulas[it.formula].slots}
        self.reads_path = not read.isdisjoint(process.continuous)
        #: What the forcings read that only events and switches change.
        self.inputs = Rows([sorted(read - {TIME, *process.continuous} - layout.constant_slots)])


class Thinning(Struct):
    """Decides on a candidate. Asked again about one that it has kept, it keeps it again."""

    def __init__(self, jumps: JumpState, table: ThinningTable, rules: RightHandSide) -> None:
        self.net, self.jumps, self.table, self.dense = jumps.net, jumps, table, rules.dense
        self.tolerance, self.rooted = rules.tolerance, rules.table.rooted
        self.variables = np.zeros(self.dense.size)

    def decide(self, j: int) -> int:
        """GO, REJECTED, ALARMED if that rejection ends the window, or a fault."""
        net, table, x, time = self.net, self.table, self.net.x, self.jumps.time
        upper = net.law(j)
        if not upper < math.inf:
            upper = net.propensity(j)
        level = upper * uniform_at(x[table.counter[j]])
        if not level < net.value(table.lower[j]):
            law = self.law_at(j, time)
            if not law <= upper * LARGEST_EXCESS:
                x[TIME], net.fault, net.fault_value = time, j, law
                return status.STUCK if math.isfinite(law) else status.BAD_RATE
            if not level < law:
                return self.reject(j, time)
        for entry in table.guards.entries(j):
            if x[table.guards.slot[entry]] < table.guards.amount[entry]:
                net.blocked[j], x[table.blocked[j]] = 1, 1.0
                return self.reject(j, time)
        return status.GO

    def law_at(self, j: int, time: float) -> float:
        """A channel's own law at a time. The state stays where it is."""
        net, dense, now = self.net, self.dense, self.net.x[TIME]
        size = dense.size if self.table.reads_path else 0
        for i in range(size):
            self.variables[i] = net.x[dense.first + i]
        self.move(time)
        law = net.value(self.table.law[j])
        if not math.isfinite(law):
            law = net.or_limit(self.table.law[j], law)
        net.x[TIME] = now
        for i in range(size):
            net.x[dense.first + i] = self.variables[i]
        return law

    def move(self, time: float) -> None:
        """Bring what the laws read to a time."""
        self.net.x[TIME] = time
        if self.table.reads_path:
            self.dense.move_to(time)
            self.enter_domain(self.net.x)

    def enter_domain(self, values: np.ndarray) -> None:
        """Read as zero what only the integrator's error has made negative under a root."""
        for slot in self.rooted.row(0):
            if -self.tolerance.margin(slot - self.dense.first, 0.0) < values[slot] < 0.0:
                values[slot] = 0.0

    def reject(self, j: int, time: float) -> int:
        """Let time pass, and nothing else."""
        self.net.x[TIME] = time
        self.net.effort -= 1
        self.net.x[self.table.counter[j]] += 1.0
        self.net.x[self.table.rejections_left] -= 1.0
        return status.REJECTED if self.net.x[self.table.rejections_left] > 0.0 else status.ALARMED
