"""Counting the runs that violate each constraint."""

import math

import numpy as np

from sbml_ssa.driver.items import Items
from sbml_ssa.jit.rows import integers
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.runtime import status
from sbml_ssa.runtime.log import VALUES
from sbml_ssa.runtime.state import RunState

#: A row of the log of violations tells of some runs, and has the item and the time of the earliest.
#: These are its other columns.
CONSTRAINT, RUNS = VALUES, VALUES + 1
#: How far the errors of many steps may carry a variable that is near zero.
_TOLERANCES_OF_ERROR = 100.0


class Violations(Struct):
    """A tally for each constraint. It draws nothing, and sets only slots of its own."""

    def __init__(self, net: RunState, items: Items) -> None:
        checks = net._process.checks
        self.net, self.items, self.size = net, items, len(checks.slots)
        self.formula, self.slot = integers(checks.formulas), integers(checks.slots)
        self.runs, self.place = np.zeros(self.size, np.int64), np.zeros(self.size, np.int64)
        self.earliest = np.full(self.size, math.inf)
        self.errors, self.error_slot = len(checks.errors), integers(list(checks.errors.values()))
        self.variable = integers([slot - net._process.continuous.start for slot in checks.errors])

    def restart(self, item: int) -> int:
        """An item's run starts."""
        for k in range(self.errors):
            tolerance = self.items.tolerance(item, self.variable[k])
            self.net.x[self.error_slot[k]] = _TOLERANCES_OF_ERROR * tolerance
        return status.GO

    def check(self, item: int) -> int:
        """Count the constraints that an item's run violates for the first time."""
        x = self.net.x
        for k in range(self.size):
            if self.net.value(self.formula[k]) != 0.0:
                x[self.slot[k]] = 1.0
                self.runs[k] += 1
                if x[TIME] < self.earliest[k]:
                    self.earliest[k], self.place[k] = x[TIME], self.items.place[item]
        return status.GO

    def _take(self) -> np.ndarray:
        """The rows for the log, after which the tally starts anew."""
        columns = self.place, np.zeros(self.size), self.earliest, np.arange(self.size), self.runs
        rows = np.column_stack(columns)[self.runs > 0]
        self.runs[:], self.earliest[:] = 0, math.inf
        return rows
