"""How far a run can go before anything but a firing of the solver's happens."""

import math

from sbml_ssa.driver.root_finder import FLOWING, TIMED
from sbml_ssa.driver.switches import Switches
from sbml_ssa.integrators.integration import Integration
from sbml_ssa.jit.hook import Hook, compiled
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.runtime import status


class NextStop(Struct):
    """The first of: a switch flips, the integrator's step ends, and a varying channel fires."""

    def __init__(self, switches: Switches, flow: Integration, flows: bool) -> None:
        self.switches, self.flow, self.flows = switches, flow, flows
        self.search = compiled(switches.search) if switches.table.size else Hook()
        self.step = compiled(flow.step) if flows else Hook()
        self.flip = self.firing = self.time = math.inf

    def plan(self, _: int) -> int:
        """Set `flip`, `firing` and `time`."""
        switches, flow, now = self.switches, self.flow, self.flow.net.x[TIME]
        self.flip = self.firing = flow.limit = math.inf
        if switches.table.size:
            self.search.call(TIMED)
            self.flip, flow.limit = switches.first_due, switches.model_due
        self.time = self.flip
        if not self.flows or self.flip == now:
            return status.GO
        if flow.stale or now >= flow.path.end:
            outcome = self.step.call(0)
            if outcome != status.GO:
                return outcome
        if switches.table.size:
            self.search.call(FLOWING)
            self.flip = min(self.flip, switches.first_due)
        self.firing = max(flow.firing_time(switches.model_due), now)
        self.time = min(self.flip, self.firing, flow.path.end)
        return status.GO
