"""Keeping each switch's slot right, and knowing when it is next due to flip."""

import math

import numpy as np

from sbml_ssa.codegen.effects import Store, differ
from sbml_ssa.driver.root_finder import FLOWING, TIMED, RootFinder, SwitchTable
from sbml_ssa.expr.tapes import Op
from sbml_ssa.expr.ties import ROUNDING
from sbml_ssa.jit.struct import Struct
from sbml_ssa.jit.tournament import Tournament
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.switches import RELEASED
from sbml_ssa.runtime import status
from sbml_ssa.runtime.state import RunState

#: What follows an instant comes this fraction of the time later, or `_SHORTEST` after time zero.
JUST_AFTER, _SHORTEST = 4.0 * ROUNDING, 1e-40
#: A tie that lasts this long lasts for ever.
_LONGEST = 1e30
# Rounding makes a condition flicker as it crosses its threshold, and each flicker would trigger an
# event. So a flip that has taken hold by this fraction of the time later counts as one.
_FLICKER = 1e-9
#: A kink that flips this often, each time within a millionth of the time, is released.
_MOST_RAPID_FLIPS = 8
#: The next firing will probably void a search, so it first tries this many times the last interval.
_LOOK_AHEAD = 16.0


class Switches(Struct):
    """A switch is evaluated only when it is due, so stopping for other reasons changes nothing.

    An instant has two parts. *At* it, each switch of a condition that is on its threshold but for
    rounding takes the value that it has there, so `time >= 5` and `rem(time, 0.1) == 0` hold and
    `time > 5` does not. *Just after* it, and after its samples, all take the values that follow.
    """

    def __init__(
        self, net: RunState, table: SwitchTable, store: Store, root_finder: RootFinder
    ) -> None:
        self.net, self.table, self.store, self.root_finder = net, table, store, root_finder
        self.due, self.flipped_at = np.zeros(table.size), np.zeros(table.size)
        #: Whether it has its value on the threshold, which it keeps until it is due.
        self.tied = np.zeros(table.size, np.int8)
        #: Until when it stays so near the threshold that it has left that its formula cannot tell.
        self.clear_at = np.zeros(table.size)
        self.rapid_flips, self.searched_at = np.zeros(table.size, np.int64), np.zeros(table.size)
        #: The step of the integrator for which `due` was found.
        self.serial = np.zeros(table.size, np.int64)
        #: `due` for the timed switches. During a refresh it also has the others.
        self.queue = Tournament(table.size)
        #: The counts at the last refresh, by slot.
        self.seen = np.zeros(len(store.changed))
        #: From the last search: when any switch is first due, and when one of the model's is.
        self.first_due = self.model_due = math.inf
        #: The last time that was just after an instant.
        self.passed_at = -math.inf
        self.kept = np.zeros(root_finder.dense.size)

    def restart(self) -> None:
        """A run starts."""
        self.passed_at = -math.inf
        for s in range(self.table.size):
            self.forget(s)
            self.flipped_at[s] = self.searched_at[s] = -math.inf

    def forget(self, s: int) -> None:
        """Make a switch due at once, and drop what was foreseen for it."""
        self.due[s] = self.clear_at[s] = -math.inf
        self.tied[s], self.rapid_flips[s] = 0, 0
        self.queue.set(s, -math.inf)

    def refresh(self) -> None:
        """Give each switch its value at this instant, inner ones first."""
        table, store, now = self.table, self.store, self.net.x[TIME]
        for s in table.flowing.row(0):
            self.queue.set(s, self.due[s])
        for slot in table.counts.row(0):
            if self.seen[slot] != self.net.x[slot]:
                self.seen[slot] = self.net.x[slot]
                self.forget_readers(slot)
        s, noticed, located, passing = -1, 0, False, False
        while True:
            while noticed < store.changes:
                self.forget_readers(store.changed[noticed])
                noticed += 1
            s = self.queue.next_up_to(now + _FLICKER * abs(now), s + 1)
            if s == table.size:
                break
            if self.clear_at[s] <= now:
                located |= self.due[s] >= now
                passing |= self.tied[s] and self.due[s] <= now
                self.update(s, located, passing)
                self.queue.set(s, self.due[s])
            self.net.effort -= 1
        for s in table.flowing.row(0):
            self.queue.set(s, math.inf)

    def forget_readers(self, slot: int) -> None:
        """A jump, an event or an inner switch has changed a variable."""
        for s in self.table.readers.row(slot):
            self.forget(s)

    def update(self, s: int, located: bool, passing: bool) -> None:
        """Evaluate a switch that is due, or nearly. `passing`: it is just after an instant."""
        now = self.net.x[TIME]
        if self.tied[s]:
            if self.due[s] <= now:
                self.passed_at = now
                self.leave_tie(s)
        elif self.is_at_tie(s, located):
            if self.table.is_kink[s] or (passing and self.due[s] == -math.inf):
                self.leave_tie(s)
            else:
                self.enter_tie(s)
        elif self.due[s] <= now:
            self.hold(s, self.net.value(self.table.formula[s]))

    def hold(self, s: int, value: float) -> None:
        """Give a switch a value, or release it if it is a kink that keeps flipping."""
        slot, now = self.table.slot[s], self.net.x[TIME]
        if differ(value, self.net.x[slot]) and self.rapid_flips[s] < _MOST_RAPID_FLIPS:
            is_rapid = self.table.is_kink[s] and now - self.flipped_at[s] < 1e-6 * abs(now)
            self.rapid_flips[s] = self.rapid_flips[s] + 1 if is_rapid else 0
            self.flipped_at[s] = now
        self.store.set(slot, RELEASED if self.rapid_flips[s] == _MOST_RAPID_FLIPS else value)

    def is_at_tie(self, s: int, located: bool) -> bool:
        """Whether a switch is on its threshold. `located`: a search has chosen this time."""
        table, net, now = self.table, self.net, self.net.x[TIME]
        if table.argument[s] == NONE:
            return False
        argument = net.value(table.argument[s])
        if table.kind[s] == FLOWING and not located:
            return argument == self.root_finder.threshold(s, argument)
        if self.root_finder.is_tied(s):
            return True
        if table.step[s] != Op.SIGN or self.due[s] != now or argument * net.x[table.slot[s]] >= 0:
            return False
        self.keep_state()  # the sign has changed in one step of time: at a root, or at a pole
        is_root = self.root_finder.gap(s, now + _FLICKER * abs(now)) >= abs(argument)
        self.restore_state(now)
        return is_root

    def enter_tie(self, s: int) -> None:
        """Give a switch its value on the threshold, until just after this instant."""
        table, now = self.table, self.net.x[TIME]
        self.hold(s, self.value_at_tie(s))
        if table.kind[s] == TIMED:
            after, clear_at = self.beyond_tie(s)
            if after == self.net.x[table.slot[s]]:
                self.due[s], self.clear_at[s] = now, clear_at
                return
        self.tied[s], self.due[s] = 1, now + max(JUST_AFTER * abs(now), _SHORTEST)

    def leave_tie(self, s: int) -> None:
        """Give a switch the value that follows its tie."""
        after, self.clear_at[s] = self.beyond_tie(s)
        self.tied[s], self.due[s] = 0, self.net.x[TIME]
        self.hold(s, after)

    def value_at_tie(self, s: int) -> float:
        """A switch's value on its threshold."""
        if self.table.step[s] == Op.LESS_EQUAL:
            return 1.0
        return self.root_finder.threshold(s, self.net.value(self.table.argument[s]))

    def beyond_tie(self, s: int) -> tuple[float, float]:
        """A switch's value when it is next clear of its threshold, and when that is.

        The argument of a timed switch has no kink, so its tie lasts for an instant or for ever.
        """
        table, root_finder, now = self.table, self.root_finder, self.net.x[TIME]
        ahead = max(JUST_AFTER * abs(now), _SHORTEST)
        farthest = _LONGEST if table.kind[s] == TIMED else 0.25 * _FLICKER * abs(now)
        self.keep_state()
        root_finder.move(s, now + ahead)
        while root_finder.is_tied(s) and ahead < farthest:
            ahead *= 4.0
            root_finder.move(s, now + ahead)
        value, clear_at = self.net.value(table.formula[s]), now + ahead
        self.restore_state(now)
        if table.kind[s] == TIMED and not ahead < farthest:
            return self.value_at_tie(s), math.inf
        return value, clear_at

    def keep_state(self) -> None:
        """Save the continuous variables, which an event may have moved off their path."""
        dense = self.root_finder.dense
        for i in range(dense.size):
            self.kept[i] = self.net.x[dense.first + i]

    def restore_state(self, now: float) -> None:
        """Come back from a trial time."""
        dense = self.root_finder.dense
        self.net.x[TIME] = now
        for i in range(dense.size):
            self.net.x[dense.first + i] = self.kept[i]

    def search(self, kind: int) -> int:
        """Set `first_due` and `model_due` for one kind of switch."""
        table, queue, dense, now = self.table, self.queue, self.root_finder.dense, self.net.x[TIME]
        if kind == TIMED:
            s = queue.next_up_to(now, 0)
            while s < table.size:
                self.look_ahead(s, now)
                queue.set(s, self.due[s])
                s = queue.next_up_to(now, s + 1)
            self.first_due, self.model_due = queue.least(), queue.least_before(table.of_model)
            return status.GO
        self.first_due = self.model_due = math.inf
        for s in table.flowing.row(0):
            if self.due[s] <= now or self.serial[s] != dense.serial:
                self.look_ahead(s, now)
                self.serial[s] = dense.serial
            self.first_due = min(self.first_due, self.due[s])
            if s < table.of_model:
                self.model_due = self.first_due
        return status.GO

    def look_ahead(self, s: int, now: float) -> None:
        """Set when a switch is next due."""
        self.due[s], self.searched_at[s] = self.next_flip(s, now), now
        self.root_finder.move(s, now)

    def next_flip(self, s: int, now: float) -> float:
        """When a switch is next due, flickers aside."""
        root_finder, soon, clear_at = (
            self.root_finder,
            np.nextafter(now, math.inf),
            self.clear_at[s],
        )
        if self.tied[s]:
            return self.due[s]
        if self.rapid_flips[s] == _MOST_RAPID_FLIPS or clear_at == math.inf:
            return math.inf
        calm = self.flipped_at[s] + _FLICKER * abs(self.flipped_at[s])
        if calm > max(now, clear_at) and not root_finder.flipped(s, calm):
            return root_finder.next_flip(s, calm)
        if clear_at > now:
            return root_finder.next_flip(s, clear_at)
        ahead = now + _LOOK_AHEAD * (now - self.searched_at[s])
        if (
            self.table.reads_count[s]
            and soon < ahead < math.inf
            and root_finder.surely_steady(s, now, ahead)
        ):
            return ahead
        if root_finder.flipped(s, now):
            return now
        return soon if root_finder.flipped(s, soon) else root_finder.next_flip(s, now)
