"""Anderson's modified next-reaction method (J. Chem. Phys. 127, 214107, 2007)."""

import math

import numpy as np

from sbml_ssa.jit.struct import inline
from sbml_ssa.runtime.state import RunState
from sbml_ssa.runtime.stream import ChannelStreams
from sbml_ssa.solvers.scheduling import Scheduling


class ModifiedNextReaction(Scheduling):
    """Each channel is a unit Poisson process in its own internal time, the integral of a_j.

    It fires when its internal time T_j reaches its next point P_j. Only P_j - T_j is kept, and it
    is brought up to date only when a_j changes. Each channel has a random stream of its own, so
    two runs with one seed share their Poisson processes (Rathinam, Sheppard and Khammash 2010).
    """

    name = "modified-next-reaction"
    summary = "Anderson's method: each channel runs on its own internal time"

    def __init__(self, net: RunState) -> None:
        super().__init__(net)
        #: P_j - T_j at the time `since`.
        self.gap, self.since = np.zeros(net.channels), np.zeros(net.channels)
        self.streams = ChannelStreams(net.tables._ids[: net.channels])

    def start(self, net: RunState) -> None:
        self.streams.restart(net.stream)
        self.schedule_all(net)

    @inline
    def exponential(self, net: RunState, j: int) -> float:
        return self.streams.exponential(j)

    @inline
    def drawn(self, j: int, draw: float, a: float) -> float:
        return self.wait(j, draw, a)

    @inline
    def revised(self, j: int, a_old: float, a: float) -> float:
        return self.wait(j, max(self.gap[j] - a_old * (self.now - self.since[j]), 0.0), a)

    @inline
    def wait(self, j: int, gap: float, a: float) -> float:
        """Note a channel's gap, and return the time that it takes to close."""
        self.gap[j], self.since[j] = gap, self.now
        return gap / a if a > 0.0 else math.inf

    def shift(self, net: RunState, amount: float) -> None:
        for j in range(net.channels):
            self.since[j] -= amount
