"""SBML's events: triggering, waiting, and execution in order of priority."""

import math

import numpy as np

from sbml_ssa.driver.draws import Draws
from sbml_ssa.driver.switches import JUST_AFTER, Switches
from sbml_ssa.jit.rows import integers, starts
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.events import ANY_VALUE, WHOLE_COUNT
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.process import Process
from sbml_ssa.lowering.scale import LARGEST_COUNT
from sbml_ssa.runtime import status

#: More executions than this at one instant are taken to be endless.
LONGEST_CASCADE = 100_000


class EventTable(Struct):
    """A process's events, with one array for each field."""

    def __init__(self, process: Process) -> None:
        events = process.events
        assignments = [assignment for event in events for assignment in event.assignments]
        self.size = len(events)
        self.trigger = integers([event.trigger for event in events])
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
    """The executions that are waiting, in the order of their triggering."""

    def __init__(self, table: EventTable, switches: Switches, draws: Draws) -> None:
        self.table, self.switches, self.draws = table, switches, draws
        self.net, self.store = switches.net, switches.store
        self.size, self.capacity = 0, 2 * table.size
        self.times, self.events = np.zeros(self.capacity), np.zeros(self.capacity, np.int64)
        self.values = np.zeros(self.capacity * table.widest)
        self.volumes = np.zeros(table.dilutions)
        self.next_time = math.inf
        #: The event that was executed last, when, and how many were at that instant.
        self.last, self.last_time, self.cascade = NONE, 0.0, 0

    def _grow(self) -> None:
        if self.size + self.table.size > self.capacity:
            self.capacity *= 2
            self.times, self.events = np.tile(self.times, 2), np.tile(self.events, 2)
            self.values = np.tile(self.values, 2)

    def restart(self) -> None:
        """A run starts."""
        self.size = self.cascade = 0
        self.draws.failed = False

    def settle(self, _: int) -> int:
        """Test the triggers and execute one event that is due, if there is one."""
        if self.size + self.table.size > self.capacity:
            return status.FULL
        self.net.effort -= 4 + self.table.size + self.size + self.switches.table.size
        self.switches.refresh()
        for event in range(self.table.size):
            outcome = self.test(event)
            if outcome != status.GO:
                return outcome
        entry = self.most_urgent()
        if entry != NONE:
            return self.execute(entry)
        self.next_time = math.inf
        for entry in range(self.size):
            self.next_time = min(self.next_time, self.times[entry])
        return status.GO

    def test(self, event: int) -> int:
        """Schedule an event whose trigger has become true, or cancel one whose has become false."""
        table, x = self.table, self.net.x
        was, x[table.held[event]] = x[table.held[event]], self.net.value(table.trigger[event])
        if x[table.held[event]] > was:
            delay = 0.0 if table.delay[event] == NONE else self.draws.value(table.delay[event])
            # What is triggered just after an instant is executed just after one.
            late = JUST_AFTER if x[TIME] == self.switches.passed_at else 0.0
            self.times[self.size], self.events[self.size] = x[TIME] + delay * (1.0 + late), event
            if table.early_values[event]:
                self.evaluate(self.size)
            self.size += 1
            if self.draws.failed or not delay >= 0.0:
                return self.fail(status.BAD_DELAY, event, delay)
        elif x[table.held[event]] < was and not table.persistent[event]:
            for entry in range(self.size - 1, -1, -1):
                if self.events[entry] == event:
                    self.remove(entry)
        return status.GO

    def evaluate(self, entry: int) -> None:
        """Compute all of an execution's values."""
        table, event = self.table, self.events[entry]
        for k in range(table.start[event + 1] - table.start[event]):
            formula = table.value[table.start[event] + k]
            self.values[entry * table.widest + k] = self.draws.value(formula)

    def most_urgent(self) -> int:
        """The due entry of highest priority, at random among equals. Those with none come last."""
        chosen, highest, ties = NONE, -math.inf, 0
        for entry in range(self.size):
            formula = self.table.priority[self.events[entry]]
            if self.times[entry] > self.net.x[TIME]:
                continue
            priority = math.nan if formula == NONE else self.draws.value(formula)
            if priority > highest:
                chosen, highest, ties = entry, priority, 1
            elif priority == highest:
                ties += 1
                if self.draws.stream.uniform() * ties < 1.0:
                    chosen = entry
            elif chosen == NONE:
                chosen = entry
        return chosen

    def execute(self, entry: int) -> int:
        """Store an execution's values. A compartment's new size changes no amount."""
        table, net, event = self.table, self.net, self.events[entry]
        self.cascade = self.cascade + 1 if net.x[TIME] == self.last_time else 1
        self.last, self.last_time = event, net.x[TIME]
        if not table.early_values[event]:
            self.evaluate(entry)
        if self.draws.failed or self.cascade > LONGEST_CASCADE:
            return self.fail(status.CASCADE, event, 0.0)
        first, last = table.start[event], table.start[event + 1]
        at = entry * table.widest - first
        for k in range(first, last):
            value = self.values[at + k] * net.value(table.factor[k])
            if table.holds[k] != ANY_VALUE and not -1e-9 < value <= LARGEST_COUNT:
                return self.fail(status.BAD_COUNT, k, value)
            self.values[at + k] = self.rounded(value, table.holds[k])
        for k in range(table.dilutions):
            self.volumes[k] = net.value(table.volume[k])
        for k in range(first, last):
            self.store.set(table.slot[k], self.values[at + k])
        for k in range(table.dilutions):
            self.volumes[k] /= net.value(table.volume[k])
        for k in range(table.dilutions):
            self.store.set(table.diluted[k], net.x[table.diluted[k]] * self.volumes[k])
        self.remove(entry)
        return status.EXECUTED

    def rounded(self, value: float, holds: int) -> float:
        """A value as its target holds it. A fraction of a molecule is its chance of being one."""
        if holds == ANY_VALUE:
            return value
        whole = np.floor(value) if holds == WHOLE_COUNT else value
        return max(whole + (self.draws.stream.uniform() < value - whole), 0.0)

    def remove(self, entry: int) -> None:
        """Take an entry out."""
        width = self.table.widest
        self.size -= 1
        for k in range(entry, self.size):
            self.times[k], self.events[k] = self.times[k + 1], self.events[k + 1]
        for k in range(entry * width, self.size * width):
            self.values[k] = self.values[k + width]

    def fail(self, why: int, culprit: int, value: float) -> int:
        """Note a fault. A bad draw is the cause of any other that comes with it."""
        self.net.fault, self.net.fault_value = culprit, value
        return status.BAD_DRAW if self.draws.failed else why
