"""Keeping each switch's slot right, and knowing when it is next due to flip."""

import math

import numpy as np

from sbml_ssa.compiler.network import Network
from sbml_ssa.engine.driver import status
from sbml_ssa.engine.driver.effects import Store, differ
from sbml_ssa.engine.driver.locator import FLOWING, Locator, SwitchTable
from sbml_ssa.model.process.layout import TIME
from sbml_ssa.model.process.switches import RELEASED
from sbml_ssa.native.struct import Struct

# Rounding makes a condition flicker as it crosses its threshold, and each flicker would trigger an
# event. So a flip that has taken hold by this fraction of the time later counts as one.
_FLICKER = 1e-9
#: A kink that flips this often, each time within a millionth of the time, is released.
_MOST_FLURRY = 8
#: The next firing will probably void a search, so it first tries this many times the last interval.
_LOOK_AHEAD = 16.0


class Switches(Struct):
    """A switch is evaluated only when it is due, so stopping for other reasons changes nothing."""

    def __init__(self, net: Network, table: SwitchTable, store: Store, locator: Locator) -> None:
        self.net, self.table, self.store, self.locator = net, table, store, locator
        self.due, self.flipped_at = np.zeros(table.size), np.zeros(table.size)
        #: A sign rests at zero for an instant, and then takes the value `beyond`, if not zero.
        self.at_zero, self.beyond = np.zeros(table.size, np.int8), np.zeros(table.size)
        self.flurry, self.searched_at = np.zeros(table.size, np.int64), np.zeros(table.size)
        #: The inputs and the step for which `due` was found.
        self.seen, self.serial = np.zeros(len(table.inputs.items)), np.zeros(table.size, np.int64)
        #: From the last search: when any switch is first due, and when one of the model's is.
        self.first_due = self.model_due = math.inf

    def restart(self) -> None:
        """A run starts."""
        for s in range(self.table.size):
            self.forget(s)
            self.flipped_at[s], self.searched_at[s] = -1.0, -math.inf

    def forget(self, s: int) -> None:
        """Make a switch due at once, and drop what was foreseen for it."""
        self.due[s], self.at_zero[s], self.beyond[s], self.flurry[s] = -1.0, 0, 0.0, 0

    def refresh(self) -> None:
        """Give each switch its value at this instant."""
        table, x, now = self.table, self.net.x, self.net.x[TIME]
        for s in range(table.size):
            if self.has_new_inputs(s):
                self.forget(s)
            if self.due[s] > now or self.at_zero[s]:
                continue
            value, held = self.beyond[s] or self.net.value(table.formula[s]), x[table.slot[s]]
            if table.passes_zero[s] and self.due[s] == now and value * held < 0.0:
                self.at_zero[s], self.beyond[s], value = 1, value, 0.0  # so that `X == 0.5` holds
            if differ(value, held) and self.flurry[s] < _MOST_FLURRY:
                self.flurry[s] = self.flurry[s] + 1 if now - self.flipped_at[s] < 1e-6 * now else 0
                self.flurry[s] *= table.is_kink[s]
                self.flipped_at[s] = now
            self.store.set(table.slot[s], RELEASED if self.flurry[s] == _MOST_FLURRY else value)

    def has_new_inputs(self, s: int) -> bool:
        """Whether a jump, an event or an inner switch has changed what a switch reads."""
        inputs, path, changed = self.table.inputs, self.locator.path, False
        for entry in range(inputs.start[s], inputs.start[s + 1]):
            slot = inputs.items[entry]
            flows = path.first <= slot < path.first + path.size
            mark = self.store.changes[slot] if flows else self.net.x[slot]
            changed |= differ(self.seen[entry], mark)
            self.seen[entry] = mark
        return changed

    def search(self, kind: int) -> int:
        """Set `first_due` and `model_due` for one kind of switch."""
        table, path, now = self.table, self.locator.path, self.net.x[TIME]
        self.first_due = self.model_due = math.inf
        for s in range(table.size):
            if table.kind[s] == kind:
                if self.due[s] <= now or (kind == FLOWING and self.serial[s] != path.serial):
                    self.due[s], self.serial[s] = self.next_flip(s, now), path.serial
                    self.searched_at[s] = now
                    self.locator.move(s, now)
                self.first_due = min(self.first_due, self.due[s])
                if s < table.of_model:
                    self.model_due = self.first_due
        return status.GO

    def next_flip(self, s: int, now: float) -> float:
        """When a switch is next due, flickers aside."""
        locator, soon = self.locator, np.nextafter(now, math.inf)
        was_zero, self.at_zero[s] = self.at_zero[s], 0
        if was_zero:
            return soon
        self.beyond[s] = 0.0
        if self.flurry[s] == _MOST_FLURRY:
            return math.inf
        calm = self.flipped_at[s] * (1.0 + _FLICKER)
        if calm > now:
            if not locator.flipped(s, calm):
                return locator.next_flip(s, calm)
            if self.table.passes_zero[s] and self.net.x[self.table.slot[s]] == 0.0:
                self.beyond[s] = self.net.value(self.table.formula[s])
                return soon
        ahead = now + _LOOK_AHEAD * (now - self.searched_at[s])
        if (
            self.table.is_restless[s]
            and soon < ahead < math.inf
            and locator.surely_steady(s, now, ahead)
        ):
            return ahead
        if locator.flipped(s, now):
            return now
        return soon if locator.flipped(s, soon) else locator.next_flip(s, now)
