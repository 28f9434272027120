"""Finding the first moment at which a switch flips, to the last bit of the time."""

import math

import numpy as np

from sbml_ssa.compiler.network import Network
from sbml_ssa.engine.driver import status
from sbml_ssa.engine.driver.effects import Store, differ
from sbml_ssa.engine.driver.path import Path
from sbml_ssa.model.process.layout import TIME
from sbml_ssa.model.process.process import Process
from sbml_ssa.native.rows import Rows, integers
from sbml_ssa.native.struct import Struct

#: A switch reads only time, or continuous variables too.
TIMED, FLOWING = 0, 1

# Where interval bounds stay too wide, as for x - x, a search makes this many splits in vain, and
# then only samples at this many points.
_PATIENCE, _SAMPLES = (4000, 200), (4096, 16)
_MOST_WINDOWS = 40


class SwitchTable(Struct):
    """A process's switches."""

    def __init__(self, process: Process) -> None:
        switches, layout = process.switches, process.layout
        reads = [set(layout.formulas[switch.formula].slots) for switch in switches]
        self.size, self.of_model = len(switches), process.model_switches
        self.slot = integers([switch.slot for switch in switches])
        self.formula = integers([switch.formula for switch in switches])
        self.passes_zero = integers([switch.passes_zero for switch in switches])
        self.kind = integers([any(s in process.continuous for s in slots) for slots in reads])
        steady = [slots - {TIME, *process.continuous} - layout.constant_slots for slots in reads]
        #: The slots that each one reads, and that only jumps, events and switches change.
        self.inputs = Rows([sorted(slots) for slots in steady])


class Switches(Struct):
    """Keeps each switch's slot right, and knows when it is next due to flip."""

    def __init__(self, net: Network, table: SwitchTable, store: Store, path: Path) -> None:
        self.net, self.table, self.store, self.path = net, table, store, path
        self.due, self.at_zero = np.zeros(table.size), np.zeros(table.size, np.int8)
        #: The inputs and the step for which `due` was found.
        self.seen, self.serial = np.zeros(len(table.inputs.items)), np.zeros(table.size, np.int64)
        #: From the last search: when any switch is first due, and when one of the model's is.
        self.first_due = self.model_due = math.inf
        self.baffled = False

    def restart(self) -> None:
        """A run starts."""
        for s in range(self.table.size):
            self.due[s], self.at_zero[s] = -1.0, 0

    def refresh(self) -> None:
        """Give each switch its value at this instant."""
        table, x = self.table, self.net.x
        for s in range(table.size):
            value = self.net.value(table.formula[s])
            if table.passes_zero[s] and self.due[s] == x[TIME] and value * x[table.slot[s]] < 0.0:
                self.at_zero[s] = 1  # so that `X == 0.5` holds for an instant
            self.store.set(table.slot[s], 0.0 if self.at_zero[s] else value)

    def search(self, kind: int) -> int:
        """Set `first_due` and `model_due` for one kind of switch."""
        table, now = self.table, self.net.x[TIME]
        self.first_due = self.model_due = math.inf
        for s in range(table.size):
            if table.kind[s] == kind:
                if self.outdated(s) or self.due[s] <= now:
                    self.at_zero[s] = 0
                    self.due[s] = self.next_flip(s, now)
                    self.path.move_to(now) if kind == FLOWING else self.set_time(now)
                self.first_due = min(self.first_due, self.due[s])
                if s < table.of_model:
                    self.model_due = self.first_due
        return status.GO

    def set_time(self, time: float) -> None:
        """Move time alone."""
        self.net.x[TIME] = time

    def outdated(self, s: int) -> bool:
        """Whether what a switch reads has changed since this was last asked."""
        inputs, x = self.table.inputs, self.net.x
        changed = self.table.kind[s] == FLOWING and self.serial[s] != self.path.serial
        self.serial[s] = self.path.serial
        for entry in range(inputs.start[s], inputs.start[s + 1]):
            changed |= differ(self.seen[entry], x[inputs.items[entry]])
            self.seen[entry] = x[inputs.items[entry]]
        return changed

    def next_flip(self, s: int, now: float) -> float:
        """When a switch flips, or when to look again. It does not depend on when the run ends."""
        for time in (now, np.nextafter(now, math.inf)):
            if self.flipped(s, time):
                return time
        if self.table.kind[s] == FLOWING:
            return self.first_flip(s, now, self.path.end)
        if self.surely_steady(s, now, 1e300):
            return math.inf
        for _ in range(_MOST_WINDOWS):
            end = now + max(now, 1.0)
            flip = self.first_flip(s, now, end)
            if flip < math.inf or self.baffled:
                return min(flip, end)
            now = end
        return now

    def first_flip(self, s: int, early: float, late: float) -> float:
        """The first flip after `early` and up to `late`, by bisection on interval bounds."""
        kind, width, found = self.table.kind[s], late - early, math.inf
        patience, coarse = _PATIENCE[kind], width / _SAMPLES[kind]
        while early < late:
            self.net.effort -= 4
            end = min(max(early + width, np.nextafter(early, math.inf)), late)
            width = end - early
            divisible = early < early + 0.5 * width < end
            if self.surely_steady(s, early, end):
                early, width = end, 2.0 * width
            elif self.flipped(s, end):
                found = late = end
                early, width = (early if divisible else end), 0.5 * width
            elif divisible and (patience > 0 or width > coarse):
                width, patience = 0.5 * width, patience - 1
            else:
                early, width, patience = end, 2.0 * width, patience - 1
        self.baffled = patience <= 0
        return found

    def surely_steady(self, s: int, early: float, late: float) -> bool:
        """Whether bounds prove that a switch keeps its value between two times."""
        formula = self.table.formula[s]
        self.path.spread(self.net.tables.formulas.slots.row(formula), early, late)
        least, greatest = self.path.bounds.enclose(formula)
        return least == greatest == self.net.x[self.table.slot[s]]

    def flipped(self, s: int, time: float) -> bool:
        """Whether a switch has another value at a time."""
        self.path.move_to(time) if self.table.kind[s] == FLOWING else self.set_time(time)
        return differ(self.net.value(self.table.formula[s]), self.net.x[self.table.slot[s]])
