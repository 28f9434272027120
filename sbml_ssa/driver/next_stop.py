"""How far a run can go before anything but a firing of the solver's happens."""

import math

from sbml_ssa.driver.root_finder import FLOWING, TIMED
from sbml_ssa.driver.switches import Switches
from sbml_ssa.driver.windows import Window, Windows
from sbml_ssa.integrators.integration import Integration
from sbml_ssa.jit.hook import Hook, compiled
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.runtime import status


class NextStop(Struct):
    """The first of: a switch flips, a step or a window ends, and a varying channel fires."""

    def __init__(
        self, switches: Switches, integration: Integration, flows: bool, windows: Windows | None
    ) -> None:
        self.switches, self.integration, self.flows = switches, integration, flows
        self.search = compiled(switches.search) if switches.table.size else Hook()
        self.step = compiled(integration.step) if flows else Hook()
        self.thins, self.window = bool(windows), windows.window if windows else Window()
        self.cover = compiled(windows.cover) if windows else Hook()
        self.flip = self.firing = self.time = math.inf

    def plan(self, _: int) -> int:
        """Set `flip`, `firing` and `time`."""
        switches, integration, now = self.switches, self.integration, self.integration.net.x[TIME]
        self.flip = self.firing = integration.limit = math.inf
        if switches.table.size:
            self.search.call(TIMED)
            self.flip, integration.limit = switches.first_due, switches.model_due
        self.time = self.flip
        if self.flip == now:
            return status.GO
        outcome = self.plan_step(now) if self.flows else status.GO
        if self.thins and outcome == status.GO:
            self.window.limit = integration.limit
            outcome = self.cover.call(0)
            self.time = min(self.time, self.window.end)
        return outcome

    @inline
    def plan_step(self, now: float) -> int:
        """Have the integrator's step cover the present, and find what happens in it."""
        switches, integration = self.switches, self.integration
        if integration.stale or now >= integration.dense.end:
            outcome = self.step.call(0)
            if outcome != status.GO:
                return outcome
        if switches.table.size:
            self.search.call(FLOWING)
            self.flip = min(self.flip, switches.first_due)
        self.firing = max(integration.firing_time(switches.model_due), now)
        self.time = min(self.flip, self.firing, integration.dense.end)
        return status.GO
