"""The checks that a run has not gone where it cannot be trusted, kept out of the inner loop."""

import numpy as np

from sbml_ssa.driver.items import Items
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import FIRST_COUNT, TIME
from sbml_ssa.lowering.scale import LARGEST_COUNT
from sbml_ssa.runtime import status
from sbml_ssa.runtime.jumps import JumpState

#: This many stops in a row, each within 1e-7 of the time, are taken to be endless.
LONGEST_CHATTER = 2000


class Limits(Struct):
    """Gives the inner loop as many firings as can neither pass `max_firings` nor 2^53 molecules."""

    def __init__(self, jumps: JumpState, items: Items) -> None:
        tables, process = jumps.net.tables, jumps.net._process
        self.jumps, self.net = jumps, jumps.net
        self.items = items
        self.counts = len(process.counts)
        self.largest_gain = 2.0 * float(tables.changes.amount.max(initial=1.0))
        self.last_stop, self.last_firings, self.chatter = 0.0, 0, 0
        #: For each slot that counts a law's backward firings, whether any run has had one.
        self.backward_slots = np.array(list(process.backwards.values()), np.int64)
        self.backwards = len(process.backwards)
        self.ran_backwards = np.zeros(len(process.backwards), np.int8)

    def restart(self) -> None:
        """A run starts."""
        self.last_stop, self.last_firings, self.chatter = self.net.x[TIME], 0, 0

    def renew(self) -> int:
        """Allow more firings."""
        jumps, room = self.jumps, self.room()
        if room <= 0.0:
            return status.TOO_MANY_MOLECULES
        if jumps.firings >= self.items.max_firings:
            return status.TOO_MANY_FIRINGS
        more = max(int(room / self.largest_gain) - jumps.pending_delays.size, 1)
        last = min(self.items.max_firings, max(jumps.next_review, jumps.firings))
        jumps.allow(min(more, last - jumps.firings))
        return status.GO

    def room(self) -> float:
        """How far the largest count, which becomes the network's `fault` if full, is below 2^53."""
        x, largest = self.net.x, 0.0
        for slot in range(FIRST_COUNT, FIRST_COUNT + self.counts):
            largest = max(largest, x[slot])
            if x[slot] >= LARGEST_COUNT:
                self.net.fault = slot
        return LARGEST_COUNT - largest

    def note_stop(self, time: float) -> int:
        """Count the stops for events and switches that follow at once on one another."""
        is_idle = (
            time - self.last_stop <= 1e-7 * abs(time) and self.jumps.firings == self.last_firings
        )
        self.chatter = self.chatter + 1 if is_idle else 0
        self.last_stop, self.last_firings = time, self.jumps.firings
        return status.CHATTER if self.chatter > LONGEST_CHATTER else status.GO

    def close(self) -> int:
        """A run ends."""
        for k in range(self.backwards):
            self.ran_backwards[k] |= self.net.x[self.backward_slots[k]] > 0.0
        return self.renew()
