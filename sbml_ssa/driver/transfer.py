"""Storing and restoring what is under way in a run: its pending events and delays.

With the state vector, they are all that a run needs in order to go on. They are rows of a `Log`,
whose causes are the rows of changes and then the events.
"""

import numpy as np

from sbml_ssa.driver.items import Items
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.runtime import pending_events, status
from sbml_ssa.runtime.log import CAUSE, VALUES, WHEN
from sbml_ssa.runtime.state import RunState

_EVENT_VALUES = pending_events.VALUES


class Transfer(Struct):
    """Between a run and a log. An event has a row for each value, and at least one."""

    def __init__(self, net: RunState, items: Items) -> None:
        events = net._process.events
        self.delays, self.events, self.items = net.pending_delays, net.pending_events, items
        self.first_event = len(net.tables.changes.start) - 1
        self.kinds_of_event = len(events)
        self.values = np.array([len(event.assignments) for event in events], np.int64)
        self.has_priority = np.array([event.priority != NONE for event in events], np.int64)

    def store(self, item: int) -> int:
        """Empty both queues into the log, in the order in which they are due."""
        delays, events, log = self.delays, self.events, self.items.pending_log
        place = self.items.place[item]
        if not log.has_room(delays.size + events.size * events.width):
            return status.FULL
        while delays.size:
            log.add(place, delays.rows[1], delays.times[1])
            delays.pop()
        while events.size:
            event = events.event(1)
            for k in range(max(self.values[event], 1)):
                at = log.add(place, self.first_event + event, events.first_time())
                log.rows[at] = events.get(1, _EVENT_VALUES + k) if self.values[event] else 0.0
            events.remove(1)
        return status.GO

    def restore(self, item: int) -> int:
        """Put an item's rows into the queues, which must have room."""
        items = self.items
        rows, row, width = items.pending, items.first_pending[item], items.pending_log.width
        while row < items.end_of_pending[item]:
            cause, time = int(rows[row * width + CAUSE]), rows[row * width + WHEN]
            event = cause - self.first_event
            if not 0 <= event < self.kinds_of_event:
                if 0 <= cause < self.first_event:  # the rest is history, and not under way
                    self.delays.push(time, cause)
                row += 1
                continue
            for k in range(self.values[event]):
                self.events.rows[_EVENT_VALUES + k] = rows[(row + k) * width + VALUES]
            self.events.add(time, event, self.has_priority[event] != 0)
            row += max(self.values[event], 1)
        return status.GO
