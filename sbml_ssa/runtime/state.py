"""The state of a run."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from sbml_ssa.codegen.compiled_model import CompiledModel
from sbml_ssa.codegen.tables import LARGEST_PROPENSITY, PLAIN
from sbml_ssa.jit.hook import deferred
from sbml_ssa.jit.span import span
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.runtime.ages import ClockAges
from sbml_ssa.runtime.delays import NoPendingDelays, PendingDelays
from sbml_ssa.runtime.history import History
from sbml_ssa.runtime.pending_events import PendingEvents
from sbml_ssa.runtime.singularities import limit_finder
from sbml_ssa.runtime.stream import Stream

#: In place of a row of changes: anything may have changed.
EVERYTHING = -1
#: At a total propensity below this, nothing fires within any time that a run can have.
SMALLEST_TOTAL = 1e-300


class RunState(Struct):
    """A run's values, generator, pending events and delays, history, and clock ages.

    It is also the `net` of the solver contract, through which a solver sees its channels.
    """

    def __init__(
        self,
        model: CompiledModel,
        errors: list[BaseException] | None = None,
        key: np.ndarray | None = None,
    ) -> None:
        process = self._process = model.process
        tables = self.tables = model.tables
        self.x = np.zeros(process.layout.size)
        #: The number of channels that the solver chooses from. The driver fires the others.
        self.channels = process.steady
        self.stream = Stream(key)
        widest = max((len(event.assignments) for event in process.events), default=0)
        self.pending_events = PendingEvents(len(process.events), widest)
        self.pending_delays = PendingDelays() if process.delays else NoPendingDelays()
        self.ages = ClockAges(process, self.x)
        self.history = History(process)
        #: What is to blame for a fault, such as a channel whose propensity is NaN, and its value.
        self.fault, self.fault_value = NONE, 0.0
        #: Whether a channel's guard has ever overruled a positive law.
        self.blocked = np.zeros(len(process.jumps), np.int8)
        #: Work left before the kernel returns to Python, in firings or the like.
        self.effort = 0
        self.found_limit = np.zeros(1)
        make = partial(limit_finder, process, tables.formulas, self.x, self.found_limit)
        self.find_limit = deferred(make, [] if errors is None else errors)
        self.listed = np.zeros(self.channels + 1, np.int32)
        self.stamps, self.stamp = np.zeros(self.channels, np.int64), 0

    @property
    def time(self) -> float:
        """The time of the last jump or change."""
        return self.x[TIME]

    @inline
    def uniform(self) -> float:
        """A uniform number strictly between 0 and 1."""
        return self.stream.uniform()

    @inline
    def exponential(self) -> float:
        """An exponential number with mean 1."""
        return self.stream.exponential()

    @inline
    def propensity(self, j: int) -> float:
        """The propensity of a channel: finite and not negative."""
        terms, x = self.tables.terms, self.x
        if terms[4 * j + 3] == PLAIN:
            return x[terms[4 * j]] * x[terms[4 * j + 1]] * x[terms[4 * j + 2]]
        return self.checked(j)

    def checked(self, j: int) -> float:
        """The propensity of a channel that has a guard or a formula."""
        a = self.guarded(j)
        if 0.0 <= a <= LARGEST_PROPENSITY:
            return a
        a = self.or_limit(self.tables.terms[4 * j + 3], a)
        if 0.0 <= a <= LARGEST_PROPENSITY:
            return a
        if a < 0.0 and self.tables.signals_shortage[j]:
            self.blocked[j] = 1
        else:
            self.fault, self.fault_value = j, a
        return 0.0

    def or_limit(self, formula: int, value: float) -> float:
        """The value that a formula gave or, if that is not a number, its limit if it has one."""
        if math.isfinite(value) or formula < 0:
            return value
        self.found_limit[0] = math.nan
        self.find_limit.call(formula)
        self.effort -= 16
        return value if math.isnan(self.found_limit[0]) else self.found_limit[0]

    @inline
    def guarded(self, j: int) -> float:
        """A channel's law, or zero if a firing would make a count negative."""
        a, guards = self.law(j), self.tables.guards
        for entry in guards.entries(j):
            if self.x[guards.slot[entry]] < guards.amount[entry]:
                self.blocked[j] |= a > 0.0
                return 0.0
        return a

    @inline
    def law(self, j: int) -> float:
        """A channel's law as written."""
        terms, x = self.tables.terms, self.x
        if terms[4 * j + 3] >= 0:
            return self.value(terms[4 * j + 3])
        return x[terms[4 * j]] * x[terms[4 * j + 1]] * x[terms[4 * j + 2]]

    @inline
    def value(self, formula: int) -> float:
        """The value of a formula."""
        return self.tables.formulas.value(formula, self.x)

    @inline
    def affected(self, row: int) -> Iterable[int]:
        """The channels whose propensity a row of changes may alter, and the channel that fired.

        They are gathered from each changed species' readers, because a table of them would have
        62 million entries for a network of 58,000 reactions.
        """
        listed, stamps, changes = self.listed, self.stamps, self.tables.changes
        if row == EVERYTHING:
            count = self.channels
            for k in range(count):
                listed[k] = k
        else:
            stamp = self.stamp = self.stamp + 1
            count = 0
            if row < self.channels:
                listed[0], stamps[row], count = row, stamp, 1
            for entry in changes.entries(row):
                for k in self.tables.readers.row(changes.slot[entry]):
                    listed[count] = k
                    count += stamps[k] != stamp
                    stamps[k] = stamp
        self.effort -= count >> 2
        return span(listed, 0, count)
