"""Channels whose hazard is their law times the hazard of a distribution at their age."""

import math

import numpy as np

from sbml_ssa.jit.rows import integers
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.runtime.hazards import age_at, cumulative_hazard, hazard_table, joined
from sbml_ssa.runtime.state import RunState


class Clocks(Struct):
    """Each clock fires when the integral of a(t) dH(age) has used up a unit exponential.

    H is the cumulative hazard, -log S, so far tails lose no precision. The age stands still
    while the law is zero.
    """

    def __init__(self, net: RunState) -> None:
        size, self.ages = net.channels, net.ages
        clocks = net.tables._clocks[:size]
        tables = [hazard_table(clock.distribution) if clock else np.zeros(0) for clock in clocks]
        self.table, offsets = joined(tables)
        #: Where each channel's distribution starts in `table`, if it has a clock.
        self.offset = integers([at if c else NONE for at, c in zip(offsets, clocks, strict=True)])
        self.memory = integers([bool(clock and clock.memory) for clock in clocks])
        #: The age at the time `since`, its cumulative hazard, and the unspent part of the draw.
        self.age, self.since, self.hazard, self.unspent = (np.zeros(size) for _ in range(4))

    @inline
    def has(self, j: int) -> bool:
        """Whether a channel has a clock."""
        return self.offset[j] != NONE

    def start(self, j: int, a: float, draw: float) -> float:
        """Give a clock the run's age and a unit exponential, and return its wait."""
        self.set_age(j, self.ages.age(j) if a > 0.0 or self.memory[j] else 0.0, 0.0)
        self.unspent[j] = draw
        return self.wait(j, a)

    @inline
    def restart(self, j: int, a: float, draw: float, now: float) -> float:
        """The wait of a clock that has just fired."""
        self.age[j], self.hazard[j], self.since[j] = 0.0, 0.0, now
        self.unspent[j] = draw
        return self.wait(j, a)

    @inline
    def reschedule(self, j: int, a_old: float, a: float, now: float) -> float:
        """The wait of a clock whose law has changed."""
        if a_old > 0.0:
            before = self.hazard[j]
            self.set_age(j, self.age[j] + (now - self.since[j]), now)
            unspent = self.unspent[j] - a_old * (self.hazard[j] - before)
            self.unspent[j] = unspent if unspent > 0.0 else 0.0
        else:
            self.set_age(j, self.age[j] if self.memory[j] else 0.0, now)
        return self.wait(j, a)

    @inline
    def set_age(self, j: int, age: float, now: float) -> None:
        """Note a clock's age."""
        self.age[j], self.since[j] = age, now
        self.hazard[j] = cumulative_hazard(self.table, self.offset[j], age)

    @inline
    def wait(self, j: int, a: float) -> float:
        """The time until the draw is spent, if the law stays at `a`."""
        self.ages.note(j, self.age[j] if a > 0.0 or self.memory[j] else 0.0, a > 0.0)
        if not a > 0.0:
            return math.inf
        age = age_at(self.table, self.offset[j], self.hazard[j] + self.unspent[j] / a)
        return max(age - self.age[j], 0.0)
