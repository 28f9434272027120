"""SBML's events: triggering, waiting, and execution in order of priority."""

import math

import numpy as np

from sbml_ssa.codegen.effects import jumping_slots, readers_of
from sbml_ssa.driver.draws import Draws
from sbml_ssa.driver.switches import JUST_AFTER, Switches
from sbml_ssa.jit.rows import Rows, integers, starts
from sbml_ssa.jit.struct import Struct
from sbml_ssa.jit.tournament import Tournament
from sbml_ssa.lowering.events import ANY_VALUE, WHOLE_COUNT
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.process import Process
from sbml_ssa.lowering.scale import LARGEST_COUNT
from sbml_ssa.runtime import status
from sbml_ssa.runtime.pending_events import VALUES

#: More executions than this at one instant are taken to be endless.
LONGEST_CASCADE = 100_000


class EventTable(Struct):
    """A process's events, with one array for each field."""

    def __init__(self, process: Process) -> None:
        events = process.events
        assignments = [assignment for event in events for assignment in event.assignments]
        self.size = len(events)
        self.trigger = integers([event.trigger for event in events])
        #: The events whose triggers read each variable, and the counts that any trigger reads.
        self.readers = readers_of(process, [event.trigger for event in events])
        read = set(np.flatnonzero(np.diff(self.readers.start)).tolist())
        self.counts = Rows([sorted(read & jumping_slots(process)) if events else []])
        self.held = integers([event.held for event in events])
        self.delay = integers([event.delay for event in events])
        self.priority = integers([event.priority for event in events])
        self.persistent = integers([event.persistent for event in events])
        self.early_values = integers([event.early_values for event in events])
        self.start = starts([event.assignments for event in events])
        self.widest = max((len(event.assignments) for event in events), default=0)
        self.slot = integers([assignment.slot for assignment in assignments])
        self.value = integers([assignment.value for assignment in assignments])
        self.factor = integers([assignment.factor for assignment in assignments])
        self.holds = integers([assignment.holds for assignment in assignments])
        self.dilutions = len(process.dilutions)
        self.diluted = integers([slot for slot, _ in process.dilutions])
        self.volume = integers([size for _, size in process.dilutions])


class EventQueue(Struct):
    """Tests the triggers that may have changed, and executes what is due.

    All that a run must keep of it is `pending`, since the triggers' last values are in the state.
    """

    def __init__(self, table: EventTable, switches: Switches, draws: Draws) -> None:
        self.table, self.switches, self.draws = table, switches, draws
        self.net, self.store = switches.net, switches.store
        self.pending = self.net.pending_events
        #: Zero for each event whose trigger must be tested.
        self.untested = Tournament(table.size)
        self.volumes = np.zeros(table.dilutions)
        self.next_time = math.inf
        #: The event that was executed last, when, and how many were at that instant.
        self.last, self.last_time, self.cascade = NONE, 0.0, 0

    def _grow(self) -> None:
        self.pending._grow(self.table.size)

    def restart(self, run: int) -> int:
        """A run starts."""
        self.draws.stream.restart(run)
        self.switches.restart()
        self.pending.clear()
        self.store.forget_changes()
        self.cascade, self.draws.failed = 0, False
        for event in range(self.table.size):
            self.untested.set(event, 0.0)
        return status.GO

    def settle(self, _: int) -> int:
        """Test the triggers and execute one event that is due, if there is one."""
        table, store, pending = self.table, self.store, self.pending
        if pending.size + table.size > pending.capacity:
            return status.FULL
        self.net.effort -= 4
        self.switches.refresh()
        for slot in table.counts.row(0):
            self.suspect_readers(slot)
        for k in range(store.changes):
            self.suspect_readers(store.changed[k])
        store.forget_changes()
        while self.untested.least() == 0.0:
            event = self.untested.next_up_to(0.0, 0)
            self.untested.set(event, math.inf)
            outcome = self.test(event)
            if outcome != status.GO:
                return outcome
        self.next_time = pending.first_time()
        return self.execute(self.most_urgent()) if self.next_time <= self.net.x[TIME] else status.GO

    def suspect_readers(self, slot: int) -> None:
        """Have the triggers that read a variable tested."""
        for event in self.table.readers.row(slot):
            self.untested.set(event, 0.0)
            self.net.effort -= 1

    def test(self, event: int) -> int:
        """Schedule an event whose trigger has become true, or cancel one whose has become false."""
        table, x, pending = self.table, self.net.x, self.pending
        was, x[table.held[event]] = x[table.held[event]], self.net.value(table.trigger[event])
        if x[table.held[event]] > was:
            delay = 0.0 if table.delay[event] == NONE else self.draws.value(table.delay[event])
            if table.early_values[event]:
                self.evaluate(event, 0)
            if self.draws.failed or not delay >= 0.0:
                return self.fail(status.BAD_DELAY, event, delay)
            # What is triggered just after an instant is executed just after one.
            late = JUST_AFTER if x[TIME] == self.switches.passed_at else 0.0
            pending.add(x[TIME] + delay * (1.0 + late), event, table.priority[event] != NONE)
        elif x[table.held[event]] < was and not table.persistent[event] and pending.row_of[event]:
            pending.remove(pending.row_of[event])
        return status.GO

    def evaluate(self, event: int, row: int) -> None:
        """Compute all of an event's values into a row of `pending`."""
        table = self.table
        at = row * self.pending.width + VALUES - table.start[event]
        for k in range(table.start[event], table.start[event + 1]):
            self.pending.rows[at + k] = self.draws.value(table.value[k])

    def most_urgent(self) -> int:
        """The due row of highest priority, at random among equals. Those with none come last."""
        chosen, highest, ties, now = 1, -math.inf, 0, self.net.x[TIME]
        row = self.pending.next_ranked(0, now)
        while row:
            priority = self.draws.value(self.table.priority[self.pending.event(row)])
            self.net.effort -= 1
            if priority > highest:
                chosen, highest, ties = row, priority, 1
            elif priority == highest:
                ties += 1
                if self.draws.stream.uniform() * ties < 1.0:
                    chosen = row
            row = self.pending.next_ranked(row, now)
        return chosen

    def execute(self, row: int) -> int:
        """Store an execution's values. A compartment's new size changes no amount."""
        table, net, event, values = self.table, self.net, self.pending.event(row), self.pending.rows
        self.cascade = self.cascade + 1 if net.x[TIME] == self.last_time else 1
        self.last, self.last_time = event, net.x[TIME]
        if not table.early_values[event]:
            self.evaluate(event, row)
        if self.draws.failed or self.cascade > LONGEST_CASCADE:
            return self.fail(status.CASCADE, event, 0.0)
        first, last = table.start[event], table.start[event + 1]
        at = row * self.pending.width + VALUES - first
        for k in range(first, last):
            value = values[at + k] * net.value(table.factor[k])
            if table.holds[k] != ANY_VALUE and not -1e-9 < value <= LARGEST_COUNT:
                return self.fail(status.BAD_COUNT, k, value)
            values[at + k] = self.rounded(value, table.holds[k])
        for k in range(table.dilutions):
            self.volumes[k] = net.value(table.volume[k])
        for k in range(first, last):
            self.store.set(table.slot[k], values[at + k])
        for k in range(table.dilutions):
            self.volumes[k] /= net.value(table.volume[k])
        for k in range(table.dilutions):
            self.store.set(table.diluted[k], net.x[table.diluted[k]] * self.volumes[k])
        self.pending.remove(row)
        return status.EXECUTED

    def rounded(self, value: float, holds: int) -> float:
        """A value as its target holds it. A fraction of a molecule is its chance of being one."""
        if holds == ANY_VALUE:
            return value
        whole = np.floor(value) if holds == WHOLE_COUNT else value
        return max(whole + (self.draws.stream.uniform() < value - whole), 0.0)

    def fail(self, why: int, culprit: int, value: float) -> int:
        """Note a fault. A bad draw is the cause of any other that comes with it."""
        self.net.fault, self.net.fault_value = culprit, value
        return status.BAD_DRAW if self.draws.failed else why
