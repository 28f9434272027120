"""The ages of a run's clocks, which outlive its solver."""

import math

import numpy as np

from sbml_ssa.jit.rows import Rows, integers
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.jumps import age_key
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.process import Process


class ClockAges(Struct):
    """A clock's slot in the state vector holds its age at the time when it was last noted."""

    def __init__(self, process: Process, x: np.ndarray) -> None:
        channels = [jump.channel for jump in process.jumps] if process.clocks else []
        self.x = x
        self.slot = integers([process.layout.slots.get(age_key(key), NONE) for key in channels])
        self.clocked = Rows([np.flatnonzero(self.slot != NONE).tolist()])
        #: When it was noted, or infinity if the clock stands still.
        self.since = np.zeros(len(channels))

    @inline
    def age(self, j: int) -> float:
        """The age of a channel's clock when it was last noted."""
        return self.x[self.slot[j]]

    @inline
    def note(self, j: int, age: float, is_running: bool) -> None:
        """Note a clock's present age."""
        self.x[self.slot[j]], self.since[j] = age, self.x[TIME] if is_running else math.inf

    def bring_up_to_date(self) -> None:
        """Give each slot the present age."""
        for j in self.clocked.row(0):
            elapsed = self.x[TIME] - self.since[j]
            self.note(j, self.age(j) + max(elapsed, 0.0), elapsed >= 0.0)
