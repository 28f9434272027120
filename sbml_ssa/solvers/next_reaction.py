"""The next-reaction method of Gibson and Bruck (J. Phys. Chem. A 104, 1876, 2000)."""

import math

import numpy as np

from sbml_ssa.jit.struct import inline
from sbml_ssa.runtime.state import RunState
from sbml_ssa.solvers.scheduling import Scheduling


class NextReaction(Scheduling):
    """Reuses a firing time T when its propensity changes: the wait T - t scales by a_old/a."""

    name = "next-reaction"
    summary = "Gibson and Bruck's method: a queue of firing times, one draw for each firing"

    def __init__(self, net: RunState) -> None:
        super().__init__(net)
        #: a_old (T - t) of a channel whose propensity is zero, kept until it returns.
        self.frozen = np.zeros(net.channels)

    @inline
    def drawn(self, j: int, draw: float, a: float) -> float:
        return self.scaled(j, draw, a)

    @inline
    def revised(self, j: int, a_old: float, a: float) -> float:
        left = self.queue.time(j) - self.now
        return self.scaled(j, a_old * left if left < math.inf else self.frozen[j], a)

    @inline
    def scaled(self, j: int, unit_wait: float, a: float) -> float:
        """The wait at propensity `a`, given the wait at propensity 1."""
        self.frozen[j] = unit_wait
        return unit_wait / a if a > 0.0 else math.inf
