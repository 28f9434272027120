"""Looking for narrow pulses in the rates of many states, which a step could pass over."""

import numpy as np

from sbml_ssa.analysis.master.chain import Chain
from sbml_ssa.codegen.bounds import Interpreter
from sbml_ssa.jit.hook import Hook
from sbml_ssa.jit.rows import Rows
from sbml_ssa.jit.struct import Struct

#: A kink that bounds leave open over this share of a step, at both its ends, is a tie.
_SHARE_FOR_TIES = 1 / 16


class PulseSurvey(Struct):
    """Bounds a law over a step in each of some states.

    The interpreter has the ranges of the step, and the slots at its start.
    """

    def __init__(
        self, chain: Chain, intervals: Interpreter, enclose: Hook, kinks: list[int]
    ) -> None:
        """`kinks` are the formulas of those at which no step ends."""
        self.intervals, self.enclose, self.formulas = intervals, enclose, chain.formulas
        self.columns, self.switches = Rows([chain.slots.tolist()]), chain.laws.switches.ravel()
        self.switch_count, self.kinks = len(chain.laws.switches), Rows([kinks])
        #: The slots at the end of the step, and whether it is long enough to look at kinks.
        self.late, self.watches_kinks = np.zeros(len(intervals.x)), False
        self.states, self.count, self.found = np.zeros(0), 0, False
        self.ranged = Rows([np.flatnonzero(intervals.ranged).tolist()])
        self.low, self.high = np.zeros(len(intervals.x)), np.zeros(len(intervals.x))

    def run(self, law: int) -> int:
        """Set `found` to whether a pulse, or a pair of kinks, may hide in any of the states."""
        intervals, width = self.intervals, self.columns.start[1]
        self.found = False
        for state in range(self.count):
            self.enter(state * width, intervals.x)
            self.enclose.call(law)
            if intervals.roughness > 1.0 or (self.watches_kinks and self.hides_kink(state * width)):
                self.found = True
                break
        return 1

    def enter(self, first: int, x: np.ndarray) -> None:
        """Put a state in the slots, with its switches."""
        for k, slot in enumerate(self.columns.row(0)):
            x[slot] = self.states[first + k]
        for k in range(self.switch_count):
            x[self.switches[2 * k]] = self.formulas.value(self.switches[2 * k + 1], x)

    def hides_kink(self, first: int) -> bool:
        """Whether a kink has one side at both ends of the step, and perhaps the other between."""
        intervals, formulas, hides = self.intervals, self.formulas, False
        self.enter(first, self.late)
        for kink in self.kinks.row(0):
            if formulas.value(kink, intervals.x) == formulas.value(kink, self.late):
                hides |= self.is_open(kink) and not (
                    self.is_open_near(kink, intervals.x) and self.is_open_near(kink, self.late)
                )
        return hides

    def is_open(self, kink: int) -> bool:
        """Whether the bounds allow both sides of a kink."""
        self.enclose.call(kink)
        return self.intervals.least < self.intervals.greatest

    def is_open_near(self, kink: int, x: np.ndarray) -> bool:
        """The same for a small part of the step's ranges, around some slots."""
        low, high = self.intervals.low, self.intervals.high
        for slot in self.ranged.row(0):
            self.low[slot], self.high[slot] = low[slot], high[slot]
            reach = 0.5 * _SHARE_FOR_TIES * (high[slot] - low[slot])
            low[slot], high[slot] = x[slot] - reach, x[slot] + reach
        is_open = self.is_open(kink)
        for slot in self.ranged.row(0):
            low[slot], high[slot] = self.low[slot], self.high[slot]
        return is_open
