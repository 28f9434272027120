"""Storing and restoring a run's history, in the log that holds its pending events and delays.

A piece has a row for each of its columns but the start, which is the time of those rows. Each
series has two causes after those of the process: one for levels, and one for a path.
"""

from sbml_ssa.driver.items import Items
from sbml_ssa.jit.hook import Hook
from sbml_ssa.jit.struct import Struct
from sbml_ssa.runtime import status
from sbml_ssa.runtime.history import JUMP, PATH_WIDTH, VALUE
from sbml_ssa.runtime.log import CAUSE, VALUES, WHEN
from sbml_ssa.runtime.state import RunState


class HistoryTransfer(Struct):
    """Between a run's history and a log."""

    def __init__(self, net: RunState, items: Items, store_pending: Hook) -> None:
        self.net, self.history, self.items = net, net.history, items
        self.store_pending = store_pending
        self.first_cause = len(net.tables.changes.start) + len(net._process.events)

    def store(self, item: int) -> int:
        """Log what is pending, and the history. If that is too long, only its last pieces."""
        net, history, log = self.net, self.history, self.items.pending_log
        if net.pending_delays.size + net.pending_events.size:
            outcome = self.store_pending.call(item)
            if outcome != status.GO:
                return outcome
        for s in range(history.size if self.rows() > self.items.history_rows else 0):
            history.first[s] = history.last[s]
        if not log.has_room(self.rows()):
            return status.FULL
        for s in range(history.size):
            cause = self.first_cause + 2 * s + (history.width[s] == PATH_WIDTH)
            for piece in range(history.first[s], history.last[s] + 1):
                for column in range(VALUE, history.width[s]):
                    at = log.add(self.items.place[item], cause, history.start(s, piece))
                    log.rows[at] = history.rows[history.row(s, piece) + column]
        return status.GO

    def rows(self) -> int:
        """The rows that the history takes."""
        history, rows = self.history, 0
        for s in range(history.size):
            rows += (history.last[s] + 1 - history.first[s]) * (history.width[s] - VALUE)
        return rows

    def restore(self, item: int) -> int:
        """Fill the empty history from an item's rows. Levels may become a path, but not back."""
        items, history, width = self.items, self.history, self.items.pending_log.width
        rows, row = items.pending, items.first_pending[item]
        while row < items.end_of_pending[item]:
            s, is_path = divmod(int(rows[row * width + CAUSE]) - self.first_cause, 2)
            columns = PATH_WIDTH - VALUE if is_path and s >= 0 else 1
            if s >= 0:
                if is_path and history.width[s] != PATH_WIDTH:
                    self.net.fault = s
                    return status.SMOOTH_HISTORY
                if history.last[s] + 1 == history.capacity[s]:
                    history.wanted[s] = 2 * history.capacity[s]
                    return status.FULL
                at = history.add(s, rows[row * width + WHEN], 0.0, JUMP)
                for k in range(columns):
                    history.rows[at + VALUE + k] = rows[(row + k) * width + VALUES]
            row += columns
        return status.GO
